package subscription

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"strings"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// change runs edit on a locked subscription, and lets its endpoint's workflow look again.
func (s *Service) change(ctx context.Context, at Address, edit func(*live, *models.Destination) error) (v View, err error) {
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		if _, err := s.Store.LockSubscriptions(ctx, at.ID); err != nil {
			return err
		}
		row, err := s.find(ctx, at)
		if err != nil {
			return err
		}
		sub := s.enliven(*row, nil)
		var refusal error
		err = s.Sender.Destinations.Change(ctx, row.ID, func(d *models.Destination) {
			refusal = edit(sub, d)
			d.Paused = sub.State == models.SubscriptionPaused
		})
		if err = cmp.Or(refusal, err); err != nil {
			return err
		}
		if err := s.Store.SaveSubscription(ctx, &sub.Subscription); err != nil || sub.State == models.SubscriptionDeleted {
			return err
		}
		v, err = s.Get(ctx, at)
		return err
	})
	return v, err
}

// Patch holds the fields of [New] to replace. A null puts a field back to its default.
type Patch map[string]json.RawMessage

// Edit changes a subscription. Deliveries that are not yet sent follow the change.
func (s *Service) Edit(ctx context.Context, at Address, patch Patch) (View, error) {
	return s.change(ctx, at, func(sub *live, health *models.Destination) error {
		row, d, keys := &sub.Subscription, sub.compiled.Definition, sub.keys
		var fields Patch
		if err := input.JSON([]byte(input.Encode(New{Definition: d, Secret: keys.Secret})), &fields); err != nil {
			return err
		}
		maps.Copy(fields, patch)
		var in New
		if err := input.StrictJSON([]byte(input.Encode(fields)), &in); err != nil {
			return err
		}
		_, newSecret := patch["hmac_secret_key"]
		_, newHeaders := patch["headers"]
		newHeaders = newHeaders || in.Headers != nil
		keepsHeaders := !newHeaders && len(d.headerNames) > 0
		switch {
		case keepsHeaders && !headersMayFollow(d.CallbackURL, in.CallbackURL, row.Owner == ownerOf(at.Caller)):
			return fault.InvalidField("headers", "The stored ones are secrets for the old callback_url. Send them again with the new one, or send null.")
		case sub.locked == nil:
		case !newSecret && !newHeaders:
			defer func(sealed string) { row.Sealed = sealed }(row.Sealed) // its key may turn up
		case keepsHeaders || !newSecret && d.KeyID != "":
			return lostSecrets()
		}
		if in.Secret != keys.Secret {
			keys = secrets{Secret: in.Secret, Headers: keys.Headers}
		}
		if in.headerNames = d.headerNames; newHeaders {
			keys.Headers, in.headerNames = in.Headers, nil
		}
		if row.State != models.SubscriptionActive && in.Paused != nil {
			health.FailingSince, health.WarnedAt, health.Closed, health.Reason = nil, nil, "", ""
		}
		return s.define(at.Caller, row, in, keys)
	})
}

// lostSecrets refuses a change that would silently drop a secret which cannot be read.
func lostSecrets() error {
	return fault.Conflict("This subscription's secrets cannot be read. Change hmac_secret_key and headers together, with null for one that is not needed.")
}

// Rotation asks for a new secret. Docket makes one if none is given.
type Rotation struct {
	Secret string `json:"hmac_secret_key,omitempty"`
	KeyID  string `json:"hmac_key_id,omitempty"`
}

// Rotate replaces the secret. The old one goes on signing for a day.
func (s *Service) Rotate(ctx context.Context, at Address, in Rotation) (View, error) {
	in.Secret = cmp.Or(in.Secret, secret.ForWebhooks())
	v, err := s.change(ctx, at, func(sub *live, _ *models.Destination) error {
		row, d, old := &sub.Subscription, sub.compiled.Definition, sub.keys
		if sub.locked != nil && len(d.headerNames) > 0 {
			return lostSecrets()
		}
		keys := secrets{Secret: in.Secret, Headers: old.Headers}
		if old.Secret != "" {
			keys.Previous, keys.PreviousKeyID, keys.PreviousUntil = old.Secret, d.KeyID, s.Store.Now().Add(overlap)
		}
		d.KeyID = cmp.Or(strings.TrimSpace(in.KeyID), d.KeyID)
		return s.define(at.Caller, row, New{Definition: d}, keys)
	})
	v.Secret = in.Secret
	return v, err
}

// Delete ends a subscription, and forgets its URL and secrets.
func (s *Service) Delete(ctx context.Context, at Address) error {
	_, err := s.change(ctx, at, func(sub *live, health *models.Destination) error {
		s.pack(&sub.Subscription, Definition{}, secrets{})
		sub.State, sub.Owner = models.SubscriptionDeleted, notify.Ref{}
		health.Closed, health.Reason, health.ProbeAt = models.DeliverySkipped, reasonDeleted, nil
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
