package subscription

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Concurrency implements [delivery.Courier]. The limit that matters is each endpoint's.
func (s *Service) Concurrency(d *models.Delivery) int {
	if models.WorkFor(d.WorkflowID).Kind == models.WorkEndpoint {
		return PerEndpoint
	}
	return 1024
}

// Prepare implements [delivery.Courier].
func (s *Service) Prepare(ctx context.Context, _ []*models.Delivery, events map[string]*models.Notification) (delivery.Send, error) {
	_, err := s.current(ctx)
	return func(ctx context.Context, d *models.Delivery) (notify.Receipt, error) {
		return s.attempt(ctx, events[d.NotificationID], d)
	}, err
}

func (s *Service) attempt(ctx context.Context, event *models.Notification, d *models.Delivery) (notify.Receipt, error) {
	id := d.Recipient.ID
	endpoint := models.WorkEndpoint.WorkflowID(id)
	leave := &delivery.Handover{WorkflowID: endpoint}
	sub := s.cached(id)
	if sub == nil {
		return notify.Receipt{}, &notify.Skip{Reason: reasonDeleted}
	}
	if !s.mayTry(sub, d.WorkflowID == endpoint) || !sub.lane.enter(d.WorkflowID == endpoint) {
		return notify.Receipt{}, leave
	}
	defer sub.lane.leave()
	// The endpoint may have been parked while this waited.
	if sub = s.cached(id); sub == nil || !s.mayTry(sub, d.WorkflowID == endpoint) {
		return notify.Receipt{}, leave
	}
	if sub.broken != nil {
		return notify.Receipt{}, sub.broken
	}
	payload, err := s.payload(sub, event, d)
	if err != nil {
		return notify.Receipt{}, err
	}
	receipt, err := s.post(ctx, sub, d.ID, payload)
	if models.WorkFor(d.WorkflowID).Kind != models.WorkDelivery {
		sub.lane.note(err == nil)
	}
	return receipt, err
}

// mayTry reports whether an attempt is in order. While an endpoint is parked,
// only its own workflow tries it, and only when a probe is due.
func (s *Service) mayTry(sub *live, byEndpoint bool) bool {
	if sub.ProbeAt != nil {
		return byEndpoint && sub.State != models.SubscriptionPaused && !sub.ProbeAt.After(s.Store.Now())
	}
	return sub.State != models.SubscriptionPaused && !gone(&sub.Subscription)
}

func (s *Service) payload(sub *live, event *models.Notification, d *models.Delivery) ([]byte, error) {
	var about summary
	if err := json.Unmarshal([]byte(event.Resolved), &about); err != nil {
		return nil, err
	}
	if familyOf(event.Type) != FamilyBundle {
		return envelope(sub, d.ID, about.At, d.Data)
	}
	notice := bundle.Notice{
		API: s.BundleAPI, TransactionID: d.ID, SubscriptionID: sub.ID, Type: bundle.Type(event.Type),
		UUID: event.ResourceID, Version: event.EventID, At: about.At, Attachments: json.RawMessage(d.Data),
	}
	if sub.Query != nil {
		notice.Query = *sub.Query
	}
	return notice.Payload()
}

// envelope gives a document the fields that every payload has.
func envelope(sub *live, id string, at time.Time, document string) ([]byte, error) {
	fields, err := input.Object(document)
	if err != nil || fields == nil {
		return nil, &notify.Failure{Cause: notify.CauseInternal, Detail: "The event's document is gone.", Permanent: true}
	}
	fields["transaction_id"], fields["subscription_id"], fields["event_timestamp"] = id, sub.ID, bundle.FormatVersion(at)
	if sub.Query != nil {
		fields["jmespath_query"] = *sub.Query
	}
	return []byte(input.Encode(fields)), nil
}

func (s *Service) post(ctx context.Context, sub *live, id string, payload []byte) (notify.Receipt, error) {
	body, contentType, err := sub.encoding().Encode(payload)
	if err != nil {
		return notify.Receipt{}, err
	}
	header, now, keys := http.Header{"Content-Type": {contentType}}, time.Now(), sub.keys
	// DSS's header has room for one signature, so it stays with the old secret through the overlap.
	keyID, dssSecret := keys.PreviousKeyID, keys.Previous
	if !keys.PreviousUntil.After(s.Store.Now()) {
		keyID, dssSecret, keys.Previous = sub.KeyID, keys.Secret, ""
	}
	if dssSecret != "" {
		outbound.SignDSS(header, keyID, dssSecret, now, body)
	}
	outbound.SignStandard(header, id, now, body, keys.Secret, keys.Previous)
	return s.Outbound.Deliver(ctx, outbound.Request{Method: sub.Method, URL: sub.CallbackURL, Header: header, Body: body})
}
