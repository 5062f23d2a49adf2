package delivery

import (
	"context"
	"time"

	"github.com/docket-project/docket/models"
)

// How a destination stands, as its workflow sees it.
const (
	EndpointDraining = "draining"
	EndpointSlowed   = "slowed"
	EndpointParked   = "parked"
	EndpointPaused   = "paused"
	EndpointClosed   = "closed"
)

// drainStep is how many deliveries one step of an endpoint's workflow sends.
const drainStep = 5000

// CheckEndpoint ends those of a destination's deliveries that can no longer be
// sent, and says what its workflow does next: drain, or wait until a time. A
// parked one that need not wait is due for a probe.
func (s *Sender) CheckEndpoint(ctx context.Context, id string) (p Progress, err error) {
	if err := s.Destinations.Refresh(ctx); err != nil {
		return p, err
	}
	health, workflowID, now := s.Destinations.Health(id), models.WorkEndpoint.WorkflowID(id), s.Store.Now()
	waiting, err := s.Store.PageToSend(ctx, workflowID, models.Delivery{}, 1, 0)
	if len(waiting) > 0 {
		p.Backend = waiting[0].Backend
	}
	switch {
	case err != nil:
		return p, err
	case health.Closed != "":
		p.Done, p.Status = true, EndpointClosed
		return p, s.Store.EndDeliveries(ctx, workflowID, time.Time{}, health.Closed, health.Reason)
	case !health.Holds():
		p.Done, p.Status = len(waiting) == 0, EndpointDraining
		if !p.Done && health.NextCallAt != nil && health.NextCallAt.Sub(now) > shortWait/2 {
			p.Status, p.At = EndpointSlowed, *health.NextCallAt
		}
		if health.ThrottledSince != nil {
			err = s.lapse(ctx, workflowID)
		}
		return p, err
	case id == models.Relay:
		if err := s.Store.MarkParked(ctx, workflowID, behindRelay(&health)); err != nil {
			return p, err
		}
	}
	if err := s.lapse(ctx, workflowID); err != nil {
		return p, err
	}
	p.Status, p.At = EndpointPaused, now.Add(s.Schedule.For)
	if !health.Paused {
		if p.Status, p.At = EndpointParked, *health.ProbeAt; !p.At.After(now) {
			p.At = time.Time{}
			return p, nil
		}
	}
	first, err := s.Store.FirstToLapse(ctx, workflowID)
	if len(first) > 0 && first[0].RetryUntil.Before(p.At) {
		p.At = *first[0].RetryUntil
	}
	return p, err
}

// Drain sends some of what waits for a destination, at its pace.
func (s *Sender) Drain(ctx context.Context, id string) (Counts, error) {
	workflowID := models.WorkEndpoint.WorkflowID(id)
	first, err := s.Store.FirstInLine(ctx, workflowID, 1, 0)
	if err != nil || len(first) == 0 {
		return Counts{}, err
	}
	if route := s.route(&first[0]); route.Adapts {
		return s.sendLine(ctx, route)
	}
	return s.SendAll(ctx, workflowID, drainStep)
}

// lapse fails what a destination has not taken before its retry schedule ended.
func (s *Sender) lapse(ctx context.Context, workflowID string) error {
	for {
		ids, err := s.Store.Lapsed(ctx, workflowID, pageSize)
		if err != nil || len(ids) == 0 {
			return err
		}
		_, err = s.change(ctx, ids, nil, s.Observers, func(ctx context.Context, rows []models.Delivery) (changes []Change, _ error) {
			notifications, err := s.notificationsOf(ctx, rows)
			for i := range rows {
				if d := &rows[i]; d.Unfinished() && d.WorkflowID == workflowID && !d.RetryUntil.After(s.Store.Now()) {
					end(d, models.DeliveryFailed, "lapsed: the endpoint did not take it before its retry schedule ended")
					changes = append(changes, Change{Notification: notifications[d.NotificationID], Delivery: d})
				}
			}
			return changes, err
		})
		if err != nil {
			return err
		}
	}
}

// Probe sends a parked destination the delivery that has been tried least. With
// none left, the next one may as well try for itself.
func (s *Sender) Probe(ctx context.Context, id string) (Counts, error) {
	found, counts, err := s.sendOne(ctx, models.WorkEndpoint.WorkflowID(id), func(*models.Delivery) bool { return true })
	if err != nil || found {
		return counts, err
	}
	return counts, s.Store.Tx(ctx, func(ctx context.Context) error {
		rows, err := s.Store.LockDestinations(ctx, id)
		if err != nil {
			return err
		}
		rows[0].ProbeAt = nil
		return s.Store.SaveDestination(ctx, &rows[0])
	})
}
