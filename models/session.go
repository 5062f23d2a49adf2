package models

import (
	"context"
	"time"

	"github.com/docket-project/docket/notify"
)

// The kinds of session. A link is one that no browser has taken up yet.
const (
	SessionBrowser    = "browser"
	SessionMailedLink = "mailed-link"
	SessionMintedLink = "minted-link"
)

// Session is someone's right to use the pages. Nothing in it lets its reader in.
type Session struct {
	// ID is the hash of a browser's cookie, or the name that a link is sealed around.
	ID, Kind string
	Subject  notify.Ref `gorm:"type:text"`
	// TokenID names the stored token that began it. Proof ties it to the configured one instead.
	TokenID, Proof string
	ExpiresAt      time.Time
}

// AddSession stores a session, and removes those that have expired.
func (s *Store) AddSession(ctx context.Context, row *Session) error {
	if err := s.write(ctx).Where("expires_at <= ?", s.Now()).Delete(&Session{}).Error; err != nil {
		return err
	}
	return s.write(ctx).Create(row).Error
}

// Session reads a session that has not expired.
func (s *Store) Session(ctx context.Context, id string) (*Session, error) {
	return one[Session](s.read(ctx).Where("id = ? AND expires_at > ?", id, s.Now()), "session", "")
}

// CountSessions counts a subject's unexpired sessions of one kind.
func (s *Store) CountSessions(ctx context.Context, subject notify.Ref, kind string) (int, error) {
	var n int64
	err := s.read(ctx).Model(&Session{}).Where("subject = ? AND kind = ? AND expires_at > ?", subject.String(), kind, s.Now()).Count(&n).Error
	return int(n), err
}

// DeleteSession reports whether it removed a session. Of racing calls, one does.
func (s *Store) DeleteSession(ctx context.Context, id string) (bool, error) {
	result := s.write(ctx).Where("id = ?", id).Delete(&Session{})
	return result.RowsAffected > 0, result.Error
}

// DeleteSessionsOf ends all of a subject's sessions and links.
func (s *Store) DeleteSessionsOf(ctx context.Context, subject notify.Ref) error {
	return s.write(ctx).Where("subject = ?", subject.String()).Delete(&Session{}).Error
}
