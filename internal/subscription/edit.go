package subscription

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"strings"

	"github.com/docket-project/docket/internal/auth"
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
		if _, replaced := patch["hmac_secret_key"]; sub.locked != nil && !replaced {
			defer func(sealed string) { row.Sealed = sealed }(row.Sealed) // its key may turn up
		}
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
		if row.State != models.SubscriptionActive && in.Paused != nil {
			health.FailingSince, health.WarnedAt, health.Closed, health.Reason = nil, nil, "", ""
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
	v, err := s.change(ctx, at, func(sub *live, _ *models.Destination) error {
		row, d, old := &sub.Subscription, sub.compiled.Definition, sub.keys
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
