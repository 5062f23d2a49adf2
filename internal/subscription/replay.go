package subscription

import (
	"context"
	"time"

	"github.com/docket-project/docket/internal/fault"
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
	q.Since = since
	retried, err := s.Sender.RetryFailed(ctx, q)
	if err != nil {
		return retried, err
	}
	return retried, s.Store.Tx(ctx, func(ctx context.Context) error { return s.owe(ctx, []string{at.ID}, since, s.Store.Now(), 0) })
}
