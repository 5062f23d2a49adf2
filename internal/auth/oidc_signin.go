package auth

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
)

// Flow is one browser's sign-in, by OIDC's authorization code.
type Flow struct {
	// Callback is where the issuer sends the browser back to.
	Callback               string
	State, Nonce, Verifier string
}

func (o *OIDC) client(i *issuer, flow Flow) *oauth2.Config {
	scopes := o.Scopes
	if len(scopes) == 0 {
		// The subject needs only openid, and ORCID knows neither of the others.
		scopes = slices.DeleteFunc([]string{oidc.ScopeOpenID, "profile", "email"}, func(scope string) bool {
			return o.Claim == "sub" && scope != oidc.ScopeOpenID && len(i.Scopes) > 0 && !slices.Contains(i.Scopes, scope)
		})
	}
	return &oauth2.Config{ClientID: o.ClientID, ClientSecret: o.ClientSecret, Endpoint: i.Endpoint(), RedirectURL: flow.Callback, Scopes: scopes}
}

// Begin returns the issuer's page that a browser signs in at.
func (o *OIDC) Begin(ctx context.Context, flow Flow) (string, error) {
	i, err := o.discover(ctx)
	if err != nil {
		return "", err
	}
	return o.client(i, flow).AuthCodeURL(flow.State, oidc.Nonce(flow.Nonce), oauth2.S256ChallengeOption(flow.Verifier)), nil
}

// Finish returns who has signed in, given the query that the browser came back with. The
// page words a refusal for the visitor, so its reason is logged for the operator.
func (o *OIDC) Finish(ctx context.Context, flow Flow, answer url.Values) (Caller, error) {
	if code := answer.Get("error"); code != "" {
		o.logRefusal("authorization", 0, code, answer.Get("error_description"))
		return Caller{}, fault.Forbidden("Your identity provider did not sign you in: %.60s.", code)
	}
	i, err := o.discover(ctx)
	if err != nil {
		return Caller{}, err
	}
	tokens := o.exchange(ctx, i, flow, answer.Get("code"))
	if tokens == nil {
		return Caller{}, fault.New(http.StatusBadGateway, "Your identity provider did not confirm the sign-in. Start again.")
	}
	caller, err := o.holderOf(ctx, i, flow, tokens)
	if err != nil {
		slog.Warn("An OIDC sign-in was refused", "reason", reasonOf(err))
	}
	return caller, err
}

func (o *OIDC) holderOf(ctx context.Context, i *issuer, flow Flow, tokens *oauth2.Token) (Caller, error) {
	jwt, _ := tokens.Extra("id_token").(string)
	claims, err := o.verify(ctx, i, jwt, &oidc.Config{ClientID: o.ClientID})
	if err != nil {
		return Caller{}, err
	}
	if claims["nonce"] != flow.Nonce {
		return Caller{}, fault.Unauthorized("Your identity provider answered for another sign-in. Start again.")
	}
	return o.callerOf(ctx, i, claims, tokens.AccessToken)
}

func reasonOf(err error) string {
	if nobody, ok := errors.AsType[namesNobody](err); ok {
		return nobody.reason
	}
	if errors.Is(err, errUnverified) {
		return "Neither the token nor UserInfo has a true email_verified or xms_edov. In Entra ID, add the optional claims email and xms_edov."
	}
	return err.Error()
}

// exchange trades a code for tokens, or returns nil. An issuer may take a client's secret in only one of
// two places. The library would try both too, but report only the second refusal, which is often not the reason.
func (o *OIDC) exchange(ctx context.Context, i *issuer, flow Flow, code string) *oauth2.Token {
	ctx, cancel := context.WithTimeout(ctx, issuerTimeout)
	defer cancel()
	styles := []oauth2.AuthStyle{oauth2.AuthStyleInHeader, oauth2.AuthStyleInParams}
	if slices.Contains(i.AuthMethods, "client_secret_post") && !slices.Contains(i.AuthMethods, "client_secret_basic") {
		slices.Reverse(styles)
	}
	client := o.client(i, flow)
	var failures []error
	for _, client.Endpoint.AuthStyle = range styles {
		tokens, err := client.Exchange(ctx, code, oauth2.VerifierOption(flow.Verifier))
		if err == nil {
			return tokens
		}
		failures = append(failures, err)
	}
	for _, err := range slices.CompactFunc(failures, func(a, b error) bool { return a.Error() == b.Error() }) {
		if refused, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
			o.logRefusal("token", refused.Response.StatusCode, refused.ErrorCode, refused.ErrorDescription, code)
		} else {
			slog.Warn("The OIDC issuer's token endpoint cannot be read", "error", fmt.Sprintf("%.400v", err))
		}
	}
	return nil
}

// logRefusal logs the issuer's own words, without any secret that they repeat. status is 0 if the browser brought them.
func (o *OIDC) logRefusal(endpoint string, status int, code, description string, secrets ...string) {
	clean := func(text string, limit int) string {
		for _, secret := range append(secrets, o.ClientSecret) {
			if secret != "" {
				text = strings.ReplaceAll(text, secret, "[secret]")
			}
		}
		return input.Storable(text, limit)
	}
	log := slog.With("endpoint", endpoint)
	if status != 0 {
		log = log.With("status", status)
	}
	log.Warn("The OIDC issuer refused", "error", clean(code, 100), "error_description", clean(description, 600))
}
