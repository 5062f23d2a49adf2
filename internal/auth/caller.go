// Package auth says who is calling: by token, by OIDC or as an impersonated user.
package auth

import (
	"slices"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/notify"
)

// ErrBlocked refuses every credential of a user whom the host has shut out.
var ErrBlocked = fault.Forbidden("This account is blocked.")

// The scopes of a token.
const (
	ScopeAdmin         = "admin"
	ScopeImpersonate   = "impersonate"
	ScopeDirectory     = "directory"
	ScopeRequests      = "requests"
	ScopeNotifications = "notifications"
	ScopeEvents        = "events"
	ScopeSubscriptions = "subscriptions"
	ScopeNotifyInbox   = "notify:inbox"
	ScopeMailInbound   = "mail:inbound"
)

// Scopes lists every scope.
var Scopes = []string{
	ScopeAdmin, ScopeImpersonate, ScopeDirectory, ScopeRequests,
	ScopeNotifications, ScopeEvents, ScopeSubscriptions, ScopeNotifyInbox, ScopeMailInbound,
}

// Caller is who a call acts as, and what it may reach.
type Caller struct {
	// Ref is a user, a guest's address, a COAR actor, or [notify.System] for
	// a token that names none of these.
	Ref    notify.Ref
	Scopes []string
	// TokenID and TokenName name the bearer token, if there was one.
	TokenID, TokenName string
	// RequestID is the only request that a guest may reach.
	RequestID string
}

// System is Docket acting by itself, or an operator with the admin token.
var System = Caller{Ref: notify.System, Scopes: []string{ScopeAdmin}}

// User returns a caller with a user's own rights, and no more.
func User(id string) Caller {
	return Caller{Ref: notify.User(id), Scopes: []string{ScopeRequests, ScopeSubscriptions}}
}

// Guest returns a caller who has shown that they read an address's mail.
func Guest(address notify.Ref, requestID string) Caller {
	return Caller{Ref: address, Scopes: []string{ScopeRequests}, RequestID: requestID}
}

// Has reports whether the caller has a scope. Admin includes them all, since it
// can make a token with any.
func (c Caller) Has(scope string) bool {
	return slices.Contains(c.Scopes, scope) || slices.Contains(c.Scopes, ScopeAdmin)
}

// IsSystem reports whether the caller acts for the host, not for a person.
func (c Caller) IsSystem() bool { return c.Ref == notify.System }

// IsUser reports whether the caller is a person with an account.
func (c Caller) IsUser() bool { return c.Ref.Kind == notify.KindUser && !c.IsSystem() }
