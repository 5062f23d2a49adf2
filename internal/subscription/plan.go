package subscription

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Backend names webhooks among deliveries.
const Backend = "webhook"

const (
	// From this many events in one workflow, there is a backlog, and parked
	// endpoints are matched later.
	backlog = 20
	// One transaction plans at most about this many deliveries, from this many documents.
	planRows, planDocuments = 5000, 250
)

// Plan matches events against every subscription, and counts the deliveries
// that the workflow has to send. An event that another workflow took is left out.
func (s *Service) Plan(ctx context.Context, events []models.Notification, workflowID string) (planned int, err error) {
	all, err := s.current(ctx)
	if err != nil {
		return 0, err
	}
	events = slices.DeleteFunc(events, func(e models.Notification) bool { return e.Status != models.NotificationPending })
	m := &matching{Service: s, workflowID: workflowID}
	var later []string
	for _, sub := range all {
		switch {
		case sub.State == models.SubscriptionDisabled:
		case sub.Holds() && len(events) >= backlog:
			later = append(later, sub.ID)
		default:
			m.among = append(m.among, sub)
		}
	}
	err = m.run(ctx, events, func(ctx context.Context, done []models.Notification) error {
		claimed, err := s.Store.ClaimNotifications(ctx, idsOf(done), workflowID)
		if err != nil {
			return err
		}
		if len(claimed) < len(done) {
			m.rows = slices.DeleteFunc(m.rows, func(d models.Delivery) bool { return !slices.Contains(claimed, d.NotificationID) })
		}
		if planned += len(m.rows); len(later) == 0 {
			return nil
		}
		byAge := func(a, b models.Notification) int { return a.CreatedAt.Compare(b.CreatedAt) }
		return s.owe(ctx, later, slices.MinFunc(done, byAge).CreatedAt, slices.MaxFunc(done, byAge).CreatedAt, arrearsPatience)
	})
	return planned, err
}

func idsOf(events []models.Notification) []string {
	ids := make([]string, len(events))
	for i := range events {
		ids[i] = events[i].ID
	}
	return ids
}

// matching plans deliveries of events to some subscriptions.
type matching struct {
	*Service
	among []*live
	// workflowID sends them. If it is "", each endpoint's own workflow does.
	workflowID string

	rows     []models.Delivery
	failures map[string]filterFailures
}

type filterFailures struct {
	n      int
	latest string
}

// run matches events a few at a time, and commits each lot's deliveries
// together with what alongside does.
func (m *matching) run(ctx context.Context, events []models.Notification, alongside func(context.Context, []models.Notification) error) error {
	for lot := range slices.Chunk(events, max(1, min(planDocuments, planRows/max(1, len(m.among))))) {
		m.rows, m.failures = m.rows[:0], map[string]filterFailures{}
		documents := m.documentsOf(lot)
		for i := range lot {
			if err := m.match(ctx, &lot[i], documents); err != nil {
				return err
			}
		}
		if err := m.Store.Tx(ctx, func(ctx context.Context) error {
			if err := alongside(ctx, lot); err != nil {
				return err
			}
			return m.commit(ctx)
		}); err != nil {
			return err
		}
	}
	return nil
}

// documentsOf reads documents only when a filter needs one, and then a few at a time.
func (m *matching) documentsOf(events []models.Notification) func(ctx context.Context, id string) (string, error) {
	const atOnce = 16
	ids := idsOf(events)
	read := map[string]string{}
	if events[0].Context != "" { // a lone event is read whole
		read[ids[0]] = events[0].Context
	}
	return func(ctx context.Context, id string) (text string, err error) {
		if _, have := read[id]; !have {
			at := slices.Index(ids, id)
			read, err = m.Store.Contexts(ctx, ids[at:min(at+atOnce, len(ids))])
		}
		return read[id], err
	}
}

func (m *matching) match(ctx context.Context, event *models.Notification, documents func(context.Context, string) (string, error)) (err error) {
	var about summary
	if err := input.JSON([]byte(event.Resolved), &about); err != nil {
		return err
	}
	family, readers := familyOf(event.Type), map[notify.Ref]bool{}
	var text string
	var document *filter.Document
	for _, sub := range m.among {
		if !sub.wants(event.Type) || family == FamilyBundle && sub.Replica != about.Replica {
			continue
		}
		// A backlog must not give a new subscription older events. Only a replay does.
		if m.workflowID != "" && event.CreatedAt.Before(sub.CreatedAt) {
			continue
		}
		if may, err := m.mayRead(ctx, readers, sub.Owner, family, event.ResourceID); err != nil {
			return err
		} else if !may {
			continue
		}
		attach := len(sub.attachments) > 0 && event.Type == string(bundle.Create)
		if document == nil && (sub.query != nil || attach || family != FamilyBundle) {
			if text, err = documents(ctx, event.ID); err != nil {
				return err
			}
			if document, err = filter.Parse([]byte(text)); err != nil {
				document = filter.NewDocument(nil) // pruned meanwhile
			}
		}
		if !m.matches(sub, document) {
			continue
		}
		d := m.Store.NewDelivery(event, refOf(sub.ID), Backend, m.workflowID)
		if family != FamilyBundle {
			d.Data = text
		} else if attach {
			attachments, err := sub.attachments.Resolve(document)
			if err != nil {
				return err
			}
			d.Data = string(attachments)
		}
		if sub.Holds() || sub.lane.jammed() || m.workflowID == "" {
			m.hold(&d, &sub.Subscription)
		}
		m.rows = append(m.rows, d)
	}
	return nil
}

func (m *matching) mayRead(ctx context.Context, known map[notify.Ref]bool, owner notify.Ref, family, resourceID string) (may bool, err error) {
	if family == FamilyBundle {
		return true, nil
	}
	may, asked := known[owner]
	switch read := m.Readers[family]; {
	case asked:
	case owner.Kind == kindToken:
		may, err = m.Auth.NameHas(ctx, owner.ID, auth.ScopeRequests)
	case read != nil:
		var seen string
		seen, err = read(ctx, owner, resourceID, "{}")
		may = seen != ""
	}
	known[owner] = may
	return may, err
}

// matches counts an error against the subscription, and lets it touch no other.
func (m *matching) matches(sub *live, document *filter.Document) bool {
	matches, err := sub.broken == nil, sub.broken
	if matches && sub.query != nil {
		matches, err = sub.query.Matches(document)
	}
	if err != nil {
		m.failures[sub.ID] = filterFailures{m.failures[sub.ID].n + 1, input.Storable(err.Error(), 500)}
	}
	return matches
}

func (m *matching) commit(ctx context.Context) error {
	if err := m.Store.AddDeliveries(ctx, m.rows); err != nil {
		return err
	}
	for _, id := range slices.Sorted(maps.Keys(m.failures)) {
		if err := m.Store.CountFilterErrors(ctx, id, m.failures[id].n, m.failures[id].latest); err != nil {
			return err
		}
	}
	held := map[string]bool{}
	for i := range m.rows {
		if d := &m.rows[i]; d.WorkflowID != m.workflowID {
			held[d.Recipient.ID] = true
		}
	}
	return m.wakeUnlessHolding(ctx, held)
}

// hold leaves a delivery to its endpoint's workflow. Its days start to count.
func (s *Service) hold(d *models.Delivery, sub *models.Subscription) {
	d.WorkflowID, d.NextAttemptAt = models.WorkEndpoint.WorkflowID(sub.ID), nil
	if d.RetryUntil == nil {
		d.RetryUntil = new(s.Store.Now().Add(s.Sender.Schedule.For))
	}
	if d.Reason == "" {
		d.Reason = reasonHeld(sub)
	}
}

func reasonHeld(sub *models.Subscription) string {
	switch {
	case sub.State == models.SubscriptionPaused:
		return "paused: it waits until the subscription is resumed"
	case sub.ProbeAt != nil:
		return "parked: it waits until the endpoint answers a probe"
	}
	return "queued: it waits for its turn at the endpoint"
}

// owe notes that some subscriptions have yet to be matched against a span of events.
func (s *Service) owe(ctx context.Context, subscriptions []string, from, until time.Time, patience time.Duration) error {
	arrears := &models.Arrears{Subscriptions: subscriptions, FromAt: from, UntilAt: until, DueAt: s.Store.Now().Add(patience)}
	if err := s.Store.SaveArrears(ctx, arrears); err != nil {
		return err
	}
	return s.Store.Enqueue(ctx, models.Outbox{Kind: models.WorkArrears, Ref: models.All})
}
