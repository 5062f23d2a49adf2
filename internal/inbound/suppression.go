package inbound

import (
	"context"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func normal(address string) string { return notify.NewRef(notify.KindEmail, address).ID }

// Suppressions lists the addresses that get no mail and hold a text, newest first.
func (s *Service) Suppressions(ctx context.Context, text string, page models.Page) (models.List[models.Suppression], error) {
	return s.Store.Suppressions(ctx, normal(text), page)
}

// Clear lets an address get mail again. What was skipped meanwhile stays so, and can be retried.
func (s *Service) Clear(ctx context.Context, address string) error {
	found, err := s.Store.DeleteSuppression(ctx, normal(address))
	if err == nil && !found {
		return fault.NotFound("Mail to %.80q is not suppressed.", address)
	}
	return err
}

// ClearSince clears all that were suppressed since a time, as after a relay has bounced good addresses, and counts them.
func (s *Service) ClearSince(ctx context.Context, since time.Time) (int, error) {
	return s.Store.DeleteSuppressionsSince(ctx, since)
}
