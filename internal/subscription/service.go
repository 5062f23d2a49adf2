// Package subscription matches events against subscribers' filters, and sends
// them signed webhooks, so that one dead endpoint does not cost the others.
package subscription

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/batch"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/secret"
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
	Directory *directory.Service
	Sender    *delivery.Sender
	Links     *link.Maker
	Outbound  *outbound.Client
	// BundleAPI is the base of a payload's bundle_url.
	BundleAPI string
	// Buckets, by replica, are where storage events' bundles are read from.
	Buckets map[string]storage.Bucket
	// Readers, by family, say whether a user may read what an event is about.
	Readers map[string]func(ctx context.Context, user notify.Ref, resourceID string) (bool, error)

	cache     cache
	publishes *batch.Writer[*models.Notification]
}

// Ready prepares the service for use.
func (s *Service) Ready() *Service {
	s.Readers = map[string]func(context.Context, notify.Ref, string) (bool, error){}
	s.publishes = batch.NewWriter(200, func(ctx context.Context, events []*models.Notification) error {
		return s.Store.AddNotifications(ctx, events...)
	})
	return s
}

// New asks for a subscription.
type New struct {
	Definition
	Secret string `json:"hmac_secret_key,omitempty"`
	// Paused holds deliveries until it is false again, which also ends being disabled.
	Paused *bool `json:"paused,omitempty"`
}

// View is a subscription as the API shows it.
type View struct {
	UUID    string `json:"uuid"`
	Owner   string `json:"owner"`
	Replica string `json:"replica"`
	Definition
	// Secret shows only in the answer to the call that set it.
	Secret string `json:"hmac_secret_key,omitempty"`
	// Status is active, failing, parked, paused or disabled.
	Status       string     `json:"status"`
	Reason       string     `json:"reason,omitempty"`
	FailingSince *time.Time `json:"failing_since,omitempty"`
	NextProbeAt  *time.Time `json:"next_probe_at,omitempty"`
	// OverlapUntil is when the secret before the last rotation stops signing.
	OverlapUntil time.Time `json:"previous_secret_expires_at,omitzero"`
	Created      time.Time `json:"created"`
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
	if err == nil && (row.Replica != at.Replica || row.Owner != ownerOf(at.Caller) && !at.Caller.Has(auth.ScopeAdmin)) {
		return nil, fault.NotFound("There is no subscription %.80q.", at.ID)
	}
	return row, err
}

func (s *Service) view(ctx context.Context, row *models.Subscription) (View, error) {
	d, keys, err := s.unpack(row)
	if err != nil {
		return View{}, err
	}
	v := View{
		UUID: row.ID, Owner: row.Owner.ID, Replica: row.Replica, Definition: d, Status: row.State, Reason: row.Reason,
		FailingSince: row.FailingSince, NextProbeAt: row.ProbeAt, Created: row.CreatedAt,
	}
	if row.State == models.SubscriptionActive && row.ProbeAt != nil {
		v.Status = "parked"
	} else if row.State == models.SubscriptionActive && row.Failures > 0 {
		v.Status = "failing"
	}
	if keys.PreviousUntil.After(s.Store.Now()) {
		v.OverlapUntil = keys.PreviousUntil
	}
	if row.Owner.Kind == notify.KindUser {
		users, err := s.Directory.Expand(ctx, row.Owner)
		v.Owner = cmp.Or(notify.Text(users[row.Owner], "email"), v.Owner)
		return v, err
	}
	return v, nil
}

// Get returns a subscription.
func (s *Service) Get(ctx context.Context, at Address) (View, error) {
	row, err := s.find(ctx, at)
	if err != nil {
		return View{}, err
	}
	return s.view(ctx, row)
}

// List returns the caller's subscriptions in a replica.
func (s *Service) List(ctx context.Context, c auth.Caller, replica string) ([]View, error) {
	list, err := s.list(ctx, ownerOf(c), replica, models.Page{Number: 1, Size: MaxPerOwner})
	return list.Rows, err
}

// All lists everyone's subscriptions, for operators.
func (s *Service) All(ctx context.Context, page models.Page) (models.List[View], error) {
	return s.list(ctx, notify.Ref{}, "", page)
}

func (s *Service) list(ctx context.Context, owner notify.Ref, replica string, page models.Page) (models.List[View], error) {
	rows, err := s.Store.FindSubscriptions(ctx, owner, replica, page)
	return models.Map(rows, func(row *models.Subscription) (v View) {
		if err == nil {
			v, err = s.view(ctx, row)
		}
		return v
	}), err
}

// Create stores a new subscription.
func (s *Service) Create(ctx context.Context, c auth.Caller, replica string, in New) (v View, err error) {
	row := &models.Subscription{ID: uuid.NewString(), Owner: ownerOf(c), Replica: replica, State: models.SubscriptionActive, CreatedAt: s.Store.Now()}
	if err := s.define(c, row, in, secrets{Secret: in.Secret}); err != nil {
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
		if err := s.Store.SaveSubscription(ctx, row); err != nil || !row.Holds() {
			return err
		}
		return s.wake(ctx, row.ID)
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
	if c.namesOthers() && !by.IsUser() && !by.Has(auth.ScopeRequests) {
		return fault.Forbidden("Request and endorsement events need a user's token, or one with the scope %s.", auth.ScopeRequests)
	}
	s.pack(row, c.Definition, keys)
	if in.Paused != nil {
		if row.State, row.Reason = models.SubscriptionActive, ""; *in.Paused {
			row.State = models.SubscriptionPaused
		}
	}
	return nil
}

// change runs edit on a locked subscription, and lets its endpoint's workflow look again.
func (s *Service) change(ctx context.Context, at Address, edit func(*models.Subscription, Definition, secrets) error) (v View, err error) {
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		if _, err := s.Store.LockSubscriptions(ctx, at.ID); err != nil {
			return err
		}
		row, err := s.find(ctx, at)
		if err != nil {
			return err
		}
		d, keys, err := s.unpack(row)
		if err != nil {
			return err
		}
		if err := edit(row, d, keys); err != nil {
			return err
		}
		s.probeNow(row)
		if err := s.Store.SaveSubscription(ctx, row); err != nil {
			return err
		}
		if v, err = s.view(ctx, row); err != nil {
			return err
		}
		return s.wake(ctx, row.ID)
	})
	return v, err
}

// probeNow is for when an owner has acted, and may have repaired the endpoint.
func (s *Service) probeNow(row *models.Subscription) {
	if row.ProbeAt != nil {
		row.ProbeAt = new(s.Store.Now())
	}
}

// Patch holds the fields of [New] to replace. A null puts a field back to its default.
type Patch map[string]json.RawMessage

// Edit changes a subscription. Deliveries that are not yet sent follow the change.
func (s *Service) Edit(ctx context.Context, at Address, patch Patch) (View, error) {
	return s.change(ctx, at, func(row *models.Subscription, d Definition, keys secrets) error {
		var fields Patch
		if err := input.JSON([]byte(input.Encode(New{Definition: d, Secret: keys.Secret})), &fields); err != nil {
			return err
		}
		maps.Copy(fields, patch)
		var in New
		if err := input.StrictJSON([]byte(input.Encode(fields)), &in); err != nil {
			return err
		}
		if in.Secret != keys.Secret {
			keys = secrets{Secret: in.Secret}
		}
		if row.State == models.SubscriptionDisabled && in.Paused != nil {
			row.FailingSince, row.WarnedAt = nil, nil
		}
		return s.define(at.Caller, row, in, keys)
	})
}

// Rotation asks for a new secret. Docket makes one if none is given.
type Rotation struct {
	Secret string `json:"hmac_secret_key,omitempty"`
	KeyID  string `json:"hmac_key_id,omitempty"`
}

// Rotate replaces the secret. The old one goes on signing for a day.
func (s *Service) Rotate(ctx context.Context, at Address, in Rotation) (View, error) {
	in.Secret = cmp.Or(in.Secret, secret.ForWebhooks())
	v, err := s.change(ctx, at, func(row *models.Subscription, d Definition, old secrets) error {
		keys := secrets{Secret: in.Secret}
		if old.Secret != "" {
			keys = secrets{in.Secret, old.Secret, d.KeyID, s.Store.Now().Add(overlap)}
		}
		d.KeyID = cmp.Or(strings.TrimSpace(in.KeyID), d.KeyID)
		return s.define(at.Caller, row, New{Definition: d}, keys)
	})
	v.Secret = in.Secret
	return v, err
}

// Delete ends a subscription, and forgets its URL and secrets.
func (s *Service) Delete(ctx context.Context, at Address) error {
	_, err := s.change(ctx, at, func(row *models.Subscription, _ Definition, _ secrets) error {
		s.pack(row, Definition{}, secrets{})
		row.State, row.Owner, row.ProbeAt = models.SubscriptionDeleted, notify.Ref{}, nil
		return nil
	})
	return err
}

// DeleteAllOf ends the subscriptions of a user who has left the directory.
func (s *Service) DeleteAllOf(ctx context.Context, owner notify.Ref) error {
	list, err := s.Store.FindSubscriptions(ctx, owner, "", models.Page{Number: 1, Size: 2 * MaxPerOwner})
	for i := 0; i < len(list.Rows) && err == nil; i++ {
		err = s.Delete(ctx, Address{auth.System, list.Rows[i].Replica, list.Rows[i].ID})
	}
	return err
}

func refOf(id string) notify.Ref { return notify.Ref{Kind: notify.KindSubscription, ID: id} }
