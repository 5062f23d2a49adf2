package e2e

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

const hostOrigin = "https://repository.example.org"

func TestConnectingAHost(t *testing.T) {
	t.Parallel()
	d := dockettest.Up(t, Env{"CORS_ORIGINS": hostOrigin + "/"})
	d.Seed()
	run := scenarios(t, d)
	run("hooks and webhooks are what the OpenAPI document says", documentedCallbacks)
	run("answers spell out what InvenioRDM's UI shows", spelledOut)
	run("only listed origins reach the API, and none the pages", crossOrigin)
	run("a user's short-lived token has their rights, and ends", userTokens)
}

func documentedCallbacks(t *testing.T, d *dockettest.Docket) {
	host := dockettest.NewReceiver(t)
	d.Put("/api/request-types/community-submission/hooks", JSON{"check": host.URL + "/check", "effect": host.URL + "/effect"})
	subscription := d.Expect(http.StatusCreated, http.MethodPut, "/v1/subscriptions?replica=aws", JSON{
		"callback_url": host.URL + "/event", "event_types": []string{"request.*", "bundle.*"}, "jmespath_query": "event_type", "hmac_secret_key": "a secret",
		"attachments": JSON{"type": JSON{"type": "jmespath", "expression": "event_type"}},
	}).Text("uuid")
	defer d.Do(http.MethodDelete, "/v1/subscriptions/"+subscription+"?replica=aws", nil)
	d.Post(http.StatusOK, "/v1/subscriptions/"+subscription+"/ping?replica=aws", nil)
	for _, outcome := range []string{"accept", "decline"} {
		d.As("2").Post(http.StatusOK, action(d.Submit(), outcome), comment("Decided"))
	}
	for _, typ := range []string{"CREATE", "TOMBSTONE", "DELETE"} {
		publish(d.API, typ, typ, nil)
	}
	for name, calls := range map[string]int{"check": 1, "effect": 2, "event": 8} {
		for _, call := range host.Await("/"+name, calls) {
			d.CheckCallback(name, call)
		}
	}
}

func spelledOut(t *testing.T, d *dockettest.Docket) {
	invitation := d.As("3").Post(http.StatusCreated, "/api/requests?expand=1", JSON{
		"type": "community-invitation", "receiver": JSON{"user": "6"}, "topic": JSON{"community": "c"}, "payload": JSON{"role": "curator", "message": "Join us"},
	})
	assert.Equal(t, "Accepting gives the role Curator.", invitation.Text("description"))
	assert.Equal(t, invitation.Text("description"), d.As("6").Get("/api/user/requests?expand=1").Text("hits.hits.0.description"))
	assert.Equal(t, "<p>Join us</p>", invitation.Text("last_reply.payload.content"))
	d.Mail("sam@example.org", "community-invitation.submit", "Join us")
	assert.Equal(t, []string{"community-invitation.submit"}, d.Get("/api/notifications?request="+invitation.Text("id")).Each("hits.hits", "type"))

	id := d.Submit()
	d.As("2").Post(http.StatusOK, action(id, "request-changes"), comment("Why"))
	timeline := d.As("1").Get("/api/requests/" + id + "/timeline?expand=1")
	assert.Equal(t, "asked for changes", timeline.Text("hits.hits.0.payload.content"))
	assert.Equal(t, "asked for changes", d.Get(timeline.Text("hits.hits.0.links.self")).Text("payload.content"))
	assert.Contains(t, d.Get(timeline.Text("hits.hits.1.links.replies_focused")).Text("links.self"), "/replies?page=1&size=25&sort=newest")
}

func crossOrigin(t *testing.T, d *dockettest.Docket) {
	const allowOrigin = "Access-Control-Allow-Origin"
	request, page := "/api/requests/"+d.Submit(), d.With("Origin", hostOrigin)
	preflight := page.With("Authorization", "").With("Access-Control-Request-Method", "PUT")
	for _, path := range []string{request, "/api/requests/", "/api/notify/inbox", "/v1/subscriptions", "/api/no-such-route"} {
		answer, err := preflight.Client.Do(http.MethodOptions, path, nil)
		assert.NoError(t, err)
		assert.Equal(t, http.StatusNoContent, answer.Status, path)
		assert.Equal(t, hostOrigin, answer.Header.Get(allowOrigin))
		assert.Contains(t, answer.Header.Get("Access-Control-Allow-Methods"), "PUT")
		assert.Equal(t, "Authorization, Content-Type, Idempotency-Key, If-Match", answer.Header.Get("Access-Control-Allow-Headers"))
		assert.Empty(t, answer.Header.Get("Access-Control-Allow-Credentials"))
	}
	for _, answer := range []dockettest.Response{page.Do(http.MethodGet, request, nil), page.Bearing("dku_old").Do(http.MethodGet, request, nil), page.Do(http.MethodGet, "/api/none", nil)} {
		assert.Equal(t, hostOrigin, answer.Header.Get(allowOrigin), "a page can read refusals too")
		assert.Contains(t, answer.Header.Get("Access-Control-Expose-Headers"), "ETag")
		assert.Equal(t, "Origin", answer.Header.Get("Vary"))
	}
	for _, origin := range []string{"null", "http://repository.example.org", hostOrigin + ":8443", hostOrigin + ".example.com"} {
		assert.Contains(t, preflight.With("Origin", origin).Expect(http.StatusForbidden, http.MethodOptions, request, nil).Text("message"), "DOCKET_CORS_ORIGINS")
		assert.Empty(t, d.With("Origin", origin).Do(http.MethodGet, request, nil).Header.Get(allowOrigin))
	}
	for _, path := range []string{"/sign-in", "/requests", "/metrics"} {
		assert.Empty(t, page.Do(http.MethodGet, path, nil).Header.Get(allowOrigin), path)
	}
}

func userTokens(t *testing.T, d *dockettest.Docket) {
	const path, own = "/api/user-tokens", "/api/user/requests/waiting"
	made := d.Post(http.StatusCreated, "/api/tokens", JSON{"name": "host", "scopes": []string{"impersonate"}})
	host, request := d.Bearing(made.Text("token")), "/api/requests/"+d.Submit()
	as := func(body JSON) dockettest.API {
		return d.Bearing(host.Post(http.StatusCreated, path, body).Text("token"))
	}

	cleo := as(JSON{"user": 2})
	assert.NotEmpty(t, cleo.Get(request).Text("links.actions.accept"))
	as(JSON{"user": "6"}).Expect(http.StatusForbidden, http.MethodGet, request, nil)
	cleo.As("3").Expect(http.StatusForbidden, http.MethodGet, own, nil)
	cleo.Post(http.StatusForbidden, path, JSON{"user": "2"})
	cleo.Expect(http.StatusForbidden, http.MethodGet, "/v1/subscriptions?replica=aws", nil)
	tokenWith(d, JSON{"user": "2", "scopes": []string{"impersonate"}}).Post(http.StatusForbidden, path, JSON{"user": "3"})
	d.Bearing(d.Post(http.StatusCreated, path, JSON{"user": "2"}).Text("token")).Get(own)
	for _, bad := range []JSON{{}, {"user": "nobody"}, {"user": "system"}, {"user": "2", "expires_in": 0}, {"user": "2", "expires_in": 3601}, {"user": "2", "scopes": []string{"admin"}}} {
		host.Post(http.StatusBadRequest, path, bad)
	}

	brief := as(JSON{"user": "2", "expires_in": 1})
	assert.Eventually(t, func() bool {
		answer, _ := brief.Client.Do(http.MethodGet, own, nil)
		return answer.Value().Text("message") == "The bearer token has expired."
	}, dockettest.Patience, 100*time.Millisecond)

	d.Put("/api/entities/user/7", JSON{})
	leaving := as(JSON{"user": "7"})
	d.Put("/api/entities/user/7", JSON{"active": false})
	leaving.Expect(http.StatusForbidden, http.MethodGet, own, nil)
	host.Post(http.StatusForbidden, path, JSON{"user": "7"})
	d.Expect(http.StatusNoContent, http.MethodDelete, "/api/entities/user/7", nil)
	leaving.Expect(http.StatusUnauthorized, http.MethodGet, own, nil)
	d.Expect(http.StatusNoContent, http.MethodDelete, "/api/tokens/"+made.Text("id"), nil)
	cleo.Expect(http.StatusUnauthorized, http.MethodGet, own, nil)
}
