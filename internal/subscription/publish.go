package subscription

import (
	"context"
	"maps"
	"time"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func bundleEvent(id string, e bundle.Event, at time.Time) models.NewEvent {
	return models.NewEvent{
		Event: models.Event{ID: id, Replica: e.Replica, Subject: string(e.UUID), Version: string(e.Version), HappenedAt: at},
		Type:  string(e.Type), Document: string(e.Document()),
	}
}

// store commits events. A lone one shares its commit with those of other callers.
func (s *Service) store(ctx context.Context, events []models.NewEvent) (ids []string, err error) {
	const large = 256 << 10
	for _, event := range events {
		ids = append(ids, event.ID)
	}
	if len(events) == 1 && !models.InTx(ctx) && len(events[0].Document) < large {
		return ids, s.publishes.Write(ctx, events[0])
	}
	return ids, s.Store.AddEvents(ctx, events...)
}

// eventsOf returns the events that some notifications carry, by id.
func (s *Service) eventsOf(ctx context.Context, rows []models.Notification) (map[string]models.Event, error) {
	notifications := make([]*models.Notification, len(rows))
	for i := range rows {
		notifications[i] = &rows[i]
	}
	return s.Store.Events(ctx, notifications)
}

// PublishBundle records what happened to a bundle. A tombstone of all versions
// becomes one event for each: those that it lists, or else those that Docket has seen.
// If there are none, it is recorded but sent to nobody, and warning says so.
func (s *Service) PublishBundle(ctx context.Context, e bundle.Event) (ids []string, warning string, err error) {
	if err := e.Validate(); err != nil {
		return nil, "", err
	}
	if e.Version == "" && len(e.Versions) == 0 {
		told, err := s.historyOf(ctx, e.Replica, e.UUID)
		if err != nil {
			return nil, "", err
		}
		if e.Versions = told.Live(); len(e.Versions) == 0 {
			warning = "No subscriber is told, since " + bundle.ErrNoVersion.Error() + ". Publish it again with its versions."
		}
	}
	var events []models.NewEvent
	for _, one := range e.Split() {
		events = append(events, bundleEvent(models.NewID(), one, s.Store.Now()))
	}
	ids, err = s.store(ctx, events)
	return ids, warning, err
}

// historyOf reads what the stored events say of a bundle.
func (s *Service) historyOf(ctx context.Context, replica string, id input.ID) (bundle.History, error) {
	rows, err := s.Store.EventsAbout(ctx, string(id))
	if err != nil {
		return nil, err
	}
	events, err := s.eventsOf(ctx, rows)
	told := bundle.History{}
	for _, n := range rows {
		if past := events[n.ID]; past.Replica == replica {
			told.Add(input.ID(past.Version), bundle.Type(n.Type))
		}
	}
	return told, err
}

// Event is something other than a bundle's change that subscribers may name.
type Event struct {
	// Type is a family, a dot and a name.
	Type string
	// ResourceID is what the family's reader is asked about.
	ResourceID string
	// Fields go into the document that filters search, and into the payload.
	Fields notify.Object
}

// Publish records an event in the caller's transaction, if anyone names such events.
func (s *Service) Publish(ctx context.Context, e Event) error {
	if named, err := s.Store.OthersNamed(ctx); err != nil || !named {
		return err
	}
	document := notify.Object{"event_type": e.Type}
	maps.Copy(document, e.Fields)
	return s.Store.AddEvents(ctx, models.NewEvent{
		Event: models.Event{ID: models.NewID(), Subject: e.ResourceID, HappenedAt: s.Store.Now()}, Type: e.Type, Document: input.Encode(document),
	})
}
