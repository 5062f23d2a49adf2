package models

import (
	"context"
	"encoding/json"
	"time"

	"gorm.io/gorm"
)

// Event is what subscribers filter: a change to a bundle, a request or an
// endorsement. It has the id of the notification that carries it. That has
// the event's type, and reads the event's document as its Context.
type Event struct {
	ID string
	// Subject is the id of the bundle, request or record. Only a bundle has a Replica and a Version.
	Replica, Subject, Version string
	HappenedAt                time.Time
}

// NewEvent is an event with its type and its JSON document.
type NewEvent struct {
	Event
	Type, Document string
}

// AddEvents stores events with their notifications. One whose id is already stored is left as it is.
func (s *Store) AddEvents(ctx context.Context, added ...NewEvent) error {
	if len(added) == 0 {
		return nil
	}
	if s.postgres && !InTx(ctx) {
		return s.addEventsAtOnce(ctx, added)
	}
	notifications := make([]*Notification, len(added))
	for i, e := range added {
		notifications[i] = &Notification{ID: e.ID, Type: e.Type, Source: WorkEvent, ResourceID: e.Subject, EventID: e.Version}
	}
	return s.Tx(ctx, func(ctx context.Context) error {
		if err := eventColumns.insert(ctx, s, added); err != nil {
			return err
		}
		return s.AddNotifications(ctx, notifications...)
	})
}

// addEventsAtOnce does the same in one round trip, where a transaction takes five.
func (s *Store) addEventsAtOnce(ctx context.Context, added []NewEvent) error {
	now := s.Now()
	columns := eventColumns.with(text("type", func(e *NewEvent) string { return e.Type }))
	var args []any
	for _, c := range columns.columns {
		args = append(args, array{c.array(added), c.sqlType})
	}
	work, err := scanEach(s.write(ctx).Raw(`
		WITH v (`+columns.names()+`) AS (SELECT * FROM unnest(?, ?, ?, ?, ?, ?, ?)),
		e AS (INSERT INTO events (`+eventColumns.names()+`) SELECT `+eventColumns.names()+` FROM v ON CONFLICT DO NOTHING),
		n AS (
			INSERT INTO notifications (id, type, source, status, reason, context, resolved, actor, request_id, resource_id, event_id, workflow_id, created_at)
			SELECT id, type, 'event', 'pending', '', '', '', '', '', subject, version, '', ? FROM v ON CONFLICT DO NOTHING)
		INSERT INTO outbox (kind, ref, revision, due_at, created_at) SELECT 'event', id, 0, ?, ? FROM v RETURNING id, ref`,
		append(args, now, now.Add(headStart), now)...), func(o *Outbox) []any {
		o.Kind, o.DueAt, o.CreatedAt = WorkEvent, now.Add(headStart), now
		return []any{&o.ID, &o.Ref}
	})
	if err == nil && s.Enqueued != nil {
		s.Enqueued(work)
	}
	return err
}

// wholeContext is a notification's Context, which for an event is kept in the event's row.
const wholeContext = "CASE WHEN context = '' THEN coalesce((SELECT document FROM events WHERE events.id = notifications.id), '') ELSE context END"

// Events returns, by id, the events that some notifications carry. Any that cannot be read is left out.
func (s *Store) Events(ctx context.Context, notifications []*Notification) (map[string]Event, error) {
	ids, events := make([]string, len(notifications)), make(map[string]Event, len(notifications))
	for i, n := range notifications {
		ids[i] = n.ID
		if e, ok := firstReleaseEvent(n); ok {
			events[n.ID] = e
		}
	}
	rows, err := scanEach(s.read(ctx).Raw("SELECT id, replica, subject, version, happened_at FROM events WHERE ?", s.in("id", ids)),
		func(e *Event) []any { return []any{&e.ID, &e.Replica, &e.Subject, &e.Version, &e.HappenedAt} })
	for _, e := range rows {
		events[e.ID] = e
	}
	return events, err
}

// firstReleaseEvent reads an event that was stored in its notification's own columns.
func firstReleaseEvent(n *Notification) (Event, bool) {
	var summary struct {
		Replica string    `json:"replica"`
		At      time.Time `json:"at"`
	}
	if n.Resolved == "" || n.Source != WorkEvent || json.Unmarshal([]byte(n.Resolved), &summary) != nil || summary.At.IsZero() {
		return Event{}, false
	}
	return Event{n.ID, summary.Replica, n.ResourceID, n.EventID, summary.At}, true
}

func (s *Store) eventNotifications(ctx context.Context) *gorm.DB {
	return s.read(ctx).Model(&Notification{}).Omit("context").Where("source = ?", WorkEvent)
}

// RecentEvents returns the notifications of the newest events since a time, without their documents.
func (s *Store) RecentEvents(ctx context.Context, since time.Time, limit int) ([]Notification, error) {
	return all[Notification](s.eventNotifications(ctx).Where("created_at >= ?", utc(since)).Order("created_at DESC, id DESC").Limit(limit))
}

// EventsAbout returns the notifications of a subject's events, oldest first, without their documents.
func (s *Store) EventsAbout(ctx context.Context, resourceID string) ([]Notification, error) {
	return all[Notification](s.eventNotifications(ctx).Where("resource_id = ?", resourceID).Order("created_at, id"))
}

var eventColumns = table[NewEvent]{"events", []column[NewEvent]{
	text("id", func(e *NewEvent) string { return e.ID }),
	text("replica", func(e *NewEvent) string { return e.Replica }),
	text("subject", func(e *NewEvent) string { return e.Subject }),
	text("version", func(e *NewEvent) string { return e.Version }),
	moment("happened_at", func(e *NewEvent) *time.Time { return &e.HappenedAt }),
	text("document", func(e *NewEvent) string { return e.Document }),
}}
