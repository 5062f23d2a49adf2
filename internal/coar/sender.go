package coar

import (
	"cmp"
	"context"
	"crypto/subtle"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/internal/uri"
	"github.com/docket-project/docket/models"
)

// ErrUnauthenticated is the inbox's answer to a caller whom it does not know.
var ErrUnauthenticated = fault.Unauthorized("Valid authentication required")

// Sender is the actors that a credential may speak for.
type Sender []models.Actor

func (from Sender) ids() []string {
	ids := make([]string, len(from))
	for i := range from {
		ids[i] = from[i].ID
	}
	return ids
}

// where returns the actors that pass a test.
func (from Sender) where(test func(models.Actor) bool) Sender {
	return slices.DeleteFunc(slices.Clone(from), func(a models.Actor) bool { return !test(a) })
}

// prefer is where, unless none passes.
func (from Sender) prefer(test func(models.Actor) bool) Sender {
	if passed := from.where(test); len(passed) > 0 {
		return passed
	}
	return from
}

// named returns the actors under whose URIs a message is written.
func (from Sender) named(a *activity.Activity) Sender {
	return from.where(func(actor models.Actor) bool {
		return writesAs(actor, a.OriginID) || slices.ContainsFunc(a.ActorIDs, func(id string) bool { return writesAs(actor, id) })
	})
}

// likeliest narrows the actors by a message's origin.
func (from Sender) likeliest(a *activity.Activity) Sender {
	return from.prefer(func(actor models.Actor) bool { return sameURI(a.OriginInbox, actor.InboxURL) }).
		prefer(func(actor models.Actor) bool { return writesAs(actor, a.OriginID) })
}

// SenderOf returns whom a token speaks for: its actor, its user's actors or, for an admin, all.
func (s *Service) SenderOf(ctx context.Context, c auth.Caller) (Sender, error) {
	if !c.Has(auth.ScopeNotifyInbox) {
		return nil, fault.Forbidden("Permission denied: this needs a token with the scope %s.", auth.ScopeNotifyInbox)
	}
	actors, err := s.Store.AllActors(ctx)
	return Sender(actors).where(func(a models.Actor) bool {
		return c.Has(auth.ScopeAdmin) || c.Ref == a.Ref() || c.IsUser() && slices.Contains(a.Members, c.Ref.ID)
	}), err
}

// SenderAt returns the actors that may write from an IP address without a token.
func (s *Service) SenderAt(ctx context.Context, ip string) (Sender, error) {
	address, err := netip.ParseAddr(ip)
	if err != nil {
		return nil, ErrUnauthenticated
	}
	actors, err := s.Store.AllActors(ctx)
	from := Sender(actors).where(func(a models.Actor) bool {
		return slices.ContainsFunc(a.AllowFrom, func(text string) bool {
			network, err := config.ParseNetwork(text)
			return err == nil && network.Contains(address.Unmap().WithZone(""))
		})
	})
	if err == nil && len(from) == 0 {
		err = ErrUnauthenticated
	}
	return from, err
}

// sameURI overlooks what services spell in more than one way.
func sameURI(a, b string) bool {
	plain := func(text string) string {
		return strings.TrimSuffix(strings.TrimPrefix(cmp.Or(uri.Encode(text), text), "mailto:"), "/")
	}
	return a != "" && strings.EqualFold(plain(a), plain(b))
}

func writesAs(a models.Actor, id string) bool {
	return slices.ContainsFunc(a.URIs, func(registered string) bool { return sameURI(id, registered) })
}

const (
	grantName = "OAuth client credentials"
	grantTerm = time.Hour
)

// Grant is an access token, in the shape of RFC 6749.
type Grant struct {
	AccessToken string `json:"access_token"`
	TokenType   string `json:"token_type"`
	ExpiresIn   int    `json:"expires_in"`
	Scope       string `json:"scope"`
}

// Grant trades an actor's client credentials for a token.
func (s *Service) Grant(ctx context.Context, clientID, clientSecret string) (grant Grant, err error) {
	unknown := fault.Unauthorized("The client id or secret is wrong.")
	if input.CheckID("", clientID) != nil || input.Storable(clientID, input.MaxID) != clientID {
		return grant, unknown
	}
	// The lock keeps a secret that is being replaced from earning a token that outlives it.
	_, err = s.changeActor(ctx, clientID, func(ctx context.Context, a *models.Actor) error {
		if subtle.ConstantTimeCompare([]byte(a.SecretHash), []byte(secret.Hash(clientSecret))) != 1 {
			return unknown
		}
		now := s.Store.Now()
		if err := s.Store.DeleteTokensNamed(ctx, a.Ref(), grantName, now); err != nil {
			return err
		}
		token, err := s.Auth.CreateToken(ctx, auth.NewToken{
			Name: grantName, Scopes: []string{auth.ScopeNotifyInbox}, Actor: input.ID(a.ID), ExpiresAt: input.Time{Time: now.Add(grantTerm)},
		})
		grant = Grant{token.Token, "Bearer", int(grantTerm.Seconds()), auth.ScopeNotifyInbox}
		return err
	})
	if fault.IsNotFound(err) {
		err = unknown
	}
	return grant, err
}

// RotateSecret replaces an actor's client secret, and ends the tokens that the old one earned.
func (s *Service) RotateSecret(ctx context.Context, id string) (ActorView, error) {
	plain := secret.Random()
	view, err := s.changeActor(ctx, id, func(ctx context.Context, a *models.Actor) error {
		a.SecretHash = secret.Hash(plain)
		if err := s.Store.DeleteTokensNamed(ctx, a.Ref(), grantName, s.Store.Now().Add(2*grantTerm)); err != nil {
			return err
		}
		return s.Store.PutActor(ctx, a)
	})
	view.ClientSecret = plain
	return view, err
}
