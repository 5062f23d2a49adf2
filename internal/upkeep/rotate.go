package upkeep

import (
	"context"
	"errors"
	"fmt"

	"github.com/docket-project/docket/models"
)

// RotateKey encrypts every stored secret with the first key, and counts those
// that it changed. It ends with a pass that finds nothing to change, since a
// running process may write back a value that it had read before.
func (s *Service) RotateKey(ctx context.Context) (total int, err error) {
	const passes = 5
	for range passes {
		before := total
		for _, table := range models.SealedTables {
			changed, err := s.reseal(ctx, table)
			if total += changed; err != nil {
				return total, err
			}
		}
		// Last, so that no process starts without a key that is still needed.
		if total == before {
			return total, s.resealFacts(ctx)
		}
	}
	return total, errors.New("a process still encrypts with an older key; restart each with the new DOCKET_SECRET_KEY, then run this again")
}

func (s *Service) reseal(ctx context.Context, table models.SealedTable) (changed int, err error) {
	for after := ""; ; {
		values, err := s.Store.SealedValues(ctx, table, after, batchSize)
		if err != nil || len(values) == 0 {
			return changed, err
		}
		for _, value := range values {
			sealed, err := s.Keys.Reseal(value.Sealed)
			if err != nil {
				return changed, fmt.Errorf("the secret of %q in %s: %w; add the key that it was made with to DOCKET_SECRET_KEY", value.ID, table.Name, err)
			}
			if after = value.ID; sealed == value.Sealed {
				continue
			}
			if err := s.Store.ReplaceSealed(ctx, table, value, sealed); err != nil {
				return changed, err
			}
			changed++
		}
	}
}

func (s *Service) resealFacts(ctx context.Context) error {
	for _, name := range s.SealedFacts {
		sealed, err := s.Store.Fact(ctx, name)
		if err == nil {
			sealed, err = s.Keys.Reseal(sealed)
		}
		if err == nil {
			err = s.Store.SetFact(ctx, name, sealed)
		}
		if err != nil {
			return fmt.Errorf("the fact %s: %w", name, err)
		}
	}
	return nil
}
