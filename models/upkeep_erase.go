package models

import (
	"context"
	"encoding/json"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/docket-project/docket/notify"
)

// holds matches the rows in which an expression holds a text, in any case.
func holds(expression, text string) clause.Expr {
	return gorm.Expr("lower("+expression+") LIKE lower(?) ESCAPE '!'", "%"+strings.NewReplacer(`!`, `!!`, `%`, `!%`, `_`, `!_`).Replace(text)+"%")
}

// LockRequestsInvolving reads the requests that one of refs is a party to, was invited to, wrote on or
// was ever asked to review, and those whose texts hold an address among refs. It reads two whole tables.
func (s *Store) LockRequestsInvolving(ctx context.Context, refs []notify.Ref) ([]Request, error) {
	texts := refTexts(refs)
	inRequest := []clause.Expression{s.in("creator", texts), s.in("receiver", texts), s.in("topic", texts), s.in("'email:' || invited", texts)}
	inEvent := []clause.Expression{s.in("creator", texts)}
	for _, ref := range refs {
		listed, err := json.Marshal(ref)
		if err != nil {
			return nil, err
		}
		// Unlike LIKE on SQLite, replace minds the case of an id.
		inRequest = append(inRequest, gorm.Expr("replace(reviewers || assignees, ?, '') <> reviewers || assignees", string(listed)))
		inEvent = append(inEvent, gorm.Expr("replace(payload, ?, '') <> payload", string(listed)))
		if ref.Kind == notify.KindEmail {
			inRequest = append(inRequest, holds("title || ' ' || description || ' ' || payload || checks", ref.ID))
			inEvent = append(inEvent, holds("payload", ref.ID))
		}
	}
	return all[Request](s.locked(ctx).Where("id IN (SELECT id FROM requests WHERE ? UNION SELECT request_id FROM timeline_events WHERE ?)",
		clause.Or(inRequest...), clause.Or(inEvent...)).Order("number"))
}

// WholeTimeline reads every event of a request, replies included.
func (s *Store) WholeTimeline(ctx context.Context, requestID string) ([]RequestEvent, error) {
	return all[RequestEvent](s.read(ctx).Where("request_id = ?", requestID).Order("seq"))
}

// NotificationsHolding pages through the notifications and events that are about some
// requests, or whose JSON holds one of some texts in any case. It reads the whole table.
func (s *Store) NotificationsHolding(ctx context.Context, requestIDs, texts []string, after string, limit int) ([]Notification, error) {
	found := []clause.Expression{s.in("request_id", requestIDs), s.in("resource_id", requestIDs)}
	for _, text := range texts {
		found = append(found, holds(wholeContext+" || resolved", text))
	}
	return all[Notification](s.locked(ctx).Select(wholeNotification).Where("id > ? AND ?", after, clause.Or(found...)).Order("id").Limit(limit))
}

// DigestsOf reads the digests that list a notification.
func (s *Store) DigestsOf(ctx context.Context, notificationID string) ([]Notification, error) {
	return all[Notification](s.locked(ctx).Where("id IN (SELECT digest_id FROM deliveries WHERE notification_id = ?)", notificationID).Order("id"))
}

// KeptDeliveries reads those of a notification's deliveries whose text is kept: in an inbox, or in a digest.
func (s *Store) KeptDeliveries(ctx context.Context, notificationID string) ([]Delivery, error) {
	return all[Delivery](s.read(ctx).Where("notification_id = ?", notificationID).
		Where("digest_id <> '' OR EXISTS (SELECT 1 FROM inbox_items WHERE inbox_items.id = deliveries.id)").Order("id"))
}

// RewriteInboxItem replaces what an inbox item says.
func (s *Store) RewriteInboxItem(ctx context.Context, id, subject, body string) error {
	return s.write(ctx).Exec("UPDATE inbox_items SET subject = ?, body = ? WHERE id = ?", subject, body, id).Error
}

// RewriteNotification stores the parts of a notification that may name people.
func (s *Store) RewriteNotification(ctx context.Context, n *Notification) error {
	event := s.write(ctx).Exec("UPDATE events SET document = ? WHERE id = ?", n.Context, n.ID)
	row := *n
	if event.Error != nil {
		return event.Error
	} else if event.RowsAffected > 0 {
		row.Context = ""
	}
	return s.write(ctx).Model(&row).Select("context", "resolved", "reason", "actor").Updates(&row).Error
}

// RewriteCopies passes through a function each text that a notification's
// deliveries and attempts hold, and stores what changes. Only
// webhooks' data is a copy; that of other deliveries describes their recipient.
func (s *Store) RewriteCopies(ctx context.Context, notificationID string, rewrite func(column, text string) string) error {
	const own = "notification_id = ?"
	for _, c := range []struct{ table, column, condition string }{
		{"deliveries", "data", own + " AND backend = 'webhook'"}, {"shared_data", "data", own}, {"deliveries", "reason", own},
		{"attempts", "detail", "delivery_id IN (SELECT id FROM deliveries WHERE " + own + ")"},
		{"attempts", "response", "delivery_id IN (SELECT id FROM deliveries WHERE " + own + ")"},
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

// StoredSubject is a subject that attempts have, with one of their deliveries.
type StoredSubject struct{ Subject, DeliveryID string }

// StoredSubjects returns the different subjects of the attempts at a notification's deliveries.
func (s *Store) StoredSubjects(ctx context.Context, notificationID string) ([]StoredSubject, error) {
	return scan[[]StoredSubject](s.read(ctx).Raw(`
		SELECT subject, min(delivery_id) AS delivery_id FROM attempts
		WHERE delivery_id IN (SELECT id FROM deliveries WHERE notification_id = ?) AND subject <> '' GROUP BY subject`, notificationID))
}

// RewriteSubject replaces one subject in the attempts at a notification's deliveries.
func (s *Store) RewriteSubject(ctx context.Context, notificationID, old, subject string) error {
	return s.write(ctx).Exec("UPDATE attempts SET subject = ? WHERE delivery_id IN (SELECT id FROM deliveries WHERE notification_id = ?) AND subject = ?",
		subject, notificationID, old).Error
}

// erasedAddress stands for an earlier address of a user who remains. Left empty, the delivery would count under their present one.
const erasedAddress = "erased"

// ForgetAddress empties what is kept of mail to an address, whoever had it then.
func (s *Store) ForgetAddress(ctx context.Context, address string) error {
	const attempted = "address = ? AND address <> ''"
	for _, statement := range []any{
		gorm.Expr("UPDATE deliveries SET reason = 'address: it was erased' WHERE ? AND id IN (SELECT delivery_id FROM attempts WHERE "+attempted+")", holds("reason", address), address),
		gorm.Expr("UPDATE attempts SET detail = '', response = '', address = ?, subject = '' WHERE "+attempted, erasedAddress, address),
		gorm.Expr("UPDATE deliveries SET former_address = ? WHERE former_address = ? AND former_address <> ''", erasedAddress, address),
	} {
		if err := s.write(ctx).Exec("?", statement).Error; err != nil {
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
		gorm.Expr("UPDATE attempts SET detail = '', response = '', address = '', subject = '' WHERE delivery_id IN (SELECT id FROM deliveries WHERE ?)", theirs),
		gorm.Expr("UPDATE deliveries SET recipient = ?, data = '', former_address = '', reason = CASE status WHEN ? THEN '' ELSE ? END WHERE ?", user, DeliverySent, reason, theirs),
		gorm.Expr("DELETE FROM inbox_items WHERE ?", s.in("owner", texts)),
		gorm.Expr("DELETE FROM private_links WHERE ?", theirs),
		gorm.Expr("DELETE FROM read_marks WHERE reader = ?", user),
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
