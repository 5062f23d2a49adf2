package upkeep

import (
	"context"
	"errors"
	"fmt"

	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
)

// eachSealed visits every encrypted value in the database.
func (s *Service) eachSealed(ctx context.Context, visit func(models.SealedTable, models.SealedValue) error) error {
	for _, table := range models.SealedTables {
		for after := ""; ; {
			values, err := s.Store.SealedValues(ctx, table, after, batchSize)
			if err != nil {
				return err
			}
			if len(values) == 0 {
				break
			}
			for _, value := range values {
				if err := visit(table, value); err != nil {
					return err
				}
			}
			after = values[len(values)-1].ID
		}
	}
	return nil
}

// RotateKey encrypts every stored secret with the first key, and counts those
// that it changed. It ends with a pass that finds nothing to change, since a
// running process may write back a value that it had read before.
func (s *Service) RotateKey(ctx context.Context) (total int, err error) {
	const passes = 5
	for range passes {
		before := total
		if err := s.eachSealed(ctx, func(table models.SealedTable, value models.SealedValue) error {
			switch sealed, err := s.Keys.Reseal(value.Sealed); {
			case errors.Is(err, secret.ErrLost), sealed == value.Sealed:
				return nil
			case err != nil:
				return fmt.Errorf("the secret of %q in %s: %w; add the key that it was made with to DOCKET_SECRET_KEY", value.ID, table.Name, err)
			default:
				total++
				return s.Store.ReplaceSealed(ctx, table, value, sealed)
			}
		}); err != nil {
			return total, err
		}
		// Last, so that no process starts without a key that is still needed.
		if total == before {
			return total, s.resealCanary(ctx)
		}
	}
	return total, errors.New("a process still encrypts with an older key; restart each with the new DOCKET_SECRET_KEY, then run this again")
}

func (s *Service) resealCanary(ctx context.Context) error {
	return s.Store.SetProperty(ctx, canary, s.Keys.Seal(canary))
}

// AbandonLostKeys lets Docket start without keys that are gone for good. It marks each
// value that no key opens, and reports it. Whatever needs such a value fails until it is set again.
func (s *Service) AbandonLostKeys(ctx context.Context, report func(table, id string)) error {
	if err := s.eachSealed(ctx, func(table models.SealedTable, value models.SealedValue) error {
		_, err := s.Keys.Open(value.Sealed)
		if err != nil {
			report(table.Name, value.ID)
		}
		if !errors.Is(err, secret.ErrInvalid) {
			return nil
		}
		return s.Store.ReplaceSealed(ctx, table, value, secret.MarkLost(value.Sealed))
	}); err != nil {
		return err
	}
	return s.resealCanary(ctx)
}
