package upkeep

import (
	"context"

	"github.com/docket-project/docket/models"
)

// Reconcile has the outbox start or wake every workflow that should be running,
// and counts the rows by kind. One that is running only reads the database again.
func (s *Service) Reconcile(ctx context.Context) (map[models.Work]int, error) {
	counts := map[models.Work]int{models.WorkRetention: 1}
	for _, duty := range models.Duties {
		for after, more := "", true; more; {
			work, next, err := s.Store.Owed(ctx, duty, after, batchSize)
			if err == nil {
				err = s.Store.Enqueue(ctx, work...)
			}
			if err != nil {
				return nil, err
			}
			for _, row := range work {
				counts[row.Kind]++
			}
			after, more = next, len(work) == batchSize
		}
	}
	return counts, s.Store.Enqueue(ctx, models.Outbox{Kind: models.WorkRetention, Ref: models.All})
}
