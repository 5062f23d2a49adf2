// Package subscription matches events against subscribers' filters, and sends
// them signed webhooks, so that one dead endpoint does not cost the others.
package subscription

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/batch"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/internal/storage"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	// MaxPerOwner is how many subscriptions one owner may have in one replica.
	MaxPerOwner = 100
	overlap     = 24 * time.Hour
	// kindToken owns what a token without a user makes. It goes by name, so a token can be replaced.
	kindToken = "token"
)

// Service does everything to subscriptions and their events.
type Service struct {
	Store     *models.Store
	Auth      *auth.Service
	Directory *directory.Service
	Sender    *delivery.Sender
	Planner   *planning.Planner
	Links     *link.Maker
	Outbound  *outbound.Client
	// BundleAPI is the base of a payload's bundle_url.
	BundleAPI string
	// Buckets, by replica, are where storage events' bundles are read from.
	Buckets map[string]storage.Bucket
	// EventTypes are those that exist besides a bundle's.
	EventTypes []string
	// Readers, by family, say what a user may see of an event.
	Readers map[string]Reader

	cache     cache
	publishes *batch.Writer[models.NewEvent]
}

// Reader returns an event's JSON document as a user may see it now, or "" if they
// may not. It is asked when the event is matched, and again before each attempt.
type Reader func(ctx context.Context, user notify.Ref, resourceID, document string) (string, error)

// Ready prepares the service for use.
func (s *Service) Ready() *Service {
	s.Readers = map[string]Reader{}
	s.publishes = batch.NewWriter(200, func(ctx context.Context, events []models.NewEvent) error {
		return s.Store.AddEvents(ctx, events...)
	})
	s.publishes.Interval = 5 * time.Millisecond
	return s
}

// New asks for a subscription.
type New struct {
	Definition
	Secret  string  `json:"hmac_secret_key,omitempty"`
	Headers Headers `json:"headers,omitempty"`
	// Paused holds deliveries until it is false again, which also ends being disabled.
	Paused *bool `json:"paused,omitempty"`
}

// Address names a subscription, and who asks for it. An admin reaches any by its id.
type Address struct {
	Caller      auth.Caller
	Replica, ID string
}

func ownerOf(c auth.Caller) notify.Ref {
	if c.IsSystem() {
		return notify.Ref{Kind: kindToken, ID: c.TokenName}
	}
	return c.Ref
}

func (s *Service) find(ctx context.Context, at Address) (*models.Subscription, error) {
	row, err := s.Store.Subscription(ctx, at.ID)
	if fault.IsNotFound(err) || err == nil && (row.Replica != at.Replica || row.Owner != ownerOf(at.Caller) && !at.Caller.Has(auth.ScopeAdmin)) {
		// The tests of DSS's SDK look for the first three words.
		return nil, fault.NotFound("Cannot find subscription! You have none with the id %.80q in this replica.", at.ID)
	}
	return row, err
}

// Create stores a new subscription.
func (s *Service) Create(ctx context.Context, c auth.Caller, replica string, in New) (v View, err error) {
	row := &models.Subscription{ID: uuid.NewString(), Owner: ownerOf(c), Replica: replica, State: models.SubscriptionActive, CreatedAt: s.Store.Now()}
	if err := s.define(c, row, in, secrets{Secret: in.Secret, Headers: in.Headers}); err != nil {
		return v, err
	}
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		if _, err := s.Store.LockSubscriptions(ctx); err != nil {
			return err
		}
		others, err := s.Store.FindSubscriptions(ctx, row.Owner, replica, models.Page{Number: 1, Size: 1})
		if err != nil {
			return err
		}
		if others.Total >= MaxPerOwner {
			return fault.New(http.StatusNotAcceptable, "An owner may have at most %d subscriptions in a replica. Delete one first.", MaxPerOwner)
		}
		if err := s.Store.SaveSubscription(ctx, row); err != nil || row.State != models.SubscriptionPaused {
			return err
		}
		return s.Sender.Destinations.Change(ctx, row.ID, func(d *models.Destination) { d.Paused = true })
	})
	if err == nil {
		v, err = s.view(ctx, row)
	}
	v.Secret = in.Secret
	return v, err
}

func (s *Service) define(by auth.Caller, row *models.Subscription, in New, keys secrets) error {
	if keys.Secret != "" && in.KeyID == "" {
		in.KeyID = "hca-dss:" + row.ID
	}
	c, err := compile(in.Definition)
	if err != nil {
		return err
	}
	if err := s.Outbound.CheckURL(c.CallbackURL); err != nil {
		return fault.InvalidField("callback_url", "%v", err)
	}
	for _, t := range c.EventTypes {
		if family := familyOf(t); family != FamilyBundle && strings.TrimSuffix(t, ".*") != family && !slices.Contains(s.EventTypes, t) {
			return fault.InvalidField("event_types", "%.80q is not one of %s.", t, strings.Join(s.EventTypes, ", "))
		}
	}
	if c.namesOthers() && !by.IsUser() && !by.Has(auth.ScopeRequests) {
		return fault.Forbidden("Request and endorsement events need a user's token, or one with the scope %s.", auth.ScopeRequests)
	}
	if keys.Headers != nil { // otherwise the names stay as they are
		if keys.Headers, err = keys.Headers.clean(keys.Secret != ""); err != nil {
			return err
		}
		c.headerNames = keys.Headers.names()
	}
	s.pack(row, c.Definition, keys)
	if in.Paused != nil {
		if row.State, row.Reason = models.SubscriptionActive, ""; *in.Paused {
			row.State = models.SubscriptionPaused
		}
	}
	return nil
}

func refOf(id string) notify.Ref { return notify.Ref{Kind: notify.KindSubscription, ID: id} }
