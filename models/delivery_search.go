package models

import (
	"context"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/docket-project/docket/notify"
)

// DeliveryQuery selects deliveries by the fields that are set.
type DeliveryQuery struct {
	Status, Backend, NotificationID, RequestID string
	// Recipients matches any of these.
	Recipients []notify.Ref
	// Address also matches what went to this address, or would have. AddressOwners are the users who have it now.
	Address       string
	AddressOwners []notify.Ref
	// Since is the earliest last change, and Until the latest beginning.
	Since, Until time.Time
	// ChangedBy is the latest last change.
	ChangedBy time.Time
	// Retriable leaves out digests' items, what waits behind a paused destination,
	// and what is pending unless it waits behind a parked one.
	Retriable bool
}

func (s *Store) deliveries(ctx context.Context, q DeliveryQuery) *gorm.DB {
	query := whereGiven(s.read(ctx), "status", q.Status, "backend", q.Backend, "notification_id", q.NotificationID)
	if q.RequestID != "" {
		// Given as a join, statistics from before a burst may have this read every delivery.
		ids, err := scan[[]string](s.read(ctx).Model(&Notification{}).Select("id").Where("request_id = ? AND request_id <> ''", q.RequestID))
		query = query.Where(s.in("notification_id", ids))
		_ = query.AddError(err) // it fails the query
	}
	switch q.Status { // these let the partial indexes serve
	case DeliveryPending:
		query = query.Where(unfinished)
	case DeliveryRetrying, DeliveryFailed:
		query = query.Where("status IN ('retrying', 'failed')")
	}
	if q.Address != "" {
		query = query.Where("id IN (?)", s.addressed(q))
	} else if len(q.Recipients) > 0 {
		query = query.Where("recipient IN ?", refTexts(q.Recipients))
	}
	if !q.Since.IsZero() {
		query = query.Where("updated_at >= ?", utc(q.Since))
	}
	if !q.Until.IsZero() {
		query = query.Where("created_at <= ?", utc(q.Until))
	}
	if !q.ChangedBy.IsZero() {
		query = query.Where("updated_at <= ?", utc(q.ChangedBy))
	}
	const behind = " (SELECT 'endpoint/' || id FROM destinations WHERE " + holding
	switch {
	case q.Retriable && q.Status == DeliveryPending:
		query = query.Where("workflow_id IN" + behind + " AND NOT paused)")
	case q.Retriable && q.Status == DeliveryRetrying:
		query = query.Where("workflow_id NOT IN" + behind + " AND paused)")
	case q.Retriable:
		query = query.Where("digest_id = ''")
	}
	return query
}

// FindDeliveries lists deliveries, newest first, without their data.
func (s *Store) FindDeliveries(ctx context.Context, q DeliveryQuery, page Page) (List[Delivery], error) {
	order := "id DESC"
	if q.NotificationID != "" || q.RequestID != "" || q.Address != "" {
		order = "id || '' DESC" // sorts these few, where the key's order would be searched for them
	}
	return paged[Delivery](s.deliveries(ctx, q).Omit("data"), order, page)
}

// HasDeliveries reports whether any delivery is to a recipient.
func (s *Store) HasDeliveries(ctx context.Context, recipient notify.Ref) (bool, error) {
	return scan[bool](s.read(ctx).Raw("SELECT EXISTS (SELECT 1 FROM deliveries WHERE recipient = ?)", recipient))
}

// FindHeld lists the held notifications of a query's request and period, newest
// first. Those of requests that some people made, or are concerned by, come before the rest.
func (s *Store) FindHeld(ctx context.Context, q DeliveryQuery, people []notify.Ref, page Page) (List[Notification], error) {
	query := whereGiven(s.read(ctx), "id", q.NotificationID, "request_id", q.RequestID).Where("status <> 'planned' AND status = ?", NotificationHeld)
	if !q.Until.IsZero() {
		query = query.Where("created_at <= ?", utc(q.Until))
	}
	const newest = "created_at DESC, id DESC"
	if len(people) == 0 {
		return paged[Notification](query, newest, page)
	}
	owners, err := scan[[]string](s.read(ctx).Raw("SELECT owner FROM members WHERE ? UNION SELECT m.owner FROM members g JOIN members m ON m.member = g.owner WHERE ?",
		s.in("member", refTexts(people)), s.in("g.member", refTexts(people))))
	if err != nil {
		return List[Notification]{}, err
	}
	theirs := append(owners, refTexts(people)...)
	nearness := gorm.Expr("coalesce((SELECT CASE WHEN ? THEN 0 WHEN ? OR ? THEN 1 END FROM requests r WHERE r.id = request_id), 2), "+newest,
		s.in("r.creator", theirs), s.in("r.topic", theirs), s.in("r.receiver", theirs))
	rows, err := all[Notification](query.Clauses(clause.OrderBy{Expression: nearness}).Offset(page.Offset()).Limit(page.Size))
	return List[Notification]{rows, len(rows)}, err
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
