package models

import (
	"context"
	"encoding/json"
	"strconv"
	"time"
)

// Replay is a span of stored events that some subscriptions have yet to be matched against.
type Replay struct {
	ID            int64
	Subscriptions []string `gorm:"serializer:json"`
	// The span runs from just after the event (FromAt, AfterID) to UntilAt.
	FromAt  time.Time
	AfterID string
	UntilAt time.Time
	// Deferred says that nobody asked for it: it catches paused and parked
	// endpoints up after a backlog. Until DueAt it gives way to new events.
	Deferred bool
	DueAt    time.Time
	// Started says that its span can no longer grow.
	Started   bool
	CreatedAt time.Time
}

// TableName names the table.
func (Replay) TableName() string { return "replays" }

// Work returns the outbox row that starts a replay.
func (r *Replay) Work() Outbox { return Outbox{Kind: WorkReplay, Ref: strconv.FormatInt(r.ID, 10)} }

// SaveReplay inserts or updates a replay.
func (s *Store) SaveReplay(ctx context.Context, r *Replay) error {
	if r.FromAt = utc(r.FromAt); r.CreatedAt.IsZero() {
		r.CreatedAt = s.Now()
	}
	return s.write(ctx).Save(r).Error
}

// ExtendReplay adds r's span to a deferred replay for the same subscriptions
// that has not started. It reports whether there was one.
func (s *Store) ExtendReplay(ctx context.Context, r *Replay) (bool, error) {
	subscriptions, _ := json.Marshal(r.Subscriptions) // strings always encode
	from, until := utc(r.FromAt), utc(r.UntilAt)
	result := s.write(ctx).Exec(`
		UPDATE replays SET from_at = CASE WHEN from_at < ? THEN from_at ELSE ? END, until_at = CASE WHEN until_at > ? THEN until_at ELSE ? END
		WHERE deferred AND NOT started AND subscriptions = ?`, from, from, until, until, string(subscriptions))
	return result.RowsAffected > 0, result.Error
}

// Replay reads a replay.
func (s *Store) Replay(ctx context.Context, id int64) (*Replay, error) {
	return one[Replay](s.read(ctx).Where("id = ?", id), "replay", strconv.FormatInt(id, 10))
}

// StartReplay keeps a replay's span from growing, and returns it as it then is.
func (s *Store) StartReplay(ctx context.Context, id int64) (*Replay, error) {
	if err := s.write(ctx).Exec("UPDATE replays SET started = true WHERE id = ?", id).Error; err != nil {
		return nil, err
	}
	return s.Replay(ctx, id)
}

// DeleteReplay removes a replay that is done.
func (s *Store) DeleteReplay(ctx context.Context, r *Replay) error {
	return s.write(ctx).Delete(r).Error
}

// EventsIn returns the notifications of a replay's first events, without their documents.
func (s *Store) EventsIn(ctx context.Context, r *Replay, limit int) ([]Notification, error) {
	return all[Notification](s.eventNotifications(ctx).Where("created_at BETWEEN ? AND ?", r.FromAt, r.UntilAt).
		Where("created_at > ? OR id > ?", r.FromAt, r.AfterID).Order("created_at, id").Limit(limit))
}
