package upkeep

import (
	"context"

	"github.com/docket-project/docket/models"
)

// Reconcile has the outbox start or wake every workflow that should be running,
// and counts the rows by kind. One that is running only reads the database again.
func (s *Service) Reconcile(ctx context.Context) (map[models.Work]int, error) {
	counts := map[models.Work]int{models.WorkRetention: 1}
	for _, need := range models.Needs {
		if err := s.start(ctx, need, counts); err != nil {
			return nil, err
		}
	}
	// Last, since the watchdog takes this workflow as the sign that the others were started.
	return counts, s.Store.Enqueue(ctx, models.Outbox{Kind: models.WorkRetention, Ref: models.All})
}

// StartReplays starts the workflow of each replay.
func (s *Service) StartReplays(ctx context.Context) error {
	return s.start(ctx, models.NeedOfReplays, map[models.Work]int{})
}

func (s *Service) start(ctx context.Context, need models.Need, counts map[models.Work]int) error {
	for after, more := "", true; more; {
		work, next, err := s.Store.NeededWork(ctx, need, models.Scope{}, after, batchSize)
		if err == nil {
			err = s.Store.Enqueue(ctx, work...)
		}
		if err != nil {
			return err
		}
		for _, row := range work {
			counts[row.Kind]++
		}
		after, more = next, len(work) == batchSize
	}
	return nil
}
