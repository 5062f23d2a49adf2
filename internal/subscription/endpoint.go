package subscription

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/models"
)

// drainStep is how many deliveries one step of an endpoint's workflow sends.
const drainStep = 5000

func (s *Service) wake(ctx context.Context, id string) error {
	return s.Store.Enqueue(ctx, models.Outbox{Kind: models.WorkEndpoint, Ref: id})
}

// wakeUnlessHolding tells endpoints' workflows of new deliveries. One whose
// subscription holds is running anyway, and cannot drain before this commits;
// so a dead endpoint costs Temporal nothing per event.
func (s *Service) wakeUnlessHolding(ctx context.Context, ids map[string]bool) error {
	if len(ids) == 0 {
		return nil
	}
	rows, err := s.Store.HoldSubscriptions(ctx, slices.Collect(maps.Keys(ids)))
	for i := 0; i < len(rows) && err == nil; i++ {
		if !rows[i].Holds() {
			err = s.wake(ctx, rows[i].ID)
		}
	}
	return err
}

// StepEndpoint probes a parked endpoint when that is due, and drains one that answers.
func (s *Service) StepEndpoint(ctx context.Context, id string) (p delivery.Progress, err error) {
	all, err := s.current(ctx)
	if err != nil {
		return p, err
	}
	sub, workflowID, now := all[id], models.WorkEndpoint.WorkflowID(id), s.Store.Now()
	p.Backend = Backend
	switch {
	case sub == nil:
		p.Done = true
		return p, s.Store.EndDeliveries(ctx, workflowID, time.Time{}, models.DeliverySkipped, reasonDeleted)
	case gone(&sub.Subscription):
		p.Done = true
		return p, s.Store.EndDeliveries(ctx, workflowID, time.Time{}, models.DeliveryFailed, "disabled: "+sub.Reason)
	case !sub.Holds():
		waiting, err := s.Store.DeliveriesOfWorkflow(ctx, workflowID, models.Delivery{}, 1)
		if p.Done, p.Status = len(waiting) == 0, "draining"; err != nil || p.Done {
			return p, err
		}
		return p, s.Sender.SendAll(ctx, workflowID, drainStep)
	}
	const lapsed = "lapsed: the endpoint did not take it before its retry schedule ended"
	if err := s.Store.EndDeliveries(ctx, workflowID, now, models.DeliveryFailed, lapsed); err != nil {
		return p, err
	}
	p.Status, p.At = sub.State, now.Add(s.Sender.Schedule.For)
	if sub.State != models.SubscriptionPaused {
		if p.Status, p.At = "parked", *sub.ProbeAt; !p.At.After(now) {
			return p, s.probe(ctx, id)
		}
	}
	first, err := s.Store.FirstToLapse(ctx, workflowID)
	if len(first) > 0 && first[0].RetryUntil.Before(p.At) {
		p.At = *first[0].RetryUntil
	}
	return p, err
}

// probe sends the delivery that has been tried least. With none left, the next
// event may as well try for itself.
func (s *Service) probe(ctx context.Context, id string) error {
	found, err := s.Sender.SendOne(ctx, models.WorkEndpoint.WorkflowID(id), func(*models.Delivery) bool { return true })
	if err != nil || found {
		return err
	}
	return s.Store.Tx(ctx, func(ctx context.Context) error {
		rows, err := s.Store.LockSubscriptions(ctx, id)
		if err != nil || len(rows) == 0 {
			return err
		}
		rows[0].ProbeAt = nil
		return s.Store.SaveSubscription(ctx, &rows[0])
	})
}
