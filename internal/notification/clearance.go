package notification

import (
	"context"
	"maps"
	"strings"
	"sync"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/render"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// clearance is what the database says, just before an attempt, of one delivery.
type clearance struct {
	Admission
	// listed is the recipient as the directory has them.
	listed notify.Recipient
	// suppression is why the listed address gets no mail, or "".
	suppression string
	series      *render.Series
	// err is what is wrong with this delivery alone.
	err error
}

// inflated returns a stored notification, with its expanded context.
type inflated func(id string) (*notify.Notification, error)

// inflater parses each of some notifications once.
func inflater(rows map[string]*models.Notification) inflated {
	parsed := make(map[string]func() (*notify.Notification, error), len(rows))
	for id, row := range rows {
		parsed[id] = sync.OnceValues(func() (*notify.Notification, error) {
			if row.Type == "" {
				return nil, &notify.Failure{Cause: notify.CauseInternal, Detail: "Its notification is missing.", Permanent: true}
			}
			return inflate(row, row.Resolved)
		})
	}
	return func(id string) (*notify.Notification, error) { return parsed[id]() }
}

// clear reads deliveries' recipients and asks the gate, in a few queries. It
// fails only if the database does: if a row cannot be read, it asks for each
// delivery apart, so that the others go on.
func (s *Service) clear(ctx context.Context, rows []*models.Delivery, notifications inflated) ([]clearance, error) {
	cleared, err := s.clearTogether(ctx, rows, notifications)
	switch {
	case err == nil || models.Unavailable(err) || ctx.Err() != nil:
		return cleared, err
	case len(rows) == 1:
		return []clearance{{err: err}}, nil
	}
	first, err := s.clear(ctx, rows[:len(rows)/2], notifications)
	if err != nil {
		return nil, err
	}
	second, err := s.clear(ctx, rows[len(rows)/2:], notifications)
	return append(first, second...), err
}

func (s *Service) clearTogether(ctx context.Context, rows []*models.Delivery, notifications inflated) (_ []clearance, err error) {
	refs, messages := make([]notify.Ref, len(rows)), make([]Addressed, len(rows))
	for i, d := range rows {
		refs[i], messages[i] = d.Recipient, Addressed{To: d.Recipient, Backend: d.Backend}
		if messages[i].Notification, err = notifications(d.NotificationID); err != nil {
			return nil, err
		}
	}
	listed, err := s.listed(ctx, refs...)
	if err != nil {
		return nil, err
	}
	admissions, err := s.Gate.Admit(ctx, messages)
	if err != nil {
		return nil, err
	}
	var addresses []string
	for i, d := range rows {
		if d.Backend == notify.BackendEmail {
			addresses = append(addresses, addressOf(listed[i]))
		}
	}
	suppressions, err := s.Store.SuppressionReasons(ctx, addresses...)
	if err != nil {
		return nil, err
	}
	cleared, series := make([]clearance, len(rows)), map[*notify.Notification]*render.Series{}
	for i, admission := range admissions {
		if series[admission.Notification] == nil {
			series[admission.Notification] = s.Renderer.Series()
		}
		cleared[i] = clearance{Admission: admission, listed: listed[i], suppression: suppressions[addressOf(listed[i])], series: series[admission.Notification]}
	}
	return cleared, nil
}

func addressOf(r notify.Recipient) string { return strings.ToLower(r.Email()) }

// checkSuppression returns a [*notify.Skip] for mail to an address that does not exist.
func (s *Service) checkSuppression(ctx context.Context, d *models.Delivery, r notify.Recipient, c clearance) error {
	if d.Backend != notify.BackendEmail {
		return nil
	}
	reason := c.suppression
	if address := addressOf(r); address != addressOf(c.listed) { // a resolver or an extension gave it
		reasons, err := s.Store.SuppressionReasons(ctx, address)
		if err != nil {
			return &delivery.NotAttempted{Err: err}
		}
		reason = reasons[address]
	}
	if reason == "" {
		return nil
	}
	return &notify.Skip{Reason: reason}
}

// Recipient returns a user or a guest as mail would reach them now. It may ask the host's resolver.
func (s *Service) Recipient(ctx context.Context, ref notify.Ref) (notify.Recipient, error) {
	return audience{Service: s, brief: true}.Recipient(ctx, ref)
}

// fromDirectory reports whether the directory has all that is known of a
// recipient, so that a delivery need keep no copy.
func (s *Service) fromDirectory(typ string, recipient notify.Ref) bool {
	return recipient.Kind == notify.KindUser && s.Resolvers[recipient.Kind] == nil && !s.extended[typ]
}

// recipientOf returns a delivery's recipient. What a resolver or an extension
// said of a user holds for the first attempt; later ones ask again, since the
// cause of the failure may have been an address that is corrected by now.
func (s *Service) recipientOf(ctx context.Context, d *models.Delivery, c clearance) (notify.Recipient, error) {
	data, err := s.Store.DeliveryData(ctx, d)
	if err != nil {
		return notify.Recipient{}, err
	}
	planned, err := input.Object(data)
	r, fresh := notify.Recipient{Ref: d.Recipient, Data: planned}, c.listed
	if err != nil || planned != nil && (d.Attempts == 0 || r.Ref.Kind != notify.KindUser) && !directory.Blocked(fresh.Data) {
		return r, err
	}
	if s.Resolvers[r.Ref.Kind] != nil && !directory.Blocked(fresh.Data) {
		if models.InTx(ctx) { // as in an erasure, which renders kept messages again
			return fresh, nil
		}
		fresh, err = audience{Service: s}.Recipient(ctx, r.Ref)
	}
	switch {
	case err != nil || planned == nil:
		return fresh, err
	// A generator of the operator's may name users whom the directory never knew.
	case !directory.IsGhost(fresh.Data) || planned["entity_kind"] != nil:
		delete(r.Data, "email")
		delete(r.Data, "email_hidden")
		maps.Copy(r.Data, fresh.Data)
	}
	return r, nil
}
