package models

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/docket-project/docket/notify"
)

// DeliveryQuery selects deliveries by the fields that are set.
type DeliveryQuery struct {
	Status, Backend, NotificationID, RequestID string
	// Recipients matches any of these.
	Recipients []notify.Ref
	// Since is the earliest last change.
	Since time.Time
}

func (s *Store) deliveries(ctx context.Context, q DeliveryQuery) *gorm.DB {
	query := whereGiven(s.read(ctx), "status", q.Status, "backend", q.Backend, "notification_id", q.NotificationID)
	if q.RequestID != "" {
		// Given as a join, statistics from before a burst may have this read every delivery.
		ids, err := scan[[]string](s.read(ctx).Model(&Notification{}).Select("id").Where("request_id = ? AND request_id <> ''", q.RequestID))
		query = query.Where(s.in("notification_id", ids))
		_ = query.AddError(err) // it fails the query
	}
	if len(q.Recipients) > 0 {
		query = query.Where("recipient IN ?", refTexts(q.Recipients))
	}
	if !q.Since.IsZero() {
		query = query.Where("updated_at >= ?", utc(q.Since))
	}
	return query
}

// FindDeliveries lists deliveries, newest first, without their data.
func (s *Store) FindDeliveries(ctx context.Context, q DeliveryQuery, page Page) (List[Delivery], error) {
	order := "id DESC"
	if q.NotificationID != "" || q.RequestID != "" {
		order = "id || '' DESC" // sorts these few, where the key's order would be searched for them
	}
	return paged[Delivery](s.deliveries(ctx, q).Omit("data"), order, page)
}

// DeliveryIDs pages through the ids that a query selects.
func (s *Store) DeliveryIDs(ctx context.Context, q DeliveryQuery, after string, limit int) ([]string, error) {
	return scan[[]string](s.deliveries(ctx, q).Model(&Delivery{}).Select("id").Where("id > ?", after).Order("id").Limit(limit))
}

// CountDeliveries counts what a query selects, by status.
func (s *Store) CountDeliveries(ctx context.Context, q DeliveryQuery) (map[string]int, error) {
	var rows []Count
	err := s.deliveries(ctx, q).Model(&Delivery{}).Select("status, count(*) AS n").Group("status").Scan(&rows).Error
	counts := map[string]int{}
	for _, status := range DeliveryStatuses {
		counts[status] = 0
	}
	for _, row := range rows {
		counts[row.Status] = row.N
	}
	return counts, err
}

// Undelivered counts the deliveries that wait for an attempt, and says how long
// the oldest has. Those that wait for a digest do so on purpose, and do not count.
func (s *Store) Undelivered(ctx context.Context) (n int, oldest time.Duration, err error) {
	list, err := paged[Delivery](s.read(ctx).Omit("data").Where(unfinished).Where("workflow_id NOT LIKE ?", WorkDigest.WorkflowID("%")), "created_at", Page{1, 1})
	if len(list.Rows) > 0 {
		oldest = s.Now().Sub(list.Rows[0].CreatedAt)
	}
	return list.Total, oldest, err
}

// CountAttempts adds up the attempts at what a query selects.
func (s *Store) CountAttempts(ctx context.Context, q DeliveryQuery) (int, error) {
	return scan[int](s.deliveries(ctx, q).Model(&Delivery{}).Select("CAST(coalesce(sum(attempts), 0) AS BIGINT)"))
}

// Attempts returns the attempts at some deliveries, in order.
func (s *Store) Attempts(ctx context.Context, deliveryIDs []string) ([]Attempt, error) {
	return all[Attempt](s.read(ctx).Where(s.in("delivery_id", deliveryIDs)).Order("delivery_id, number"))
}

// LatestAttempt returns the latest attempt at a delivery, which is zero if there is none.
func (s *Store) LatestAttempt(ctx context.Context, deliveryID string) (Attempt, error) {
	return scan[Attempt](s.read(ctx).Model(&Attempt{}).Where("delivery_id = ?", deliveryID).Order("number DESC").Limit(1))
}
