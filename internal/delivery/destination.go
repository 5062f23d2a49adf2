package delivery

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"

	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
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
		// The relay's health is not in question when it holds a mail back itself.
		if skipped := route.Adapts && c.Delivery.Status == models.DeliverySkipped; c.Delivery.Status != models.DeliverySent && !skipped || s.troubled(route) {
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

// troubled reports whether a success would change a destination.
func (s *Sender) troubled(route destination.Route) bool {
	if route.ID == "" {
		return false
	}
	health := s.Destinations.Health(route.ID)
	return health.Failures > 0 || health.ProbeAt != nil || route.Adapts && destination.Slowed(&health, route, s.Store.Now())
}

func (s *Sender) observeDestination(ctx context.Context, health *models.Destination, changes []Change) error {
	before, wake, route := *health, false, s.route(changes[0].Delivery)
	if route.Adapts {
		s.noteCalls(health, route, changes)
	} else if route.Health {
		if err := s.noteAttempts(ctx, health, changes); err != nil {
			return err
		}
	}
	untried := false
	for _, c := range changes {
		d := c.Delivery
		// What a person retries goes to a watched destination's workflow, which takes any number.
		queued := c.Attempt == nil && (route.Health || !c.Manual)
		parked := health.Holds() && (!route.Shared || c.trouble != nil)
		if !d.Unfinished() || c.stays || !queued && !parked {
			continue
		}
		wake = wake || c.Manual || !health.Holds() && d.WorkflowID != models.WorkEndpoint.WorkflowID(health.ID)
		untried = untried || queued && (d.Attempts == 0 || d.Place == placeUrgent)
		// A bulk retry comes in pages, and must not cost a failed login for each.
		if s.hold(d, health); c.Manual && (!health.Denied || !health.UpdatedAt.After(c.asked)) {
			destination.ProbeNow(health, s.Store.Now())
		}
	}
	if *health != before {
		health.UpdatedAt = s.Store.Now()
	}
	if untried && route.Shared {
		destination.ProbeSoon(health)
	}
	if *health != before {
		if err := s.Store.SaveDestination(ctx, health); err != nil {
			return err
		}
	}
	sooner := health.ProbeAt != nil && before.ProbeAt != nil && health.ProbeAt.Before(*before.ProbeAt)
	if wake || sooner || health.Closed != before.Closed || health.Holds() != before.Holds() {
		return s.Destinations.Wake(ctx, health.ID)
	}
	return nil
}

// noteCalls applies calls to a destination whose pace adapts, in the order in which they began.
func (s *Sender) noteCalls(health *models.Destination, route destination.Route, changes []Change) {
	now := s.Store.Now()
	for _, c := range slices.SortedStableFunc(slices.Values(changes), func(a, b Change) int { return a.began.Compare(b.began) }) {
		switch t := c.trouble; {
		case t.Throttles():
			throttle := destination.Throttle{Kind: t.Kind, Began: c.began, At: now, RetryAfter: t.RetryAfter, Repeated: c.Delivery.Throttles > 1}
			destination.Succeed(health)
			destination.Slow(health, route, throttle, s.Schedule)
		case t != nil:
			destination.FailShared(health, t, destination.Failure{At: now, Retried: c.Retried}, now.Add(s.scheduleOf(c.Notification).Wait(c.Attempt.Number, 0)), s.Schedule)
		case c.Attempt == nil || c.Attempt.Outcome != models.DeliverySent && c.Attempt.Code == 0: // it made no call
		default: // also a refusal of one recipient shows that the destination works
			if destination.Succeed(health); destination.Slowed(health, route, now) && (c.Failure == nil || c.Delivery.Throttles < maxThrottles) {
				destination.Pass(health, route, c.began)
			}
		}
	}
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
	case health.ID == models.Relay && health.ProbeAt != nil && d.Status == models.DeliveryPending:
		d.Status, d.Reason = models.DeliveryRetrying, behindRelay(health)
	case d.Reason != "":
	case health.Paused:
		d.Reason = "paused: it waits until the subscription is resumed"
	case health.ProbeAt != nil:
		d.Reason = "parked: it waits until the endpoint answers a probe"
	case health.ID == models.Relay:
		d.Reason = "queued: it waits for its turn at the mail server"
	default:
		d.Reason = "queued: it waits for its turn at the endpoint"
	}
}

// behindRelay is the reason of mail that is not tried, since the relay fails.
func behindRelay(health *models.Destination) string {
	return health.Reason + " This mail is parked until the server answers a probe."
}

// Assign leaves a new delivery to its destination's workflow if the destination
// takes none now, or if the delivery has no workflow yet.
func (s *Sender) Assign(d *models.Delivery) {
	route := s.route(d)
	if route.ID == "" || !d.Unfinished() {
		return
	}
	health := s.Destinations.Health(route.ID)
	if d.WorkflowID == "" || health.Holds() || destination.Slowed(&health, route, s.Store.Now()) || s.Destinations.Pace(route).Jammed() {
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
		if err := s.probeWithNewMail(ctx, endpoints); err != nil {
			return err
		}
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

// probeWithNewMail brings a parked relay's probe forward, if it is among some destinations that have new deliveries.
func (s *Sender) probeWithNewMail(ctx context.Context, ids []string) error {
	if !slices.Contains(ids, models.Relay) {
		return nil
	}
	return s.changeRelay(ctx, destination.ProbeSoon)
}

// ProbeRelay has a parked relay tried at once, and a slow one at its present rate, for when its settings may have changed.
func (s *Sender) ProbeRelay(ctx context.Context) error {
	return s.Store.Tx(ctx, func(ctx context.Context) error {
		return s.changeRelay(ctx, func(d *models.Destination) {
			destination.ProbeNow(d, s.Store.Now())
			destination.Respace(d, s.route(&models.Delivery{Backend: notify.BackendEmail}), s.Store.Now())
		})
	})
}

func (s *Sender) changeRelay(ctx context.Context, edit func(*models.Destination)) error {
	rows, err := s.Store.LockDestinations(ctx, models.Relay)
	if err != nil {
		return err
	}
	before := rows[0]
	if edit(&rows[0]); rows[0] == before {
		return nil
	}
	if err := s.Store.SaveDestination(ctx, &rows[0]); err != nil {
		return err
	}
	return s.Destinations.Wake(ctx, models.Relay)
}
