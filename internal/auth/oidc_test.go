package auth_test

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/testkit/oidctest"
	"github.com/docket-project/docket/internal/testkit/storetest"
)

func withIssuer(t *testing.T, claim string) (*auth.Service, *oidctest.Issuer) {
	t.Helper()
	t.Parallel()
	s, issuer := service(t, storetest.SQLite(t)), oidctest.Start(t)
	s.OIDC = &auth.OIDC{Issuer: issuer.URL, Audience: oidctest.ClientID, Claim: claim, Directory: s.Directory}
	return s, issuer
}

func TestOnlyTheIssuersOwnFreshTokensNameAUser(t *testing.T) {
	s, issuer := withIssuer(t, "uid")
	for id, claim := range map[string]any{"1": "1", "9007199254740993": 9007199254740993} {
		caller, err := s.Authenticate(t.Context(), issuer.Mint(oidctest.Claims{"uid": claim}))
		require.NoError(t, err)
		assert.Equal(t, auth.User(id), caller)
	}
	for why, jwt := range map[string]string{
		"expired":            issuer.Mint(oidctest.Claims{"uid": "1", "exp": 1}),
		"audience":           issuer.Mint(oidctest.Claims{"uid": "1", "aud": "other"}),
		"different provider": issuer.Mint(oidctest.Claims{"uid": "1", "iss": issuer.URL + "/other"}),
		"signature":          oidctest.Start(t).Mint(oidctest.Claims{"uid": "1", "iss": issuer.URL}),
		"malformed":          "a.b.c",
		`is "2"`:             issuer.Mint(oidctest.Claims{"uid": "2"}),
		`is "system"`:        issuer.Mint(oidctest.Claims{"uid": "system"}),
		`is ""`:              issuer.Mint(nil),
		"cannot be read":     issuer.Mint(oidctest.Claims{"uid": "1\x00"}),
	} {
		_, err := s.Authenticate(t.Context(), jwt)
		refused(t, err, 401, why)
	}
}

func TestAnAddressNamesAUserOnlyIfVerifiedAndUnshared(t *testing.T) {
	s, issuer := withIssuer(t, "email")
	caller, err := s.Authenticate(t.Context(), issuer.Mint(oidctest.Claims{"email": "Ada@Example.org", "email_verified": true}))
	require.NoError(t, err)
	assert.Equal(t, auth.User("1"), caller)
	_, err = s.Authenticate(t.Context(), issuer.Mint(oidctest.Claims{"email": "ada@example.org"}))
	refused(t, err, 401, "verified")
	_, err = s.Authenticate(t.Context(), issuer.Mint(oidctest.Claims{"email": "shared@example.org", "email_verified": true}))
	refused(t, err, 401, "no single user")
}

func TestABlockedUsersJWTIsRefused(t *testing.T) {
	s, issuer := withIssuer(t, "sub")
	_, err := s.Directory.Import(t.Context(), `{"kind":"user","id":1,"email":"ada@example.org","active":false}`, nil)
	require.NoError(t, err)
	for _, s.OIDC.Claim = range []string{"sub", "email"} {
		_, err := s.Authenticate(t.Context(), issuer.Mint(oidctest.Claims{"sub": "1", "email": "ada@example.org", "email_verified": true}))
		require.ErrorIs(t, err, auth.ErrBlocked)
	}
}

func TestAnAddressThatOnlyLooksLikeAUsersIsRefused(t *testing.T) {
	s, issuer := withIssuer(t, "email")
	_, err := s.Authenticate(t.Context(), issuer.Mint(oidctest.Claims{"sub": "9", "email": "ada\u200b@example.org", "email_verified": true}))
	refused(t, err, 401, "invisible character")
}

func TestAnIssuerThatWasDownIsAskedAgain(t *testing.T) {
	s, issuer := withIssuer(t, "sub")
	jwt := issuer.Mint(oidctest.Claims{"sub": "1"})
	issuer.Down.Store(true)
	_, err := s.Authenticate(t.Context(), jwt)
	refused(t, err, 503, "issuer")

	issuer.Down.Store(false)
	call, end := context.WithCancel(t.Context())
	_, err = s.OIDC.Provider(call)
	end() // the keys are fetched after the call that found the issuer has ended
	require.NoError(t, err)

	issuer.Down.Store(true)
	_, err = s.Authenticate(t.Context(), jwt)
	refused(t, err, 503, "issuer")

	issuer.Down.Store(false)
	// A fetch that has just failed may answer one more call.
	assert.Eventually(t, func() bool {
		_, err := s.Authenticate(t.Context(), jwt)
		return err == nil
	}, 10*time.Second, time.Millisecond)
}

func TestACodeFromSigningInIsGoodOnceAndOnlyWithItsVerifier(t *testing.T) {
	s, issuer := withIssuer(t, "sub")
	provider, err := s.OIDC.Provider(t.Context())
	require.NoError(t, err)
	client := oauth2.Config{ClientID: oidctest.ClientID, ClientSecret: oidctest.ClientSecret, Endpoint: provider.Endpoint(), RedirectURL: issuer.URL + "/back"}
	verifier := oauth2.GenerateVerifier()
	authorize := func() string {
		visit, err := http.NewRequestWithContext(t.Context(), http.MethodGet, client.AuthCodeURL("state", oidc.Nonce("nonce"), oauth2.S256ChallengeOption(verifier)), nil)
		require.NoError(t, err)
		response, err := http.DefaultClient.Do(visit)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		assert.Equal(t, "state", response.Request.FormValue("state"))
		return response.Request.FormValue("code")
	}
	assert.Empty(t, authorize(), "nobody is signed in")

	issuer.SignIn(oidctest.Claims{"sub": "1"})
	_, err = client.Exchange(t.Context(), authorize(), oauth2.VerifierOption("wrong"))
	require.ErrorContains(t, err, "invalid_grant")
	code := authorize()
	tokens, err := client.Exchange(t.Context(), code, oauth2.VerifierOption(verifier))
	require.NoError(t, err)
	jwt, _ := tokens.Extra("id_token").(string)
	token, err := s.OIDC.Verify(t.Context(), jwt, oidctest.ClientID)
	require.NoError(t, err)
	assert.Equal(t, []string{"1", "nonce"}, []string{token.Subject, token.Nonce})
	_, err = client.Exchange(t.Context(), code, oauth2.VerifierOption(verifier))
	require.ErrorContains(t, err, "invalid_grant")
}
