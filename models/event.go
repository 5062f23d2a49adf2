package models

import (
	"context"
	"encoding/json"
	"time"

	"gorm.io/gorm"
)

// Event is what subscribers filter: a change to a bundle, a request or an
// endorsement. It has the id of the notification that carries it, whose Type
// is the event's and whose Context is the event's document.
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
	events, notifications := make([]Event, len(added)), make([]*Notification, len(added))
	for i, e := range added {
		events[i] = e.Event
		notifications[i] = &Notification{ID: e.ID, Type: e.Type, Source: WorkEvent, Context: e.Document, ResourceID: e.Subject, EventID: e.Version}
	}
	return s.Tx(ctx, func(ctx context.Context) error {
		if err := eventColumns.insert(ctx, s, events); err != nil {
			return err
		}
		return s.AddNotifications(ctx, notifications...)
	})
}

// Events returns, by id, the events that some notifications carry. Any that cannot be read is left out.
func (s *Store) Events(ctx context.Context, notifications []*Notification) (map[string]Event, error) {
	ids, events := make([]string, len(notifications)), make(map[string]Event, len(notifications))
	for i, n := range notifications {
		ids[i] = n.ID
		if e, ok := firstReleaseEvent(n); ok {
			events[n.ID] = e
		}
	}
	rows, err := all[Event](s.read(ctx).Where(s.in("id", ids)))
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

var eventColumns = table[Event]{"events", []column[Event]{
	text("id", func(e *Event) string { return e.ID }),
	text("replica", func(e *Event) string { return e.Replica }),
	text("subject", func(e *Event) string { return e.Subject }),
	text("version", func(e *Event) string { return e.Version }),
	moment("happened_at", func(e *Event) *time.Time { return &e.HappenedAt }),
}}
