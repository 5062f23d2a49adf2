package delivery

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"

	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/models"
)

// observeDestinations keeps each destination's health, and leaves what it cannot take now to its workflow.
func (s *Sender) observeDestinations(ctx context.Context, changes []Change) error {
	// Most batches are successes at healthy destinations, which change nothing.
	troubled := map[string][]Change{}
	for _, c := range changes {
		route := s.route(c.Delivery)
		if route.ID == "" {
			continue
		}
		if health := s.Destinations.Health(route.ID); c.Delivery.Status != models.DeliverySent || health.Failures > 0 || health.ProbeAt != nil {
			troubled[route.ID] = nil
		}
	}
	if len(troubled) == 0 {
		return nil
	}
	for _, c := range changes {
		id := s.route(c.Delivery).ID
		if others, is := troubled[id]; is {
			troubled[id] = append(others, c)
		}
	}
	rows, err := s.Store.LockDestinations(ctx, slices.Sorted(maps.Keys(troubled))...)
	for i := 0; i < len(rows) && err == nil; i++ {
		err = s.observeDestination(ctx, &rows[i], troubled[rows[i].ID])
	}
	return err
}

func (s *Sender) route(d *models.Delivery) destination.Route { return s.Courier(d.Backend).Route(d) }

func (s *Sender) observeDestination(ctx context.Context, health *models.Destination, changes []Change) error {
	before, wake, watched := *health, false, s.route(changes[0].Delivery).Health
	if watched {
		if err := s.noteAttempts(ctx, health, changes); err != nil {
			return err
		}
	}
	for _, c := range changes {
		// What a person retries goes to a watched destination's workflow, which takes any number.
		if d := c.Delivery; d.Unfinished() && (c.Attempt == nil && (watched || !c.Manual) || health.Holds()) {
			s.hold(d, health)
			if wake = wake || c.Manual || !health.Holds(); c.Manual {
				destination.ProbeNow(health, s.Store.Now())
			}
		}
	}
	if *health != before {
		if err := s.Store.SaveDestination(ctx, health); err != nil {
			return err
		}
	}
	if wake || health.Closed != before.Closed || health.Holds() != before.Holds() {
		return s.Destinations.Wake(ctx, health.ID)
	}
	return nil
}

// noteAttempts applies attempts to a destination's health, in the order in which they began.
func (s *Sender) noteAttempts(ctx context.Context, health *models.Destination, changes []Change) error {
	attempted := slices.DeleteFunc(slices.Clone(changes), func(c Change) bool { return c.Attempt == nil })
	slices.SortStableFunc(attempted, func(a, b Change) int { return a.Attempt.At.Compare(b.Attempt.At) })
	for _, c := range attempted {
		if c.Attempt.Outcome == models.DeliverySent {
			destination.Succeed(health)
		}
		if c.Failure == nil {
			continue
		}
		failure := destination.Failure{At: s.Store.Now(), Retried: c.Retried, RetryAfter: c.Failure.RetryAfter, Gone: c.Attempt.Code == http.StatusGone}
		news := destination.Fail(health, failure, s.Schedule)
		for i := 0; i < len(s.Destinations.OnNews) && news != destination.NoNews; i++ {
			if err := s.Destinations.OnNews[i](ctx, health.ID, news, c.Failure.Cause); err != nil {
				return err
			}
		}
	}
	return nil
}

// hold leaves a delivery to its destination's workflow. Its retry window starts now, unless it has begun.
func (s *Sender) hold(d *models.Delivery, health *models.Destination) {
	d.WorkflowID, d.NextAttemptAt = models.WorkEndpoint.WorkflowID(health.ID), nil
	d.RetryUntil = cmp.Or(d.RetryUntil, new(s.Store.Now().Add(s.Schedule.For)))
	switch {
	case d.Reason != "":
	case health.Paused:
		d.Reason = "paused: it waits until the subscription is resumed"
	case health.ProbeAt != nil:
		d.Reason = "parked: it waits until the endpoint answers a probe"
	default:
		d.Reason = "queued: it waits for its turn at the endpoint"
	}
}

// Assign leaves a new delivery to its destination's workflow if the destination
// takes none now, or if the delivery has no workflow yet.
func (s *Sender) Assign(d *models.Delivery) {
	route := s.route(d)
	if route.ID == "" || !d.Unfinished() {
		return
	}
	if health := s.Destinations.Health(route.ID); d.WorkflowID == "" || health.Holds() || s.Destinations.Pace(route).Jammed() {
		s.hold(d, &health)
	}
}

// Add stores new deliveries in the caller's transaction, and wakes the workflows,
// other than the caller's own, that are to send them.
func (s *Sender) Add(ctx context.Context, rows []models.Delivery, ownWorkflowID string) error {
	if err := s.Store.AddSharingData(ctx, rows); err != nil {
		return err
	}
	others := map[string]bool{}
	for i := range rows {
		if d := &rows[i]; d.Unfinished() && d.WorkflowID != ownWorkflowID {
			others[d.WorkflowID] = true
		}
	}
	var work []models.Outbox
	var endpoints []string
	for _, id := range slices.Sorted(maps.Keys(others)) {
		if w := models.WorkFor(id); w.Kind == models.WorkEndpoint {
			endpoints = append(endpoints, w.Ref)
		} else {
			work = append(work, w)
		}
	}
	if len(endpoints) > 0 {
		// The workflow of a destination that holds is running anyway, and cannot drain
		// before this commits. So a dead endpoint costs Temporal nothing for each event.
		healths, err := s.Store.HoldDestinations(ctx, endpoints)
		if err != nil {
			return err
		}
		for _, health := range healths {
			if !health.Holds() {
				work = append(work, models.Outbox{Kind: models.WorkEndpoint, Ref: health.ID})
			}
		}
	}
	return s.Store.Enqueue(ctx, work...)
}
