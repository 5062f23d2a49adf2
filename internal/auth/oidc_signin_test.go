package auth_test

import (
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/testkit/oidctest"
	"github.com/docket-project/docket/internal/testkit/storetest"
)

// This test reads the process's log, so it runs alone.
func TestASignInsRefusalIsLoggedInTheIssuersWords(t *testing.T) {
	var log strings.Builder
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))
	s, issuer := service(t, storetest.SQLite(t)), oidctest.Start(t)
	issuer.Configuration = oidctest.Claims{"scopes_supported": []string{"openid"}} // as ORCID's
	o := &auth.OIDC{Issuer: issuer.URL, Claim: "sub", ClientID: oidctest.ClientID, ClientSecret: oidctest.ClientSecret, Directory: s.Directory}
	flow := auth.Flow{Callback: issuer.URL + "/back", State: "state", Nonce: "nonce", Verifier: oauth2.GenerateVerifier()}
	authorize := func() url.Values {
		page, err := o.Begin(t.Context(), flow)
		require.NoError(t, err)
		response, err := http.Get(page)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		return response.Request.URL.Query()
	}
	logged := func(flow auth.Flow, answer url.Values, status int) string {
		log.Reset()
		_, err := o.Finish(t.Context(), flow, answer)
		refused(t, err, status, "")
		return log.String()
	}
	line := logged(flow, authorize(), 403)
	assert.Contains(t, line, `error=access_denied error_description="Nobody is signed in.\r\nlevel=INFO Trace ID: 7"`)
	assert.Equal(t, 1, strings.Count(line, "\n"))
	assert.Less(t, len(logged(flow, url.Values{"error": {"x"}, "error_description": {strings.Repeat("long", 9000)}}, 403)), 1000)

	issuer.SignIn(oidctest.Claims{"sub": "1"})
	answer := authorize()
	caller, err := o.Finish(t.Context(), flow, answer)
	require.NoError(t, err)
	assert.Equal(t, auth.User("1"), caller)
	assert.Contains(t, logged(flow, answer, 502), "error=invalid_grant", "a code is good once")
	other := flow
	other.Verifier = "wrong"
	assert.Contains(t, logged(other, authorize(), 502), "error=invalid_grant")

	o.Claim, o.Scopes = "email", []string{"openid"}
	assert.Contains(t, logged(flow, authorize(), 401), "The token lacks openid")
	issuer.Tell(oidctest.Claims{"sub": "1", "email": "shared@example.org", "email_verified": true}, false)
	line = logged(flow, authorize(), 401)
	assert.Contains(t, line, "fits 2 users")
	assert.NotContains(t, line, "shared@example.org")
	issuer.Tell(oidctest.Claims{"sub": "1", "email": "ada@example.org"}, false)
	assert.Contains(t, logged(flow, authorize(), 401), "xms_edov")

	o.ClientSecret = "an-old-s3cret"
	assert.Contains(t, logged(flow, authorize(), 502), `status=401 error=invalid_client error_description="The secret [secret] has expired."`)
}
