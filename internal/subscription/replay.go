package subscription

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/models"
)

func (s *Service) replayable(ctx context.Context, at Address) error {
	row, err := s.find(ctx, at)
	if err == nil && row.State == models.SubscriptionDisabled {
		return fault.Conflict("This subscription is disabled. Resume it first.")
	}
	return err
}

// ReplayOne sends a delivery again, under the same id.
func (s *Service) ReplayOne(ctx context.Context, at Address, deliveryID string) error {
	if err := s.replayable(ctx, at); err != nil {
		return err
	}
	d, err := s.Store.Delivery(ctx, deliveryID)
	if err == nil && d.Recipient != refOf(at.ID) {
		err = fault.NotFound("There is no delivery %.80q.", deliveryID)
	}
	if err != nil {
		return err
	}
	return s.Sender.Retry(ctx, deliveryID, true)
}

// Replay retries what has failed since a time, and counts that. It also has the
// events since then matched again, which sends those that were missed.
func (s *Service) Replay(ctx context.Context, at Address, since time.Time) (int, error) {
	if err := s.replayable(ctx, at); err != nil {
		return 0, err
	}
	q := deliveriesTo(at.ID)
	q.Since, q.Status = since, models.DeliveryFailed
	retried, err := s.Sender.RetryAll(ctx, q)
	if err != nil {
		return retried, err
	}
	return retried, s.addReplay(ctx, &models.Replay{Subscriptions: []string{at.ID}, FromAt: since, UntilAt: s.Store.Now(), DueAt: s.Store.Now(), Started: true})
}

func (s *Service) addReplay(ctx context.Context, r *models.Replay) error {
	return s.Store.Tx(ctx, func(ctx context.Context) error {
		if err := s.Store.SaveReplay(ctx, r); err != nil {
			return err
		}
		return s.Store.Enqueue(ctx, r.Work())
	})
}

const (
	// deferral is how long a deferred replay gives way to a backlog of new events.
	deferral = 10 * time.Minute
	// A backlog is over once so few events have come in so long.
	quietEvents, quietTime = 10 * backlog, 2 * time.Second
	replayPage             = 500
)

// deferReplay has some subscriptions matched against a backlog's events later.
// Else each dead endpoint would cost the healthy ones a row for each event.
func (s *Service) deferReplay(ctx context.Context, subscriptions []string, events []*models.Notification) error {
	if len(subscriptions) == 0 {
		return nil
	}
	slices.Sort(subscriptions)
	byAge := func(a, b *models.Notification) int { return a.CreatedAt.Compare(b.CreatedAt) }
	r := &models.Replay{
		Subscriptions: subscriptions, FromAt: slices.MinFunc(events, byAge).CreatedAt, UntilAt: slices.MaxFunc(events, byAge).CreatedAt,
		Deferred: true, DueAt: s.Store.Now().Add(deferral),
	}
	if extended, err := s.Store.ExtendReplay(ctx, r); err != nil || extended {
		return err
	}
	return s.addReplay(ctx, r)
}

// Replayed is what one step of a replay did.
type Replayed struct {
	planning.Result
	Done bool `json:"done,omitempty"`
	// At, unless it is zero, is until when it gives way to new events.
	At time.Time `json:"at,omitzero"`
}

// StepReplay plans the deliveries of a replay's next events.
func (s *Service) StepReplay(ctx context.Context, ref string) (step Replayed, err error) {
	id, _ := strconv.ParseInt(ref, 10, 64) // no replay has the id 0
	replay, err := s.Store.Replay(ctx, id)
	if now := s.Store.Now(); err == nil && replay.DueAt.After(now) {
		if recent, err := s.Store.RecentEvents(ctx, now.Add(-quietTime), quietEvents); err != nil || len(recent) == quietEvents {
			return Replayed{At: now.Add(quietTime)}, err
		}
	}
	if err == nil {
		replay, err = s.Store.StartReplay(ctx, id)
	}
	if fault.IsNotFound(err) {
		return Replayed{Done: true}, nil
	} else if err != nil {
		return step, err
	}
	events, err := s.Store.EventsIn(ctx, replay, replayPage)
	if err != nil {
		return step, err
	}
	job := planning.Job{WorkflowID: replay.Work().WorkflowID(), Replay: Planning{s, replay}}
	for _, n := range events {
		job.IDs, replay.FromAt, replay.AfterID = append(job.IDs, n.ID), n.CreatedAt, n.ID
	}
	if step.Result, err = s.Planner.Plan(ctx, job); err != nil {
		return step, err
	}
	if step.Done = len(events) < replayPage; step.Done {
		return step, s.Store.DeleteReplay(ctx, replay)
	}
	return step, s.Store.SaveReplay(ctx, replay)
}
