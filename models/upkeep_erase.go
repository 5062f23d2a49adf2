package models

import (
	"context"
	"strings"

	"gorm.io/gorm"

	"github.com/docket-project/docket/notify"
)

// LockRequestsInvolving reads the requests that one of refs is a party to, was invited to or wrote on.
func (s *Store) LockRequestsInvolving(ctx context.Context, refs []notify.Ref) ([]Request, error) {
	texts := refTexts(refs)
	return all[Request](s.locked(ctx).Where(`id IN (SELECT id FROM requests WHERE ? UNION SELECT id FROM requests WHERE ?
		UNION SELECT id FROM requests WHERE ? UNION SELECT request_id FROM request_events WHERE ?
		UNION SELECT id FROM requests WHERE invited <> '' AND ?)`,
		s.in("creator", texts), s.in("receiver", texts), s.in("topic", texts), s.in("creator", texts), s.in("'email:' || invited", texts)).Order("number"))
}

// WholeTimeline reads every event of a request, replies included.
func (s *Store) WholeTimeline(ctx context.Context, requestID string) ([]RequestEvent, error) {
	return all[RequestEvent](s.read(ctx).Where("request_id = ?", requestID).Order("seq"))
}

// NotificationsHolding pages through the notifications that are about some
// requests, or whose JSON holds one of some texts in any case. It reads the whole table.
func (s *Store) NotificationsHolding(ctx context.Context, requestIDs, texts []string, after string, limit int) ([]Notification, error) {
	holds := s.read(ctx).Session(&gorm.Session{NewDB: true}).Where(s.in("request_id", requestIDs))
	for _, text := range texts {
		pattern := "%" + strings.NewReplacer(`!`, `!!`, `%`, `!%`, `_`, `!_`).Replace(text) + "%"
		holds = holds.Or("lower(context || resolved) LIKE lower(?) ESCAPE '!'", pattern)
	}
	return all[Notification](s.locked(ctx).Where("id > ?", after).Where(holds).Order("id").Limit(limit))
}

// DigestsOf reads the digests that list a notification.
func (s *Store) DigestsOf(ctx context.Context, notificationID string) ([]Notification, error) {
	return all[Notification](s.locked(ctx).Where("id IN (SELECT digest_id FROM deliveries WHERE notification_id = ?)", notificationID).Order("id"))
}

// RewriteNotification stores the parts of a notification that may name people.
func (s *Store) RewriteNotification(ctx context.Context, n *Notification) error {
	return s.write(ctx).Model(n).Select("context", "resolved", "reason", "actor").Updates(n).Error
}

// RewriteCopies passes through a function each text that a notification's
// deliveries, attempts and inbox items hold, and stores what changes. Only
// webhooks' data is a copy; that of other deliveries describes their recipient.
func (s *Store) RewriteCopies(ctx context.Context, notificationID string, rewrite func(column, text string) string) error {
	const own = "notification_id = ?"
	for _, c := range []struct{ table, column, condition string }{
		{"deliveries", "data", own + " AND backend = 'webhook'"}, {"deliveries", "reason", own},
		{"attempts", "detail", "delivery_id IN (SELECT id FROM deliveries WHERE " + own + ")"},
		{"attempts", "response", "delivery_id IN (SELECT id FROM deliveries WHERE " + own + ")"},
		{"inbox_items", "subject", "id IN (SELECT id FROM deliveries WHERE " + own + ")"},
		{"inbox_items", "body", "id IN (SELECT id FROM deliveries WHERE " + own + ")"},
	} {
		texts, err := scan[[]string](s.read(ctx).Table(c.table).Distinct(c.column).Where(c.condition, notificationID).Where(c.column + " <> ''"))
		for i := 0; i < len(texts) && err == nil; i++ {
			if text := rewrite(c.column, texts[i]); text != texts[i] {
				err = s.write(ctx).Table(c.table).Where(c.condition, notificationID).Where(c.column+" = ?", texts[i]).Update(c.column, text).Error
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// ForgetRecipient empties what was sent to or kept for refs, which all stand for
// one user. It ends their unfinished deliveries, and returns those deliveries' workflows.
func (s *Store) ForgetRecipient(ctx context.Context, user notify.Ref, refs []notify.Ref, reason string) (workflowIDs []string, err error) {
	texts := refTexts(refs)
	theirs := s.in("recipient", texts)
	workflowIDs, err = scan[[]string](s.write(ctx).Raw(
		"UPDATE deliveries SET status = ?, next_attempt_at = NULL, updated_at = ? WHERE ? AND "+unfinished+" RETURNING workflow_id", DeliverySkipped, s.Now(), theirs))
	for _, statement := range []any{
		gorm.Expr("UPDATE attempts SET detail = '', response = '' WHERE delivery_id IN (SELECT id FROM deliveries WHERE ?)", theirs),
		gorm.Expr("UPDATE deliveries SET recipient = ?, data = '', reason = CASE status WHEN ? THEN '' ELSE ? END WHERE ?", user, DeliverySent, reason, theirs),
		gorm.Expr("DELETE FROM inbox_items WHERE ?", s.in("owner", texts)),
		gorm.Expr("DELETE FROM preferences WHERE ?", s.in("owner", texts)),
		gorm.Expr("DELETE FROM members WHERE member = ?", user),
		gorm.Expr("UPDATE tokens SET name = 'erased' WHERE subject = ?", user),
	} {
		if err == nil {
			err = s.write(ctx).Exec("?", statement).Error
		}
	}
	return workflowIDs, err
}
