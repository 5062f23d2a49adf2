package models

import (
	"context"
	"fmt"
	"time"
)

// PruneNotifications removes a batch of finished notifications from before a
// time, with their deliveries and attempts, and counts the rows. One with more
// deliveries than the limit takes several calls.
func (s *Store) PruneNotifications(ctx context.Context, before time.Time, limit int) (removed int, err error) {
	err = s.Tx(ctx, func(ctx context.Context) error {
		ids, err := scan[[]string](s.locked(ctx).Model(&Notification{}).Select("id").
			Where("created_at < ? AND status IN ?", utc(before), []string{NotificationPlanned, NotificationFailed}).
			Where("NOT EXISTS (SELECT 1 FROM deliveries d WHERE d.notification_id = notifications.id AND d."+unfinished+")").
			// Held mail waits for someone to retry its request's effect.
			Where("NOT EXISTS (SELECT 1 FROM notifications h WHERE h.request_id = notifications.request_id AND h.request_id <> '' AND h.status = ?)", NotificationHeld).
			Where("source <> ? OR NOT EXISTS (SELECT 1 FROM replays WHERE notifications.created_at BETWEEN from_at AND until_at)", WorkEvent).
			Order("created_at").Limit(limit))
		if removed = 0; err != nil || len(ids) == 0 {
			return err
		}
		// The status is asked again, since an operator may have retried one meanwhile.
		gone, err := scan[[]string](s.write(ctx).Raw(
			"DELETE FROM deliveries WHERE id IN (SELECT id FROM deliveries WHERE ? LIMIT ?) AND NOT "+unfinished+" RETURNING id", s.in("notification_id", ids), limit))
		if err != nil {
			return err
		}
		if err := s.write(ctx).Where(s.in("delivery_id", gone)).Delete(&Attempt{}).Error; err != nil {
			return err
		}
		emptied := s.write(ctx).Where(s.in("id", ids)).Where("NOT EXISTS (SELECT 1 FROM deliveries WHERE notification_id = notifications.id)").Delete(&Notification{})
		if removed = len(gone) + int(emptied.RowsAffected); emptied.Error != nil {
			return emptied.Error
		}
		for table, key := range map[string]string{"events": "id", "shared_data": "notification_id", "private_links": "notification_id"} {
			orphaned := fmt.Sprintf("DELETE FROM %[1]s WHERE ? AND NOT EXISTS (SELECT 1 FROM notifications n WHERE n.id = %[1]s.%[2]s)", table, key)
			if err := s.write(ctx).Exec(orphaned, s.in(key, ids)).Error; err != nil {
				return err
			}
		}
		return nil
	})
	return removed, err
}

// PruneInbox removes a batch of inbox items from before a time.
func (s *Store) PruneInbox(ctx context.Context, before time.Time, limit int) (int, error) {
	// An id starts with its time, which spares the table an index.
	millis := max(before.UnixMilli(), 0)
	return s.prune(ctx, "inbox_items", "id", limit, "id < ? AND created_at < ?", fmt.Sprintf("%08x-%04x", millis>>16, millis&0xffff), utc(before))
}

// PruneReplies removes a batch of idempotency replies from before a time.
func (s *Store) PruneReplies(ctx context.Context, before time.Time, limit int) (int, error) {
	return s.prune(ctx, "replies", "id", limit, "created_at < ?", utc(before))
}

// PruneTokens removes a batch of tokens that expired before a time.
func (s *Store) PruneTokens(ctx context.Context, before time.Time, limit int) (int, error) {
	return s.prune(ctx, "tokens", "id", limit, "expires_at < ?", utc(before))
}

// PruneLeases removes a batch of leases that ran out before a time.
func (s *Store) PruneLeases(ctx context.Context, before time.Time, limit int) (int, error) {
	return s.prune(ctx, "leases", "name", limit, "expires_at < ?", utc(before))
}

// prune repeats the condition outside the subquery, so that a row renewed meanwhile stays.
func (s *Store) prune(ctx context.Context, table, key string, limit int, condition string, args ...any) (int, error) {
	statement := fmt.Sprintf("DELETE FROM %[1]s WHERE %[3]s AND %[2]s IN (SELECT %[2]s FROM %[1]s WHERE %[3]s LIMIT %[4]d)", table, key, condition, limit)
	result := s.write(ctx).Exec(statement, append(args, args...)...)
	return int(result.RowsAffected), result.Error
}
