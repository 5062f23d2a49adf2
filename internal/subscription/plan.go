package subscription

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Backend names webhooks among deliveries.
const Backend = "webhook"

// From this many events in one workflow there is a backlog, and paused and parked endpoints are matched later.
const backlog = 20

// Planning is the [planning.Source] of events.
type Planning struct {
	*Service
	// replay, if set, has the events matched again, for its subscriptions alone.
	replay *models.Replay
}

// Prepare implements [planning.Source].
func (p Planning) Prepare(ctx context.Context, job planning.Job, rows []*models.Notification) (planning.Expand, error) {
	all, err := p.current(ctx)
	if err == nil {
		err = p.Sender.Destinations.Refresh(ctx)
	}
	if err != nil {
		return nil, err
	}
	m := &matching{Service: p.Service, workflowID: job.Sender(), older: p.replay != nil && !p.replay.Deferred, failures: map[string]filterFailures{}, left: len(rows)}
	if m.events, err = p.Store.Events(ctx, rows); err != nil {
		return nil, err
	}
	if p.replay != nil {
		for _, id := range p.replay.Subscriptions {
			if all[id] != nil {
				m.among = append(m.among, all[id])
			}
		}
		return m.expand, nil
	}
	var later []string
	for id, sub := range all {
		switch {
		case sub.State == models.SubscriptionDisabled:
		case len(rows) >= backlog && p.holds(id):
			later = append(later, id)
		default:
			m.among = append(m.among, sub)
		}
	}
	slices.SortFunc(m.among, func(a, b *live) int { return strings.Compare(a.attachmentsKey, b.attachmentsKey) })
	return m.expand, p.deferReplay(ctx, later, rows)
}

func (s *Service) holds(id string) bool {
	health := s.Sender.Destinations.Health(id)
	return health.Holds()
}

// matching plans deliveries of events to some subscriptions.
type matching struct {
	*Service
	among      []*live
	events     map[string]models.Event
	workflowID string
	// older lets a subscription have events from before its time, as only a replay that someone asked for does.
	older bool
	// failures are counted once no event is left.
	failures map[string]filterFailures
	left     int
}

type filterFailures struct {
	n      int
	latest string
}

func (m *matching) countFailures(ctx context.Context) {
	if m.left--; m.left > 0 {
		return
	}
	for id, f := range m.failures {
		if err := m.Store.CountFilterErrors(ctx, id, f.n, f.latest); err != nil {
			slog.WarnContext(ctx, "A filter's errors could not be counted", "subscription", id, "error", err)
		}
	}
}

var errUnreadable = errors.New("the event's own row is missing or cannot be read")

// expand emits an event's deliveries. What is wrong with the event fails it,
// once the subscribers whom that does not concern have theirs.
func (m *matching) expand(ctx context.Context, n *models.Notification, emit func(models.Delivery) error) error {
	defer m.countFailures(ctx)
	event, readable := m.events[n.ID]
	if !readable {
		return &planning.Hopeless{Err: errUnreadable}
	}
	n.Reason = ""
	e := &match{matching: m, n: n, event: event, family: familyOf(n.Type)}
	var problem error
	for _, sub := range m.among {
		if !sub.wants(n.Type) || e.family == FamilyBundle && sub.Replica != event.Replica || !m.older && n.CreatedAt.Before(sub.CreatedAt) {
			continue
		}
		d, err := e.deliveryTo(ctx, sub)
		if models.Unavailable(err) {
			return err
		}
		if problem = cmp.Or(problem, err); d == nil {
			continue
		}
		if err := emit(*d); err != nil {
			return err
		}
	}
	if problem != nil {
		return &planning.Hopeless{Err: problem}
	}
	return nil
}

// match is one event being matched.
type match struct {
	*matching
	n      *models.Notification
	event  models.Event
	family string
	// seen is what each owner may see of it, and parsed each such text as filters search it.
	seen   map[notify.Ref]string
	parsed map[string]parsed
	// attached is the latest attachments, which the next subscription may ask for too.
	attached struct{ key, json string }
}

type parsed struct {
	*filter.Document
	err error
}

// deliveryTo returns nil if a subscription does not get the event.
func (e *match) deliveryTo(ctx context.Context, sub *live) (*models.Delivery, error) {
	text, err := e.textFor(ctx, sub.Owner)
	if err != nil || text == "" && e.family != FamilyBundle {
		return nil, err
	}
	attach := len(sub.attachments) > 0 && e.n.Type == string(bundle.Create)
	var document *filter.Document
	if sub.query != nil || attach {
		if document, err = e.parse(text); err != nil {
			return nil, fmt.Errorf("the event's document cannot be read: %w", err)
		}
	}
	if sub.query != nil {
		if matches, err := sub.query.Matches(document); err != nil {
			// It counts against the subscription, and touches no other.
			e.failures[sub.ID] = filterFailures{e.failures[sub.ID].n + 1, input.Storable(err.Error(), 500)}
			return nil, nil
		} else if !matches {
			return nil, nil
		}
	}
	d := e.Store.NewDelivery(e.n, refOf(sub.ID), Backend, e.workflowID)
	switch {
	case sub.broken != nil:
		d.Status, d.Reason = models.DeliveryFailed, input.Storable(sub.broken.Error(), 1000)
	case attach:
		if d.Data, err = e.attachmentsFor(sub, document); err != nil {
			return nil, err
		}
	}
	return &d, nil
}

func (e *match) attachmentsFor(sub *live, document *filter.Document) (string, error) {
	if e.attached.key != sub.attachmentsKey {
		resolved, err := sub.attachments.Resolve(document)
		if err != nil {
			return "", err
		}
		e.attached.key, e.attached.json = sub.attachmentsKey, string(resolved)
	}
	return e.attached.json, nil
}

func (e *match) textFor(ctx context.Context, owner notify.Ref) (text string, err error) {
	if e.family == FamilyBundle {
		return e.n.Context, nil
	}
	text, asked := e.seen[owner]
	if !asked {
		if text, err = e.visibleTo(ctx, owner, e.family, e.event.Subject, e.n.Context); err != nil {
			return "", err
		}
		if e.seen == nil {
			e.seen = map[notify.Ref]string{}
		}
		e.seen[owner] = text
	}
	return text, nil
}

func (e *match) parse(text string) (*filter.Document, error) {
	key := text
	if e.family == FamilyBundle {
		key = "" // all see the same, which may be long to hash
	}
	p, done := e.parsed[key]
	if !done {
		if p.Document, p.err = filter.Parse([]byte(text)); e.parsed == nil {
			e.parsed = map[string]parsed{}
		}
		e.parsed[key] = p
	}
	return p.Document, p.err
}
