package subscription

import (
	"context"
	"log/slog"
	"maps"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/storage"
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
func (s *Service) PublishBundle(ctx context.Context, e bundle.Event) (ids []string, err error) {
	if err := e.Validate(); err != nil {
		return nil, err
	}
	if e.Version == "" && len(e.Versions) == 0 {
		if e.Versions, err = s.liveVersions(ctx, e); err != nil {
			return nil, err
		}
	}
	var events []models.NewEvent
	for _, one := range e.Split() {
		events = append(events, bundleEvent(models.NewID(), one, s.Store.Now()))
	}
	return s.store(ctx, events)
}

func (s *Service) liveVersions(ctx context.Context, e bundle.Event) (versions []input.ID, err error) {
	history, err := s.Store.EventsAbout(ctx, string(e.UUID))
	if err != nil {
		return nil, err
	}
	events, err := s.eventsOf(ctx, history)
	alive := map[string]bool{}
	for _, n := range history {
		if past := events[n.ID]; past.Replica == e.Replica {
			alive[past.Version] = n.Type == string(bundle.Create)
		}
	}
	for version, is := range alive {
		if is {
			versions = append(versions, input.ID(version))
		}
	}
	return versions, err
}

// Ingest reads what storage changes mean from their buckets, and records that.
// The same change twice notifies once.
func (s *Service) Ingest(ctx context.Context, message storage.Message) (ids []string, err error) {
	if c := message.Confirmation; c != nil {
		slog.WarnContext(ctx, "SNS asks whether a topic may send here; if it is yours, open the URL", "topic", c.Topic, "url", c.URL)
	}
	for _, change := range message.Changes {
		bucket := s.Buckets[change.Replica]
		if bucket == nil {
			return nil, fault.New(http.StatusServiceUnavailable, "No bucket is set for the replica %s. Set DOCKET_BUCKET_AWS or DOCKET_BUCKET_GCP.", change.Replica)
		}
		found, skipped, err := storage.Events(ctx, bucket, change)
		if err != nil && fault.Status(err) == 0 {
			return nil, fault.New(http.StatusServiceUnavailable, "The bucket could not be read, so send this again later: %.300v", err)
		} else if err != nil {
			return nil, err
		}
		for _, file := range skipped {
			slog.WarnContext(ctx, "A bundle's file was left out", "key", change.Key, "file", file.Name, "reason", file.Reason)
		}
		at := change.At
		if at.IsZero() {
			at = s.Store.Now()
		}
		var events []models.NewEvent
		for _, e := range found {
			events = append(events, bundleEvent(uuid.NewSHA1(uuid.NameSpaceURL, []byte(change.EventID(e))).String(), e, at))
		}
		stored, err := s.store(ctx, events)
		if err != nil {
			return nil, err
		}
		ids = append(ids, stored...)
	}
	return ids, nil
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
