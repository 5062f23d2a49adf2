package auth_test

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/testkit/oidctest"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func withIssuer(t *testing.T, claim string) (*auth.Service, *oidctest.Issuer) {
	t.Helper()
	t.Parallel()
	s, issuer := service(t, storetest.SQLite(t)), oidctest.Start(t)
	s.OIDC = &auth.OIDC{Issuer: issuer.URL, Audience: oidctest.ClientID, Claim: claim, ClientID: oidctest.ClientID, ClientSecret: oidctest.ClientSecret, Directory: s.Directory}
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
	for _, address := range []string{"ada@un\u0130.example", "\u212Aim@example.org"} {
		_, err = s.Authenticate(t.Context(), issuer.Mint(oidctest.Claims{"sub": "9", "email": address, "email_verified": true}))
		refused(t, err, 401, "passes for another")
	}
}

func TestAnIssuerThatWasDownIsAskedAgain(t *testing.T) {
	s, issuer := withIssuer(t, "sub")
	jwt := issuer.Mint(oidctest.Claims{"sub": "1"})
	issuer.Down.Store(true)
	_, err := s.Authenticate(t.Context(), jwt)
	refused(t, err, 503, "issuer")

	issuer.Down.Store(false)
	call, end := context.WithCancel(t.Context())
	_, err = s.OIDC.Begin(call, auth.Flow{})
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

func TestIssuersSayInTheirOwnWayThatAnAddressIsVerified(t *testing.T) {
	s, issuer := withIssuer(t, "email")
	for want, all := range map[bool][]oidctest.Claims{
		true: {{"email_verified": "true"}, {"email_verified": "True"}, {"xms_edov": true}, {"xms_edov": "true"}, {"xms_edov": "1"}, {"xms_edov": true, "email_verified": nil}},
		false: {
			{}, {"email_verified": "false"}, {"email_verified": ""}, {"email_verified": []bool{true}}, {"xms_edov": false}, {"xms_edov": "0"},
			{"xms_edov": true, "email_verified": false}, {"xms_edov": false, "email_verified": true},
		},
	} {
		for _, claims := range all {
			claims["sub"], claims["email"] = "a", "ada@example.org"
			if caller, err := s.Authenticate(t.Context(), issuer.Mint(claims)); want {
				require.NoError(t, err, claims)
				assert.Equal(t, auth.User("1"), caller)
			} else {
				refused(t, err, 401, "verified")
			}
		}
	}
}

func TestUserInfoFillsInOnlyWhatTheTokenLeavesOpen(t *testing.T) {
	s, issuer := withIssuer(t, "email")
	const ada = "ada@example.org"
	for i, c := range []struct {
		token, told oidctest.Claims
		refusal     string
	}{
		{oidctest.Claims{}, oidctest.Claims{"sub": "a", "email": ada, "email_verified": true}, ""},
		{oidctest.Claims{"email": ada}, oidctest.Claims{"sub": "a", "email": ada, "email_verified": "true"}, ""},
		{oidctest.Claims{}, oidctest.Claims{"sub": "b", "email": ada, "email_verified": true}, "someone else"},
		{oidctest.Claims{}, oidctest.Claims{"email": ada, "email_verified": true}, "someone else"},
		{oidctest.Claims{}, oidctest.Claims{"sub": "a", "email": ada}, "verified"},
		{oidctest.Claims{"email_verified": true}, oidctest.Claims{"sub": "a", "email": ada}, "verified"},
		{oidctest.Claims{"email": ada}, oidctest.Claims{"sub": "a", "email_verified": true}, "verified"},
		{oidctest.Claims{"email": ada}, oidctest.Claims{"sub": "a", "email": "own@example.org", "email_verified": true}, "no single user"},
		{oidctest.Claims{"email": ada, "email_verified": false}, oidctest.Claims{"sub": "a", "email": ada, "email_verified": true}, "verified"},
		{oidctest.Claims{}, oidctest.Claims{"sub": "a"}, "no single user"},
		{oidctest.Claims{}, nil, "UserInfo refused it with 403"},
	} {
		for _, signed := range []bool{false, true} {
			issuer.Tell(c.told, signed)
			c.token["sub"], c.token["jti"] = "a", fmt.Sprint(i, signed)
			if caller, err := s.Authenticate(t.Context(), issuer.Mint(c.token)); c.refusal == "" {
				require.NoError(t, err, i)
				assert.Equal(t, auth.User("1"), caller)
			} else {
				refused(t, err, 401, c.refusal)
			}
		}
	}
}

func TestUserInfoIsAskedOnceForATokenAndABlockCountsAtOnce(t *testing.T) {
	s, issuer := withIssuer(t, "email")
	issuer.Tell(oidctest.Claims{"sub": "a", "email": "ada@example.org", "email_verified": true}, false)
	jwt := issuer.Mint(oidctest.Claims{"sub": "a"})
	var calls sync.WaitGroup
	for range 20 {
		calls.Go(func() {
			_, err := s.Authenticate(t.Context(), jwt)
			assert.NoError(t, err)
		})
	}
	calls.Wait()
	_, err := s.Directory.Put(t.Context(), notify.User("1"), notify.Object{"email": "ada@example.org", "active": false})
	require.NoError(t, err)
	_, err = s.Authenticate(t.Context(), jwt)
	require.ErrorIs(t, err, auth.ErrBlocked)
	_, err = s.Authenticate(t.Context(), issuer.Mint(oidctest.Claims{"sub": "a", "aud": "another"}))
	refused(t, err, 401, "audience")
	assert.EqualValues(t, 1, issuer.UserInfoCalls.Load())

	issuer.Down.Store(true)
	_, err = s.Authenticate(t.Context(), issuer.Mint(oidctest.Claims{"sub": "b"}))
	refused(t, err, 503, "UserInfo")
}

func TestAnIssuerOfManyTenantsSpeaksOnlyForThoseListed(t *testing.T) {
	s, issuer := withIssuer(t, "email")
	issuer.Configuration, s.OIDC.Issuer = oidctest.Claims{"issuer": issuer.URL + "/{tenantid}/v2.0"}, issuer.URL+"/organizations/v2.0"
	from := func(iss, tid, verified string) error {
		_, err := s.Authenticate(t.Context(), issuer.Mint(oidctest.Claims{"iss": issuer.URL + "/" + iss + "/v2.0", "tid": tid, "sub": "a", "email": "ada@example.org", verified: true}))
		return err
	}
	refused(t, from("ours", "ours", "xms_edov"), 503, "DOCKET_OIDC_TENANTS")
	s.OIDC.Tenants = []string{"ours"}
	require.NoError(t, from("ours", "ours", "xms_edov"))
	refused(t, from("ours", "ours", "email_verified"), 401, "verified")
	for iss, tid := range map[string]string{"theirs": "theirs", "other": "ours", "ours": "", "organizations": "ours", "{tenantid}": "{tenantid}"} {
		refused(t, from(iss, tid, "xms_edov"), 401, "none of the tenants")
	}
}

func TestTheCheckReadsTheConfigurationAndTheKeys(t *testing.T) {
	s, issuer := withIssuer(t, "sub")
	keys, err := s.OIDC.Check(t.Context())
	require.NoError(t, err)
	assert.Equal(t, 1, keys)
	s.OIDC.Issuer += "/"
	_, err = s.OIDC.Check(t.Context())
	require.ErrorContains(t, err, fmt.Sprintf("calls itself %q", issuer.URL))

	keyless := oidctest.Start(t)
	keyless.Configuration = oidctest.Claims{"jwks_uri": keyless.URL + "/moved"}
	_, err = (&auth.OIDC{Issuer: keyless.URL}).Check(t.Context())
	require.ErrorContains(t, err, "answered 404")
}

func TestAClaimMatchesOneUsersIdentifier(t *testing.T) {
	t.Parallel()
	issuer := oidctest.Start(t)
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		s := service(t, store)
		s.OIDC = &auth.OIDC{Issuer: issuer.URL, Audience: oidctest.ClientID, Claim: "sub", Identifier: "orcid", Directory: s.Directory}
		as := func(sub string) (auth.Caller, error) {
			return s.Authenticate(t.Context(), issuer.Mint(oidctest.Claims{"sub": sub}))
		}
		put := func(id, fields string) {
			report, err := s.Directory.Import(t.Context(), `{"kind":"user","id":"`+id+`",`+fields+`}`, nil)
			require.NoError(t, err)
			require.Equal(t, 1, report.Imported, fields)
		}
		const orcid = "0000-0009-8765-432X"
		for _, identifiers := range []string{
			`{"orcid":"0000-0009-8765-432X"}`, `{"ORCID":["https://orcid.org/0000-0009-8765-432x/","000000098765432X"]}`,
			`[{"scheme":"orcid","identifier":" orcid.org/0000-0009-8765-432X\u200b"},7,null]`, `["http://orcid.org/0000-0009-8765-432X"]`, `"gnd:1; 0000-0009-8765-432X"`,
		} {
			put("2", `"identifiers":`+identifiers)
			for _, sub := range []string{orcid, "https://orcid.org/" + orcid} {
				caller, err := as(sub)
				require.NoError(t, err, identifiers)
				assert.Equal(t, auth.User("2"), caller)
			}
		}
		for _, identifiers := range []string{
			`{"isni":"0000-0009-8765-432X"}`, `["https://example.org/0000-0009-8765-432X"]`, `["https://sandbox.orcid.org/0000-0009-8765-432X"]`, `{"orcid":""}`, `true`,
		} {
			put("2", `"identifiers":`+identifiers)
			for _, sub := range []string{orcid, "2", ""} {
				_, err := as(sub)
				refused(t, err, 401, "no single user")
			}
		}
		put("2", `"active":false,"identifiers":["`+orcid+`"]`)
		_, err := as(orcid)
		require.ErrorIs(t, err, auth.ErrBlocked)

		// As an earlier version stored it, this second holder is not indexed.
		require.NoError(t, store.PutEntities(t.Context(), []models.Entity{{Ref: notify.User("3"), Body: `{"identifiers":{"orcid":"` + orcid + `"}}`}}))
		require.NoError(t, s.Directory.IndexIdentifiers(t.Context()))
		_, err = as(orcid)
		refused(t, err, 401, "no single user")
		require.NoError(t, s.Directory.Delete(t.Context(), notify.User("2")))
		caller, err := as(orcid)
		require.NoError(t, err)
		assert.Equal(t, auth.User("3"), caller)
	})
}
