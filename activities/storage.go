package activities

import (
	"context"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/models"
)

// readBucket takes up a bundle's next storage change. Why one was not read is in its row, since that quotes its key.
func (s services) readBucket(ctx context.Context, bundle string) (delivery.Progress, error) {
	p, err := s.Subscriptions.ReadNextChange(ctx, bundle)
	if err == nil && (p.Status == models.ChangePending || p.Status == models.ChangeFailed) {
		err = setback(p, "Attempt %d at reading the bundle failed. The change is %s.", p.Attempts, p.Status)
	}
	return p, err
}
