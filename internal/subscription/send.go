package subscription

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// PerEndpoint is how many sends one process has under way to one subscription.
const PerEndpoint = 8

// Route implements [delivery.Courier].
func (s *Service) Route(d *models.Delivery) destination.Route {
	return destination.Route{ID: d.Recipient.ID, Calls: PerEndpoint, Health: true}
}

// Prepare implements [delivery.Courier].
func (s *Service) Prepare(ctx context.Context, page []*models.Delivery, notifications map[string]*models.Notification) (delivery.Send, error) {
	if _, err := s.current(ctx); err != nil {
		return nil, err
	}
	events, err := s.Store.Events(ctx, slices.Collect(maps.Values(notifications)))
	owners := s.ownersOf(page)
	return func(ctx context.Context, d *models.Delivery) (notify.Receipt, error) {
		sub := s.cached(d.Recipient.ID)
		if sub == nil {
			return notify.Receipt{}, &notify.Skip{Reason: reasonDeleted}
		}
		event, readable := events[d.NotificationID]
		if !readable {
			return notify.Receipt{}, &notify.Failure{Cause: notify.CauseInternal, Detail: "The event cannot be read.", Permanent: true}
		}
		payload, err := s.payload(ctx, sub, owners, notifications[d.NotificationID].Type, event, d)
		if models.Unavailable(err) {
			err = &delivery.NotAttempted{Err: err}
		}
		if err != nil {
			return notify.Receipt{}, err
		}
		return s.post(ctx, sub, d.ID, payload)
	}, err
}

// payload returns what a subscription's owner may have of an event now.
func (s *Service) payload(ctx context.Context, sub *live, owners *owners, typ string, event models.Event, d *models.Delivery) ([]byte, error) {
	if blocked, err := owners.blocked(ctx, sub.Owner); blocked {
		return nil, &notify.Skip{Reason: "directory: the subscription's owner is blocked"}
	} else if err = cmp.Or(err, sub.broken, sub.locked); err != nil {
		return nil, err
	}
	if family := familyOf(typ); family != FamilyBundle {
		documents, err := s.Store.Contexts(ctx, []string{event.ID})
		if err != nil {
			return nil, err
		}
		document, err := s.visibleTo(ctx, sub.Owner, family, event.Subject, documents[event.ID])
		if err != nil {
			return nil, err
		}
		if document == "" {
			return nil, &notify.Skip{Reason: "access: the subscription's owner may no longer read this"}
		}
		return envelope(sub, d.ID, event.HappenedAt, document)
	}
	attachments, err := s.Store.DeliveryData(ctx, d)
	if err != nil {
		return nil, err
	}
	notice := bundle.Notice{
		API: s.BundleAPI, TransactionID: d.ID, SubscriptionID: sub.ID, Type: bundle.Type(typ),
		UUID: event.Subject, Version: event.Version, At: event.HappenedAt, Attachments: json.RawMessage(attachments),
	}
	if sub.Query != nil {
		notice.Query = *sub.Query
	}
	payload, err := notice.Payload()
	if errors.Is(err, bundle.ErrNoVersion) {
		err = &notify.Skip{Reason: "event: " + err.Error()}
	}
	return payload, err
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
	for name, value := range keys.Headers {
		header.Set(name, value)
	}
	// DSS's header has room for one signature, so it stays with the old secret through the overlap.
	keyID, dssSecret := keys.PreviousKeyID, keys.Previous
	if !keys.PreviousUntil.After(s.Store.Now()) {
		keyID, dssSecret, keys.Previous = sub.KeyID, keys.Secret, ""
	}
	if dssSecret != "" {
		outbound.SignDSS(header, keyID, dssSecret, now, body)
	}
	outbound.SignStandard(header, id, now, body, keys.Secret, keys.Previous)
	receipt, err := s.Outbound.Deliver(ctx, outbound.Request{Method: sub.Method, URL: sub.CallbackURL, Header: header, Body: body})
	receipt.Response = keys.Headers.hideIn(receipt.Response)
	return receipt, err
}
