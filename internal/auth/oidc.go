package auth

import (
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/invisible"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/notify"
)

// OIDC maps an issuer's tokens to users in the directory.
type OIDC struct {
	Issuer, Audience string
	// Claim holds the user's id; or, if it is "email", their verified address.
	Claim     string
	Directory *directory.Service

	mu       sync.Mutex
	provider *oidc.Provider
}

// Provider reads the issuer's configuration when it is first needed, so that
// Docket starts while the issuer is down.
func (o *OIDC) Provider(ctx context.Context) (*oidc.Provider, error) {
	if err := outbound.CheckNoTransaction(ctx); err != nil {
		return nil, err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.provider == nil {
		provider, err := oidc.NewProvider(oidc.ClientContext(ctx, &http.Client{Timeout: 10 * time.Second}), o.Issuer)
		if err != nil {
			return nil, fault.New(http.StatusServiceUnavailable, "The OIDC issuer cannot be read: %.200v", err)
		}
		o.provider = provider
	}
	return o.provider, nil
}

// Caller checks a JWT that was issued for the API.
func (o *OIDC) Caller(ctx context.Context, jwt string) (Caller, error) {
	token, err := o.Verify(ctx, jwt, o.Audience)
	if err != nil {
		return Caller{}, err
	}
	return o.CallerOf(ctx, token)
}

// Verify checks a JWT's signature, issuer, audience and expiry.
func (o *OIDC) Verify(ctx context.Context, jwt, audience string) (*oidc.IDToken, error) {
	provider, err := o.Provider(ctx)
	if err != nil {
		return nil, err
	}
	token, err := provider.Verifier(&oidc.Config{ClientID: audience}).Verify(ctx, jwt)
	// The library keeps only the text of this failure, which is not the caller's fault.
	if err != nil && strings.HasPrefix(err.Error(), "failed to verify signature: fetching keys") {
		return nil, fault.New(http.StatusServiceUnavailable, "The OIDC issuer's keys cannot be read. Try again later.")
	}
	if err != nil {
		return nil, fault.Unauthorized("The OIDC token is not valid: %.200v", err)
	}
	return token, nil
}

// CallerOf finds the user whom a verified token names.
func (o *OIDC) CallerOf(ctx context.Context, token *oidc.IDToken) (Caller, error) {
	// As a float, a long numeric id would round to another user's.
	var raw json.RawMessage
	var claims notify.Object
	if token.Claims(&raw) != nil || input.JSON(raw, &claims) != nil {
		return Caller{}, fault.Unauthorized("The OIDC token's claims cannot be read.")
	}
	name := notify.IDOf(claims[o.Claim])
	user := notify.User(name)
	var err error
	if o.Claim == "email" {
		if verified := claims["email_verified"]; verified != true && verified != "true" {
			return Caller{}, fault.Unauthorized("The OIDC token does not say that its address is verified.")
		}
		// The issuer vouches for the address as it is spelled, which may be another's mailbox than the tidy one.
		if invisible.Strip(name) != name {
			return Caller{}, fault.Unauthorized("The OIDC token's address, %.80q, holds an invisible character. Correct it at the issuer.", name)
		}
		user, err = o.Directory.UserByEmail(ctx, name)
	}
	if err == nil {
		err = checkUser(ctx, o.Directory, user)
	}
	if fault.IsNotFound(err) {
		err = fault.Unauthorized("The OIDC claim %s is %.80q, which names no single user in the directory.", o.Claim, name)
	}
	return User(user.ID), err
}
