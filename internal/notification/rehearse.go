package notification

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// ReasonIncluded is why a delivery is skipped whose text reaches the recipient in another message.
const ReasonIncluded = "included: the comment is in the message about the action that it came with"

// rehearsal returns a plan of a notification that stores nothing.
func (s *Service) rehearsal(row models.Notification, outside bool, emit func(*plan, notify.Recipient, models.Delivery) error) *plan {
	p := &plan{Service: s, job: planning.Job{Outside: outside}, row: &row, seen: map[notify.Ref]bool{}}
	p.emit = func(r notify.Recipient, d models.Delivery) error { return emit(p, r, d) }
	return p
}

// Foresee yields the deliveries that a notification would have if it were planned
// now, until yield returns false. Unless among is nil, it considers only those
// recipients. It reports false if the database alone cannot tell.
func (s *Service) Foresee(ctx context.Context, row models.Notification, among []notify.Ref, yield func(models.Delivery) bool) (known bool, err error) {
	enough := errors.New("enough")
	p := s.rehearsal(row, false, func(_ *plan, _ notify.Recipient, d models.Delivery) error {
		if !yield(d) {
			return enough
		}
		return nil
	})
	p.among = among
	if err = p.run(ctx); models.Unavailable(err) || ctx.Err() != nil {
		return false, errors.Join(err, ctx.Err())
	}
	return err == nil || errors.Is(err, enough), nil
}

// route is a recipient, by one backend.
type route struct {
	to      notify.Ref
	backend string
}

// findIncluded works out who gets this notification's text in the message of
// a carrier. Where that is in doubt, they get both: twice is better than never.
func (p *plan) findIncluded(ctx context.Context) error {
	ids, key := p.Carriers(p.n)
	for i := 0; i < len(ids) && !p.isCarrier; i++ {
		if err := p.findIncludedIn(ctx, ids[i], key); err != nil {
			return err
		}
	}
	return nil
}

func (p *plan) findIncludedIn(ctx context.Context, id, key string) error {
	row, err := p.Store.Notification(ctx, id)
	if fault.IsNotFound(err) || err == nil && (row.RequestID != p.row.RequestID || row.Status == models.NotificationFailed || p.extended[row.Type]) {
		return nil
	} else if err != nil {
		return err
	}
	type form struct{ backend, locale string }
	prints, included := map[form]bool{}, map[route]bool{}
	carrier := p.rehearsal(*row, p.job.Outside, func(carrier *plan, r notify.Recipient, d models.Delivery) error {
		if d.Reason != "" { // it is skipped, or shrinks to a line in a digest
			return nil
		}
		f := form{d.Backend, r.Locale()}
		if _, tried := prints[f]; !tried {
			prints[f] = p.prints(*carrier.n, key, r, &d)
		}
		included[route{r.Ref, d.Backend}] = prints[f]
		return nil
	})
	carrier.among, carrier.isCarrier = p.among, true
	err = carrier.run(ctx)
	if _, hopeless := errors.AsType[*notify.ContextError](err); hopeless {
		return nil
	}
	for way, printed := range p.included {
		included[way] = included[way] || printed
	}
	p.included = included
	return err
}

// prints reports whether a delivery's template shows what is at a key of the
// context, in each body that its backend sends. A site's own template may not.
func (s *Service) prints(n notify.Notification, key string, r notify.Recipient, d *models.Delivery) bool {
	mark := rand.Text()
	n.Context = maps.Clone(n.Context)
	n.Context[key] = "<p>" + mark + "</p>"
	content, err := s.message(d, r, clearance{Admission: Admission{Notification: &n}, series: s.Renderer.Series()}).Render()
	switch d.Backend {
	case notify.BackendEmail:
		return err == nil && strings.Contains(content.HTML, mark) && strings.Contains(content.Plain, mark)
	case notify.BackendInbox:
		return err == nil && strings.Contains(content.Plain, mark)
	case notify.BackendSlack, notify.BackendMattermost:
		return err == nil && strings.Contains(content.Markdown, mark)
	}
	return false
}
