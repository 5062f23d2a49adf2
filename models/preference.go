package models

import (
	"context"
	"time"

	"github.com/docket-project/docket/notify"
)

// Preference is what a user, guest or community has chosen about its messages.
// It is apart from the directory, so that the host's updates leave it alone.
type Preference struct {
	Owner notify.Ref `gorm:"primaryKey;type:text"`
	// Body is a JSON object.
	Body string
	// Sealed is the encrypted URL of a chat channel, or "".
	Sealed    string
	UpdatedAt time.Time `gorm:"autoUpdateTime:false"`
}

// Preferences returns what those of owners have chosen who have chosen anything.
func (s *Store) Preferences(ctx context.Context, owners []notify.Ref) ([]Preference, error) {
	return all[Preference](s.read(ctx).Where(s.in("owner", refTexts(owners))))
}

// PutPreference stores an owner's choices.
func (s *Store) PutPreference(ctx context.Context, p *Preference) error {
	p.UpdatedAt = s.Now()
	return upsert(s.write(ctx), p)
}

// DeletePreference forgets an owner's choices.
func (s *Store) DeletePreference(ctx context.Context, owner notify.Ref) error {
	return s.write(ctx).Where("owner = ?", owner).Delete(&Preference{}).Error
}
