package subscription

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"strings"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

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
		if errors.Is(err, secret.ErrLost) { // its owner can still repair or delete it, and it never goes unsigned
			keys.Secret, err = secret.Random(), nil
		}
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
		if row.State != models.SubscriptionActive && in.Paused != nil {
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
