package models

import (
	"context"
	"time"

	"github.com/docket-project/docket/notify"
)

// Actor is a registered COAR Notify service.
type Actor struct {
	ID, Name, Description string
	// URIs are the ids under which it may write.
	URIs      []string `gorm:"column:uris;serializer:json"`
	InboxURL  string
	AllowFrom []string `gorm:"serializer:json"`
	Members   []string `gorm:"serializer:json"`
	// Communities and Records, unless both are empty, are all that it may write about.
	Communities []string `gorm:"serializer:json"`
	Records     []string `gorm:"serializer:json"`
	// Kinds are what it can be asked for. With none listed, that is everything.
	Kinds      []string `gorm:"serializer:json"`
	NeedsDOI   bool     `gorm:"column:needs_doi"`
	SecretHash string
	// Sealed is the token for its inbox, which may be empty.
	Sealed    string
	CreatedAt time.Time
}

// Ref points at the actor's entry in the directory.
func (a *Actor) Ref() notify.Ref { return notify.Ref{Kind: notify.KindActor, ID: a.ID} }

// Actor reads an actor.
func (s *Store) Actor(ctx context.Context, id string) (*Actor, error) {
	return one[Actor](s.read(ctx).Where("id = ?", id), "actor", id)
}

// LockActor reads an actor in order to change it.
func (s *Store) LockActor(ctx context.Context, id string) (*Actor, error) {
	return one[Actor](s.locked(ctx).Where("id = ?", id), "actor", id)
}

// AllActors returns every actor, oldest first.
func (s *Store) AllActors(ctx context.Context) ([]Actor, error) {
	return all[Actor](s.read(ctx).Order("id"))
}

// Actors lists actors by name.
func (s *Store) Actors(ctx context.Context, page Page) (List[Actor], error) {
	return paged[Actor](s.read(ctx), "name, id", page)
}

// PutActor stores an actor, and renames it in its endorsements.
func (s *Store) PutActor(ctx context.Context, a *Actor) error {
	if a.Kinds == nil {
		a.Kinds = []string{}
	}
	if err := upsert(s.write(ctx), a); err != nil {
		return err
	}
	return s.write(ctx).Model(&Endorsement{}).Where("actor_id = ? AND actor_name <> ?", a.ID, a.Name).Update("actor_name", a.Name).Error
}

// DeleteActor removes an actor. Its messages and endorsements stay.
func (s *Store) DeleteActor(ctx context.Context, id string) error {
	return s.write(ctx).Where("id = ?", id).Delete(&Actor{}).Error
}

// DeleteTokensNamed removes a subject's tokens of one name that expire by some time.
func (s *Store) DeleteTokensNamed(ctx context.Context, subject notify.Ref, name string, by time.Time) error {
	return s.write(ctx).Where("subject = ? AND name = ? AND expires_at <= ?", subject, name, utc(by)).Delete(&Token{}).Error
}
