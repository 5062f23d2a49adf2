package pages

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/oidctest"
)

func mailedLink(t *testing.T, d *dockettest.Docket) {
	id, v := d.Submit(), stranger(t, d)
	assert.Contains(t, v.get("/requests/"+id).body, `name="next" value="/requests/`+id)
	unknown := v.post("/sign-in/mail", "email", "nobody@example.org", "next", "/requests/"+id)
	for range 5 {
		assert.Equal(t, unknown.body, v.post("/sign-in/mail", "email", "otto@example.org", "next", "/requests/"+id).body)
	}
	assert.Equal(t, 3, d.Get("/api/notifications?type=sign-in").Int("hits.total"))
	link := linkIn(t, d.Mail("otto@example.org", "sign-in").Plain, "/sign-in/link")
	delivery := d.Await("/api/deliveries?notification="+d.Get("/api/notifications?type=sign-in").Text("hits.hits.0.id"), dockettest.Is("hits.total", 1)).Text("hits.hits.0.id")
	assert.Contains(t, d.Get("/api/deliveries/"+delivery+"/message").String(), "/sign-in/link?token=hidden")
	scanner := stranger(t, d)
	assert.Contains(t, scanner.get(link).body, "Continue as Otto")
	assert.Equal(t, "/sign-in", scanner.get("/inbox").path)
	assert.Equal(t, "/requests/"+id, v.post(link).path)
	assert.Equal(t, http.StatusForbidden, scanner.post(link).status)
}

func handOver(t *testing.T, d *dockettest.Docket) {
	mint := func(user string) string {
		return d.Post(http.StatusCreated, "/api/sign-in-links", JSON{"user": user, "next": "/preferences"}).Text("url")
	}
	cleo, link := signedIn(t, d, "2"), mint("2")
	for range 2 {
		assert.Equal(t, "/preferences", cleo.get(link).path)
	}
	assert.Equal(t, http.StatusForbidden, stranger(t, d).get(link).status, "it is used up")
	assert.Equal(t, http.StatusForbidden, signedIn(t, d, "1").get(link).status)

	link = mint("1")
	for _, other := range []*visitor{cleo, stranger(t, d), withToken(t, d, dockettest.AdminToken)} {
		assert.Contains(t, other.get(link).body, "Continue as Ada")
	}
	assert.Equal(t, "/preferences", cleo.post(link).path)
}

func singleSignOn(t *testing.T, d *dockettest.Docket, issuer *oidctest.Issuer) {
	assert.Equal(t, http.StatusForbidden, stranger(t, d).get("/sign-in/oidc").status)
	for _, claims := range []oidctest.Claims{{"sub": "unknown"}, {"sub": "2", "nonce": "another"}, {"sub": "2", "aud": "another"}} {
		issuer.SignIn(claims)
		assert.Equal(t, http.StatusUnauthorized, stranger(t, d).get("/sign-in/oidc").status, claims)
	}
	issuer.SignIn(oidctest.Claims{"sub": "2"})
	assert.Equal(t, http.StatusBadRequest, stranger(t, d).get("/sign-in/oidc/callback?state=&code=x").status)
	for next, want := range map[string]string{"/inbox": "/inbox", "//example.org": "/", `/\example.org`: "/", "https://example.org": "/", "/\t/example.org": "/"} {
		page := stranger(t, d).get("/sign-in/oidc?next=" + url.QueryEscape(next))
		assert.Equal(t, want, page.path, next)
		assert.Contains(t, page.body, "Cleo")
	}
}

func sessionsEnd(t *testing.T, d *dockettest.Docket) {
	d.Put("/api/entities/user/7", JSON{"email": "brief@example.org"})
	deleted := signedIn(t, d, "7")
	d.Expect(http.StatusNoContent, http.MethodDelete, "/api/entities/user/7", nil)
	d.Post(http.StatusBadRequest, "/api/sign-in-links", JSON{"user": "7"})

	d.Put("/api/entities/user/9", JSON{"email": "blocked@example.org"})
	blocked := signedIn(t, d, "9")
	d.Put("/api/entities/user/9", JSON{"email": "blocked@example.org", "active": false})
	d.Post(http.StatusForbidden, "/api/sign-in-links", JSON{"user": "9"})
	assert.Equal(t, http.StatusOK, blocked.post("/sign-in/mail", "email", "blocked@example.org").status)

	token := d.Post(http.StatusCreated, "/api/tokens", JSON{"name": "night shift", "scopes": []string{"admin"}})
	revoked := withToken(t, d, token.Text("token"))
	withToken(t, d, dockettest.AdminToken).post("/admin/tokens", "revoke", token.Text("id"))

	left, copied := signedIn(t, d, "1"), stranger(t, d)
	site, err := url.Parse(d.URL())
	require.NoError(t, err)
	copied.client.Jar.SetCookies(site, left.client.Jar.Cookies(site))
	left.post("/sign-out")
	for _, v := range []*visitor{deleted, blocked, revoked, left, copied} {
		assert.Equal(t, "/sign-in", v.get("/requests").path)
	}

	weak := d.Post(http.StatusCreated, "/api/tokens", JSON{"name": "weak", "scopes": []string{"requests"}})
	assert.Equal(t, http.StatusForbidden, left.post("/sign-in/token", "token", weak.Text("token")).status)
	assert.Equal(t, http.StatusUnauthorized, left.post("/sign-in/token", "token", "").status)
	assert.Equal(t, http.StatusForbidden, left.post("/sign-in/demo", "user", "operator").status)
}
