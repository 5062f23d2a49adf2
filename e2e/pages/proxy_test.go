package pages

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/oidctest"
)

// The proxy ends TLS, strips the prefix and, as nginx does by default, sends Docket's own address as Host.
func TestBehindAnHTTPSProxy(t *testing.T) {
	for name, prefix := range map[string]string{"at the root": "", "under a prefix": "/tools/docket"} {
		t.Run(name, func(t *testing.T) {
			inner, issuer := &url.URL{Scheme: "http", Host: dockettest.FreeAddress()}, oidctest.Start(t)
			proxy := httptest.NewTLSServer(http.StripPrefix(prefix, &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(inner) }}))
			t.Cleanup(proxy.Close)
			public := proxy.URL + prefix
			d := dockettest.Up(t, Env{"LISTEN": inner.Host, "PUBLIC_URL": public + "/", "OIDC_ISSUER": issuer.URL, "OIDC_CLIENT_ID": oidctest.ClientID, "OIDC_CLIENT_SECRET": oidctest.ClientSecret})
			d.Seed()
			browser := func() *visitor {
				v := stranger(t, d)
				v.base, v.client.Transport = public, proxy.Client().Transport
				v.header.Set("Origin", proxy.URL)
				return v
			}
			id, cleo := d.Submit(), browser()
			mail := d.Mail("cleo@example.org", "community-submission.submit")
			page := cleo.get(linkIn(t, mail.Plain, "/requests/"))
			page.press("Mail me a link", "email", "cleo@example.org")
			page = cleo.get(linkIn(t, d.Mail("cleo@example.org", "sign-in").Plain, "/sign-in/link")).press("Continue as Cleo")
			require.Equal(t, prefix+"/requests/"+id, page.path)

			var names []string
			for _, cookie := range cleo.client.Jar.Cookies(page.url) {
				names = append(names, cookie.Name)
			}
			assert.ElementsMatch(t, []string{"__Host-docket_form", "__Host-docket_session"}, names)
			assert.Regexp(t, `^__Host-docket_form=[^;]+; Path=/; Max-Age=\d+; HttpOnly; Secure; SameSite=Lax$`, browser().get("/sign-in").header.Get("Set-Cookie"))
			for _, origin := range []string{"https://example.org", strings.Replace(proxy.URL, "https", "http", 1), "null"} {
				cleo.header.Set("Origin", origin)
				assert.Equal(t, http.StatusForbidden, page.press("Accept").status, origin)
			}
			cleo.header.Set("Origin", proxy.URL)
			assert.Contains(t, page.press("Comment", "comment", "Fine").target().text(), "Fine")
			assert.Contains(t, page.press("Accept").text(), "Cleo accepted this")
			assert.Contains(t, browser().get(linkIn(t, mail.Plain, "/unsubscribe")).press("Unsubscribe").text(), "You are unsubscribed")

			crawl(t, cleo.get("/"), public, "/preferences", "/requests/"+id, "/records/r/endorsements", "/static/docket.css")
			crawl(t, browser().get("/admin").press("Sign in with the token", "token", dockettest.AdminToken), public, "/admin/tokens", "/admin/deliveries")
			assert.Equal(t, prefix+"/sign-in", page.press("Sign out").click("Docket").path)
			issuer.SignIn(oidctest.Claims{"sub": "2"})
			assert.Equal(t, prefix+"/inbox", cleo.get("/inbox").click("Continue with single sign-on").path)
		})
	}
}

// crawl opens each path that a page leads to, on its own host, and expects some among them.
func crawl(t *testing.T, start answer, public string, expected ...string) {
	seen := map[string]bool{}
	for queue := []answer{start}; len(queue) > 0; queue = queue[1:] {
		page := queue[0]
		for _, e := range page.all(func(e part) bool { return e.get("href")+e.get("src")+e.get("action") != "" }) {
			to, err := page.url.Parse(e.get("href") + e.get("src") + e.get("action"))
			require.NoError(t, err)
			if to.Host != start.url.Host {
				continue
			}
			path, under := strings.CutPrefix("https://"+to.Host+to.Path, public)
			assert.True(t, under, "%s leads to %s", page.url, to)
			if e.Data == "form" || seen[path] || strings.Contains(to.RawQuery, "=hidden") {
				continue
			}
			seen[path] = true
			if next := page.v.get(to.String()); assert.Equal(t, http.StatusOK, next.status, to) && e.Data == "a" {
				queue = append(queue, next)
			}
		}
	}
	for _, path := range expected {
		assert.Contains(t, seen, path)
	}
}
