package auth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/notify"
)

const (
	issuerTimeout = 10 * time.Second
	// tenantPlace stands for the tenant in the issuer that Entra ID publishes for all of them.
	tenantPlace = "{tenantid}"
)

// OIDC maps an issuer's tokens to users in the directory.
type OIDC struct {
	Issuer, Audience string
	// Claim holds the user's id; or, if it is "email", their verified address.
	Claim string
	// Identifier, if set, is the scheme of the users' identifiers that the claim is matched to instead.
	Identifier string
	// Tenants are the Entra ID tenants that an issuer of many may speak for.
	Tenants []string
	// ClientID, ClientSecret and Scopes are for signing in to the pages.
	ClientID, ClientSecret string
	Scopes                 []string
	Directory              *directory.Service

	mu     sync.Mutex
	issuer *issuer
	// trouble is why the issuer could not be read the last time.
	trouble string
}

// issuer is what discovery has found.
type issuer struct {
	*oidc.Provider `json:"-"`
	Name           string   `json:"issuer"`
	KeysURL        string   `json:"jwks_uri"`
	Scopes         []string `json:"scopes_supported"`
	AuthMethods    []string `json:"token_endpoint_auth_methods_supported"`

	client   *outbound.Client
	userInfo *userInfoCache
}

func (i *issuer) hasTenants() bool { return strings.Contains(i.Name, tenantPlace) }

// discover reads the issuer's configuration when it is first needed, so that
// Docket starts while the issuer is down.
func (o *OIDC) discover(ctx context.Context) (*issuer, error) {
	if err := outbound.CheckNoTransaction(ctx); err != nil {
		return nil, err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.issuer != nil {
		return o.issuer, nil
	}
	found, err := o.readIssuer(ctx)
	if err != nil {
		if trouble := fmt.Sprintf("%.400v", err); trouble != o.trouble && ctx.Err() == nil {
			o.trouble = trouble
			slog.Warn("The OIDC issuer cannot be read", "error", trouble)
		}
		return nil, fault.New(http.StatusServiceUnavailable, "The OIDC issuer cannot be read: %.400v", err)
	}
	o.issuer = found
	return found, nil
}

func (o *OIDC) readIssuer(ctx context.Context) (*issuer, error) {
	// The library would refuse Entra ID's name for all tenants, so the name is compared here.
	ctx = oidc.InsecureIssuerURLContext(oidc.ClientContext(ctx, &http.Client{Timeout: issuerTimeout}), o.Issuer)
	provider, err := oidc.NewProvider(ctx, o.Issuer)
	if err != nil {
		return nil, err
	}
	i := &issuer{Provider: provider, client: outbound.Trusted(), userInfo: newUserInfoCache()}
	if err := provider.Claims(i); err != nil {
		return nil, err
	}
	before, after, shared := strings.Cut(i.Name, tenantPlace)
	switch {
	case shared && len(o.Tenants) == 0:
		return nil, errors.New("it serves many tenants; list those that may sign in in DOCKET_OIDC_TENANTS")
	case !shared && i.Name == o.Issuer, shared && strings.HasPrefix(o.Issuer, before) && strings.HasSuffix(o.Issuer, after):
		return i, nil
	}
	return nil, fmt.Errorf("it calls itself %.200q, which DOCKET_OIDC_ISSUER must match exactly", i.Name)
}

// Check reads the issuer's configuration and its keys, and returns how many keys there are.
func (o *OIDC) Check(ctx context.Context) (keys int, err error) {
	i, err := o.readIssuer(ctx)
	if err != nil {
		return 0, fmt.Errorf("the issuer's configuration cannot be read: %.400w", err)
	}
	answer, err := i.client.Do(ctx, outbound.Request{URL: i.KeysURL, MaxResponse: 1 << 20})
	if err != nil {
		return 0, fmt.Errorf("the issuer's keys cannot be read: %w", err)
	}
	var set struct{ Keys []struct{ Kty, Use string } }
	_ = json.Unmarshal(answer.Body, &set) // what is no key set has no keys
	for _, key := range set.Keys {
		if key.Kty != "" && key.Use != "enc" {
			keys++
		}
	}
	if keys == 0 {
		return 0, fmt.Errorf("%.200s answered %d, with no key for signatures", i.KeysURL, answer.Status)
	}
	return keys, nil
}

// Caller checks a JWT that was issued for the API.
func (o *OIDC) Caller(ctx context.Context, jwt string) (Caller, error) {
	i, err := o.discover(ctx)
	if err != nil {
		return Caller{}, err
	}
	claims, err := o.verify(ctx, i, jwt, &oidc.Config{ClientID: o.Audience})
	if err != nil {
		return Caller{}, err
	}
	return o.callerOf(ctx, i, claims, jwt)
}

// verify checks a JWT's signature, issuer, audience and expiry, and returns its claims.
func (o *OIDC) verify(ctx context.Context, i *issuer, jwt string, checks *oidc.Config) (notify.Object, error) {
	checkTenant := i.hasTenants() && !checks.SkipIssuerCheck
	checks.SkipIssuerCheck = checks.SkipIssuerCheck || checkTenant
	token, err := i.Verifier(checks).Verify(ctx, jwt)
	// The library keeps only the text of this failure, which is not the caller's fault.
	if err != nil && strings.HasPrefix(err.Error(), "failed to verify signature: fetching keys") {
		return nil, fault.New(http.StatusServiceUnavailable, "The OIDC issuer's keys cannot be read. Try again later.")
	}
	if err != nil {
		return nil, fault.Unauthorized("The OIDC token is not valid: %.200v", err)
	}
	// As a float, a long numeric id would round to another user's.
	var raw json.RawMessage
	var claims notify.Object
	if token.Claims(&raw) != nil || input.JSON(raw, &claims) != nil {
		return nil, fault.Unauthorized("The OIDC token's claims cannot be read.")
	}
	if tenant := notify.Text(claims, "tid"); checkTenant && (!slices.Contains(o.Tenants, tenant) || token.Issuer != strings.Replace(i.Name, tenantPlace, tenant, 1)) {
		return nil, fault.Unauthorized("The OIDC token is not valid: its issuer, %.120q, is none of the tenants that may sign in.", token.Issuer)
	}
	return claims, nil
}
