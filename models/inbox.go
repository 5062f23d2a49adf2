package models

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/docket-project/docket/notify"
)

// InboxItem is a message in a user's in-app inbox. Its id is its delivery's.
type InboxItem struct {
	ID             string     `json:"id"`
	Owner          notify.Ref `json:"-" gorm:"type:text"`
	NotificationID string     `json:"notification"`
	Type           string     `json:"type"`
	RequestID      string     `json:"request,omitempty"`
	Subject        string     `json:"subject"`
	// Body is plain text.
	Body      string     `json:"body"`
	URL       string     `json:"url,omitempty"`
	ReadAt    *time.Time `json:"read_at"`
	CreatedAt time.Time  `json:"created"`
}

var inboxColumns = table[InboxItem]{"inbox_items", []column[InboxItem]{
	text("id", func(i *InboxItem) string { return i.ID }),
	text("owner", func(i *InboxItem) string { return i.Owner.String() }),
	text("notification_id", func(i *InboxItem) string { return i.NotificationID }),
	text("type", func(i *InboxItem) string { return i.Type }),
	text("request_id", func(i *InboxItem) string { return i.RequestID }),
	text("subject", func(i *InboxItem) string { return i.Subject }),
	text("body", func(i *InboxItem) string { return i.Body }),
	text("url", func(i *InboxItem) string { return i.URL }),
	moment("created_at", func(i *InboxItem) *time.Time { return &i.CreatedAt }),
}}

// AddInboxItems stores the items that are new.
func (s *Store) AddInboxItems(ctx context.Context, items []InboxItem) error {
	return inboxColumns.insert(ctx, s, items)
}

func inboxOf(db *gorm.DB, owner notify.Ref, unreadOnly bool) *gorm.DB {
	query := db.Model(&InboxItem{}).Where("owner = ?", owner)
	if unreadOnly {
		return query.Where("read_at IS NULL")
	}
	return query
}

// Inbox lists a user's items, newest first.
func (s *Store) Inbox(ctx context.Context, owner notify.Ref, unreadOnly bool, page Page) (List[InboxItem], error) {
	return paged[InboxItem](inboxOf(s.read(ctx), owner, unreadOnly), "id DESC", page)
}

// InboxItem reads one of a user's items.
func (s *Store) InboxItem(ctx context.Context, owner notify.Ref, id string) (*InboxItem, error) {
	return one[InboxItem](inboxOf(s.read(ctx), owner, false).Where("id = ?", id), "inbox item", id)
}

// Unread counts a user's unread items.
func (s *Store) Unread(ctx context.Context, owner notify.Ref) (int, error) {
	var n int64
	err := inboxOf(s.read(ctx), owner, true).Count(&n).Error
	return int(n), err
}

// MarkRead marks one of a user's items as read, or all of them if id is "".
func (s *Store) MarkRead(ctx context.Context, owner notify.Ref, id string) error {
	return whereGiven(inboxOf(s.write(ctx), owner, true), "id", id).Update("read_at", s.Now()).Error
}

// MarkReadAbout marks a user's items about a request as read. It writes only if there are any.
func (s *Store) MarkReadAbout(ctx context.Context, owner notify.Ref, requestID string) error {
	unread, err := scan[string](inboxOf(s.read(ctx), owner, true).Where("request_id = ?", requestID).Select("id").Limit(1))
	if err != nil || unread == "" {
		return err
	}
	return inboxOf(s.write(ctx), owner, true).Where("request_id = ?", requestID).Update("read_at", s.Now()).Error
}

// RetractComment takes a deleted comment out of inboxes. The news of the comment
// goes. The news of an action that it came with stays, under another body.
func (s *Store) RetractComment(ctx context.Context, requestID, commentID, body string) error {
	const items = `id IN (SELECT d.id FROM notifications n JOIN deliveries d ON d.notification_id = n.id
		WHERE n.request_id = ? AND n.request_id <> '' AND n.context LIKE ? AND `
	quoting := "%" + commentID + "%"
	if err := s.write(ctx).Where(items+"n.event_id = ?)", requestID, quoting, commentID).Delete(&InboxItem{}).Error; err != nil {
		return err
	}
	return s.write(ctx).Model(&InboxItem{}).Where(items+"n.event_id <> ?)", requestID, quoting, commentID).Update("body", body).Error
}
