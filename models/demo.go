package models

import (
	"context"
	"time"

	"github.com/docket-project/docket/notify"
)

// HasSchema reports whether any migration has run.
func (s *Store) HasSchema(ctx context.Context) bool {
	return s.read(ctx).Migrator().HasTable(&Property{})
}

// IsUnused reports whether nobody has stored anything. It also reads a schema that is not up to date.
func (s *Store) IsUnused(ctx context.Context) (bool, error) {
	for _, table := range []string{"entities", "tokens", "requests", "hooks", "notifications", "subscriptions", "actors"} {
		if !s.read(ctx).Migrator().HasTable(table) {
			continue
		}
		if used, err := scan[bool](s.read(ctx).Raw("SELECT EXISTS (SELECT 1 FROM " + table + ")")); used || err != nil {
			return false, err
		}
	}
	return true, nil
}

// FirstRequestAbout returns when the first request about a topic was made, or the zero time.
func (s *Store) FirstRequestAbout(ctx context.Context, topic notify.Ref) (time.Time, error) {
	first, err := all[Request](s.read(ctx).Select("created_at").Where("topic = ?", topic).Order("number").Limit(1))
	if len(first) == 0 {
		return time.Time{}, err
	}
	return first[0].CreatedAt, err
}

// Setup is what lets someone into Docket, or has Docket send to them.
type Setup struct {
	Tokens        []Token
	Subscriptions []Subscription
	Preferences   []Preference
	Hooks         []Hook
	Actors        []Actor
}

// SetupBetween returns what was set up between two times, and is still in force.
// Of the preferences, it reads those of some owners.
func (s *Store) SetupBetween(ctx context.Context, from, until time.Time, owners []notify.Ref) (a Setup, err error) {
	for _, part := range []struct {
		rows      any
		when      string
		condition any
	}{
		{&a.Tokens, "created_at", "revoked_at IS NULL"},
		{&a.Subscriptions, "created_at", map[string]any{"state": SubscriptionActive}},
		{&a.Preferences, "updated_at", s.in("owner", refTexts(owners))},
		{&a.Hooks, "updated_at", "1 = 1"},
		{&a.Actors, "created_at", "1 = 1"},
	} {
		if err == nil {
			err = s.read(ctx).Where(part.when+" >= ? AND "+part.when+" < ?", utc(from), utc(until)).Where(part.condition).Find(part.rows).Error
		}
	}
	return a, err
}

// DeleteAllSessions signs everyone out, and ends every sign-in link.
func (s *Store) DeleteAllSessions(ctx context.Context) error {
	return s.write(ctx).Exec("DELETE FROM sessions").Error
}
