package models

import (
	"context"
	"time"

	"github.com/docket-project/docket/notify"
)

// Suppression is an address that gets no mail, since a bounce said that it does not exist.
type Suppression struct {
	// Address is in lower case.
	Address string `json:"address" gorm:"primaryKey"`
	Reason  string `json:"reason"`
	// Person and DeliveryID are those of the mail that bounced.
	Person     notify.Ref `json:"person" gorm:"type:text"`
	DeliveryID string     `json:"delivery"`
	CreatedAt  time.Time  `json:"created"`
}

// AddSuppression stores a suppression, unless its address has one.
func (s *Store) AddSuppression(ctx context.Context, row Suppression) error {
	return insertNew(s.write(ctx), []Suppression{row})
}

// SuppressionReasons returns the reason of each of some addresses that is suppressed.
func (s *Store) SuppressionReasons(ctx context.Context, addresses ...string) (map[string]string, error) {
	if len(addresses) == 0 {
		return nil, nil
	}
	rows, err := all[Suppression](s.read(ctx).Select("address", "reason").Where(s.in("address", addresses)))
	reasons := make(map[string]string, len(rows))
	for _, row := range rows {
		reasons[row.Address] = row.Reason
	}
	return reasons, err
}

// Suppressions lists those whose address holds a text, newest first.
func (s *Store) Suppressions(ctx context.Context, text string, page Page) (List[Suppression], error) {
	return paged[Suppression](s.read(ctx).Where(holds("address", text)), "created_at DESC, address", page)
}

// DeleteSuppression reports whether the address had one.
func (s *Store) DeleteSuppression(ctx context.Context, address string) (bool, error) {
	result := s.write(ctx).Where("address = ?", address).Delete(&Suppression{})
	return result.RowsAffected > 0, result.Error
}

// PruneSuppressions removes a batch of suppressions from before a time whose address no user has.
func (s *Store) PruneSuppressions(ctx context.Context, before time.Time, limit int) (int, error) {
	return s.prune(ctx, "suppressions", "address", limit,
		"created_at < ? AND NOT EXISTS (SELECT 1 FROM aliases WHERE name = 'email:' || address)", utc(before))
}

// DeleteSuppressionsSince removes those from a time on, and counts them.
func (s *Store) DeleteSuppressionsSince(ctx context.Context, since time.Time) (int, error) {
	result := s.write(ctx).Where("created_at >= ?", utc(since)).Delete(&Suppression{})
	return int(result.RowsAffected), result.Error
}
