package subscription

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Stats counts a subscription's deliveries, as far back as they are kept.
type Stats struct {
	Attempts   int `json:"attempts"`
	Successful int `json:"successful"`
	Failed     int `json:"failed"`
	Retrying   int `json:"retrying"`
	Pending    int `json:"pending"`
	Skipped    int `json:"skipped"`
	// FilterErrors counts the events on which the query could not be evaluated.
	FilterErrors    int64  `json:"filter_errors"`
	LastFilterError string `json:"last_filter_error,omitempty"`
}

func deliveriesTo(id string) models.DeliveryQuery {
	return models.DeliveryQuery{Recipients: []notify.Ref{refOf(id)}}
}

// Stats returns a subscription's statistics.
func (s *Service) Stats(ctx context.Context, at Address) (Stats, error) {
	row, err := s.find(ctx, at)
	if err != nil {
		return Stats{}, err
	}
	n, err := s.Store.CountDeliveries(ctx, deliveriesTo(at.ID))
	if err != nil {
		return Stats{}, err
	}
	attempts, err := s.Store.CountAttempts(ctx, deliveriesTo(at.ID))
	return Stats{
		attempts, n[models.DeliverySent], n[models.DeliveryFailed], n[models.DeliveryRetrying], n[models.DeliveryPending], n[models.DeliverySkipped],
		row.FilterErrors, row.FilterError,
	}, err
}

// Deliveries returns a subscription's attempt log.
func (s *Service) Deliveries(ctx context.Context, at Address, status string, page models.Page) (models.List[delivery.View], error) {
	if _, err := s.find(ctx, at); err != nil {
		return models.List[delivery.View]{}, err
	}
	q := deliveriesTo(at.ID)
	q.Status = status
	return s.Sender.Find(ctx, q, page)
}

// Ping is what an endpoint answered to a test.
type Ping struct {
	OK       bool         `json:"ok"`
	Code     int          `json:"code,omitempty"`
	Response string       `json:"response,omitempty"`
	Cause    notify.Cause `json:"cause,omitempty"`
	Detail   string       `json:"detail,omitempty"`
}

// Ping sends a signed test payload now, and does not retry it. If a parked
// endpoint answers, its next probe is brought forward.
func (s *Service) Ping(ctx context.Context, at Address) (Ping, error) {
	row, err := s.find(ctx, at)
	if err != nil {
		return Ping{}, err
	}
	sub, id := s.enliven(*row, nil), uuid.NewString()
	payload, err := envelope(sub, id, s.Store.Now(), `{"event_type":"PING"}`)
	if err = cmp.Or(sub.broken, err); err != nil {
		return Ping{}, err
	}
	receipt, err := s.post(ctx, sub, id, payload)
	ping := Ping{OK: err == nil, Code: receipt.Status, Response: receipt.Response}
	if failure, ok := errors.AsType[*notify.Failure](err); ok {
		ping.Cause, ping.Detail, err = failure.Cause, failure.Detail, nil
	}
	if ping.OK && row.ProbeAt != nil {
		_, err = s.change(ctx, at, func(*models.Subscription, Definition, secrets) error { return nil })
	}
	return ping, err
}

func (s *Service) replayable(ctx context.Context, at Address) error {
	row, err := s.find(ctx, at)
	if err == nil && row.State == models.SubscriptionDisabled {
		return fault.Conflict("This subscription is disabled. Resume it first.")
	}
	return err
}

// ReplayOne sends a delivery again, under the same id.
func (s *Service) ReplayOne(ctx context.Context, at Address, deliveryID string) error {
	if err := s.replayable(ctx, at); err != nil {
		return err
	}
	d, err := s.Store.Delivery(ctx, deliveryID)
	if err == nil && d.Recipient != refOf(at.ID) {
		err = fault.NotFound("There is no delivery %.80q.", deliveryID)
	}
	if err != nil {
		return err
	}
	return s.Sender.Retry(ctx, deliveryID, true)
}

// Replay retries what has failed since a time, and counts that. It also has the
// events since then matched again, which sends those that were missed.
func (s *Service) Replay(ctx context.Context, at Address, since time.Time) (int, error) {
	if err := s.replayable(ctx, at); err != nil {
		return 0, err
	}
	q := deliveriesTo(at.ID)
	q.Since = since
	retried, err := s.Sender.RetryFailed(ctx, q)
	if err != nil {
		return retried, err
	}
	return retried, s.Store.Tx(ctx, func(ctx context.Context) error { return s.owe(ctx, []string{at.ID}, since, s.Store.Now(), 0) })
}

// Trial asks what a query gives on a document, on an event as it would be
// published, or on a stored bundle event. Without any, the newest is used.
type Trial struct {
	Query       string                       `json:"jmespath_query"`
	Attachments map[string]bundle.Attachment `json:"attachments,omitempty"`
	Document    json.RawMessage              `json:"document,omitempty"`
	Event       *bundle.Event                `json:"event,omitempty"`
	EventID     string                       `json:"event_id,omitempty"`
}

// Verdict is a trial's outcome.
type Verdict struct {
	Matches bool `json:"matches"`
	Result  any  `json:"result"`
	// Error is why the query could not be evaluated, which is no match.
	Error       string          `json:"error,omitempty"`
	Attachments json.RawMessage `json:"attachments,omitempty"`
	EventID     string          `json:"event_id,omitempty"`
}

// DryRun evaluates a query, and sends nothing.
func (s *Service) DryRun(ctx context.Context, replica string, t Trial) (v Verdict, err error) {
	query, err := compileQuery(t.Query)
	if err != nil {
		return v, err
	}
	attachments, err := bundle.CompileAttachments(t.Attachments)
	if err != nil {
		return v, err
	}
	switch {
	case t.Event != nil:
		t.Event.Replica = cmp.Or(t.Event.Replica, replica)
		if err = t.Event.Validate(); err == nil {
			t.Document = t.Event.Document()
		}
	case t.Document == nil:
		v.EventID, t.Document, err = s.storedDocument(ctx, replica, t.EventID)
	}
	if err != nil {
		return v, err
	}
	document, err := filter.Parse(t.Document)
	if err != nil {
		return v, fault.InvalidField("document", "%v", err)
	}
	if v.Result, err = query.Search(document); err == nil {
		v.Matches, err = query.Matches(document)
	}
	if err != nil {
		v.Error = err.Error()
	}
	v.Attachments, err = attachments.Resolve(document)
	return v, err
}

// storedDocument offers only bundle events, which every subscriber may read.
func (s *Service) storedDocument(ctx context.Context, replica, id string) (string, []byte, error) {
	candidates, err := s.Store.Notifications(ctx, []string{id})
	if id == "" {
		candidates, err = s.Store.RecentEvents(ctx, time.Unix(0, 0), 1000)
	}
	for _, event := range candidates {
		var about summary
		if event.Source == models.WorkEvent && input.JSON([]byte(event.Resolved), &about) == nil && about.Replica == replica {
			documents, err := s.Store.Contexts(ctx, []string{event.ID})
			return event.ID, []byte(documents[event.ID]), err
		}
	}
	return "", nil, cmp.Or[error](err, fault.NotFound("There is no such bundle event in the replica %s. Give a document or an event.", replica))
}
