package models

import (
	"context"

	"github.com/docket-project/docket/notify"
)

// PrivateLink is a link that lets its holder in, such as PASS's invitation. It is
// kept apart from its notification's context, which every recipient's template can read.
type PrivateLink struct {
	NotificationID string
	// Recipient is the only one to get it. It is zero until it is known who that is.
	Recipient notify.Ref `gorm:"type:text"`
	Sealed    string
}

// PutPrivateLink stores a notification's link. One that has its recipient is not replaced.
func (s *Store) PutPrivateLink(ctx context.Context, l PrivateLink) error {
	return s.write(ctx).Exec(`INSERT INTO private_links (notification_id, recipient, sealed) VALUES (?, ?, ?)
		ON CONFLICT (notification_id) DO UPDATE SET recipient = excluded.recipient, sealed = excluded.sealed WHERE private_links.recipient = ''`,
		l.NotificationID, l.Recipient, l.Sealed).Error
}

// PrivateLink reads a notification's link. It is zero if there is none.
func (s *Store) PrivateLink(ctx context.Context, notificationID string) (PrivateLink, error) {
	rows, err := all[PrivateLink](s.read(ctx).Where("notification_id = ?", notificationID))
	if len(rows) == 0 {
		return PrivateLink{}, err
	}
	return rows[0], err
}

// DeletePrivateLink removes a notification's link, if it has one.
func (s *Store) DeletePrivateLink(ctx context.Context, notificationID string) error {
	return s.write(ctx).Exec("DELETE FROM private_links WHERE notification_id = ?", notificationID).Error
}
