package models

import (
	"context"
	"fmt"
	"time"
)

// Traffic counts the deliveries that began in a period, by how they stand now.
type Traffic struct {
	Sent, Retrying, Failed int
	// Partial says that there are more than were counted.
	Partial bool
}

// TrafficBetween reads at most twice limit rows, however many there are. Ids
// start with their time, so a period is a range of the primary key. Trouble is
// counted by its own index, so that a flood of successes cannot hide it.
func (s *Store) TrafficBetween(ctx context.Context, from, to time.Time, limit int) (t Traffic, err error) {
	idAt := func(at time.Time) string {
		return fmt.Sprintf("%08x-%04x", at.UnixMilli()>>16, at.UnixMilli()&0xffff)
	}
	count := func(condition string) (map[string]int, error) {
		some := s.read(ctx).Model(&Delivery{}).Select("status").Where(condition+"id >= ? AND id < ?", idAt(from), idAt(to)).Limit(limit)
		rows, err := scan[[]Count](s.read(ctx).Table("(?) AS counted", some).Select("status, COUNT(*) AS n").Group("status"))
		counts, total := map[string]int{}, 0
		for _, row := range rows {
			counts[row.Status], total = row.N, total+row.N
		}
		t.Partial = t.Partial || total == limit
		return counts, err
	}
	every, err := count("")
	trouble := every
	if err == nil && t.Partial {
		trouble, err = count("status IN ('retrying', 'failed') AND ")
	}
	t.Sent, t.Retrying, t.Failed = every[DeliverySent], trouble[DeliveryRetrying], trouble[DeliveryFailed]
	return t, err
}
