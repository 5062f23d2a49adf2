package e2e

import (
	"maps"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/oidctest"
)

const ownTypes = `
request_types:
  sample-loan:
    creator: [user]
    receiver: [user]
    topic: [none]
    auto_accept: payload.days < ` + "`3`" + `
    payload: {type: object, required: [days], properties: {days: {type: integer}}}
    actions:
      hold: {by: [receiver], from: [submitted], to: on_hold}
      accept: {from: [submitted, on_hold]}
`

func actionsOf(request Value) []string {
	return slices.Sorted(maps.Keys(request.At("links.actions").Any.(JSON)))
}

func TestRequestsOnTheWire(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		issuer := oidctest.Start(t)
		d := dockettest.Up(t, database, quickly, Env{
			"CONFIG": write(t, t.TempDir(), "docket.yaml", ownTypes), "OIDC_ISSUER": issuer.URL, "OIDC_AUDIENCE": "docket",
		})
		d.Seed()
		run := scenarios(t, d)
		run("a draft", aDraft)
		run("a conversation, as InvenioRDM's UI holds it", aConversation)
		run("views", views)
		run("Idempotency-Key", idempotency)
		run("hooks", hooks)
		run("a type from YAML", aTypeFromYAML)
		run("a guest", aGuest)
		run("a moved expiry", func(_ *testing.T, d *dockettest.Docket) {
			id := d.Submit(JSON{"expires_at": "2099-01-01"})
			d.As("1").Put("/api/requests/"+id, JSON{"expires_at": time.Now().Add(2 * time.Second)})
			d.Await("/api/requests/"+id, is("status", "expired"))
		})
		run("an OIDC token", func(t *testing.T, d *dockettest.Docket) {
			assert.Positive(t, d.Bearing(issuer.Mint(JSON{"sub": "2", "aud": "docket"})).Get("/api/user/requests/waiting").Int("hits.total"))
			d.Bearing(issuer.Mint(JSON{"sub": "2", "aud": "other"})).Expect(http.StatusUnauthorized, http.MethodGet, "/api/requests", nil)
		})
		run("a deleted topic", func(t *testing.T, d *dockettest.Docket) {
			d.Put("/api/entities/record/10.5555%2Fgone", JSON{"metadata": JSON{"title": "Gone"}, "owners": []int{1}})
			id := d.Submit(JSON{"topic": JSON{"record": "10.5555/gone"}})
			d.Expect(http.StatusNoContent, http.MethodDelete, "/api/entities/record/10.5555%2Fgone", nil)
			request := d.As("1").Get("/api/requests/" + id + "?expand=1")
			assert.Equal(t, "cancelled", request.Text("status"))
			assert.Equal(t, true, request.At("expanded.topic.is_ghost").Any)
			d.Mail("ada@example.org", "community-submission.cancel", id)
		})
	})
}

func aDraft(t *testing.T, d *dockettest.Docket) {
	ada, path := d.As("1"), "/api/requests/"+d.Submit(JSON{"submit": false})
	response := ada.With("Accept", "application/vnd.inveniordm.v1+json").Do(http.MethodGet, path, nil)
	assert.Equal(t, `"1"`, response.Header.Get("ETag"))
	assert.Equal(t, []string{"submit"}, actionsOf(response.Value()))
	d.As("2").Expect(http.StatusForbidden, http.MethodGet, path, nil)
	assert.Zero(t, d.As("2").Get("/api/requests/").Int("hits.total"))

	assert.Equal(t, "New", ada.With("If-Match", `"1"`).Put(path, JSON{"title": "New"}).Text("title"))
	ada.With("If-Match", "1").Expect(http.StatusPreconditionFailed, http.MethodPut, path, JSON{"title": "Stale"})
	assert.Contains(t, ada.Expect(http.StatusBadRequest, http.MethodPut, path, JSON{"expires_at": "03/04/2027"}).Text("message"), "ambiguous")
	assert.Equal(t, "2099-04-03T23:59:59Z", ada.Put(path, JSON{"expires_at": "2099-04-03"}).Text("expires_at"))
	ada.With("Accept", "text/csv").Expect(http.StatusNotAcceptable, http.MethodGet, path, nil)
	ada.With("Content-Type", "text/csv").Expect(http.StatusUnsupportedMediaType, http.MethodPut, path, "a,b")
	ada.Post(http.StatusBadRequest, path+"/actions/fly", nil)
	ada.Expect(http.StatusNoContent, http.MethodDelete, path, nil)
	ada.Expect(http.StatusNotFound, http.MethodGet, path, nil)
}

func aConversation(t *testing.T, d *dockettest.Docket) {
	id, ada, cleo := d.Submit(), d.As("1"), d.As("2")
	request := cleo.Get("/api/requests/" + id + "?expand=1")
	assert.Equal(t, []string{"accept", "decline", "request-changes"}, actionsOf(request))
	assert.Equal(t, "Ada", request.Text("expanded.created_by.profile.full_name"))

	first := ada.Post(http.StatusCreated, request.Text("links.comments")+"?expand=1", comment(`<p onclick="x()">Hello<script>x()</script></p>`))
	assert.Equal(t, "<p>Hello</p>", first.Text("payload.content"))
	assert.NotEmpty(t, first.Text("expanded.created_by.links.avatar"))
	assert.Equal(t, fate{"1": "skipped actor", "2": "sent", "3": "sent", "4": "sent"}, fates(notification(d, "type=comment-request-event.create&request="+id), "email"))
	ada.Post(http.StatusBadRequest, request.Text("links.comments"), JSON{"payload": JSON{"content": "x", "colour": "red"}})

	reply := cleo.Post(http.StatusCreated, first.Text("links.reply"), comment("Hi"))
	d.Mail("ada@example.org", "comment-request-event.reply", "#commentevent-"+first.Text("id")+"_"+reply.Text("id"))
	cleo.Post(http.StatusBadRequest, reply.Text("links.self")+"/reply", comment("Deeper"))
	cleo.Expect(http.StatusForbidden, http.MethodPut, first.Text("links.self"), comment("Not mine"))
	assert.Equal(t, 2, ada.With("If-Match", "1").Put(first.Text("links.self"), comment("Edited")).Int("revision_id"))
	ada.Expect(http.StatusNotFound, http.MethodGet, "/api/requests/"+d.Submit()+"/comments/"+first.Text("id"), nil)

	cleo.Put(request.Text("links.self"), JSON{"reviewers": []JSON{{"user": 6}}})
	d.Mail("sam@example.org", "request-reviewer.assign", id)
	assert.Empty(t, actionsOf(d.As("6").Get(request.Text("links.self"))))
	cleo.Expect(http.StatusNoContent, http.MethodGet, request.Text("links.lock"), nil)
	ada.Post(http.StatusForbidden, request.Text("links.comments"), comment("Locked out"))
	ada.Expect(http.StatusNoContent, http.MethodDelete, first.Text("links.self"), nil)
	cleo.Expect(http.StatusNoContent, http.MethodGet, request.Text("links.unlock"), nil)
	closed := cleo.Post(http.StatusOK, request.Text("links.actions.accept")+"?expand=1", comment("Welcome"))
	assert.Equal(t, "Welcome", closed.Text("last_reply.payload.content"))

	timeline := ada.Get(request.Text("links.timeline") + "?expand=1")
	assert.Equal(t, []string{"comment_deleted", "reviewers_updated", "locked", "unlocked", "accepted", ""}, timeline.Each("hits.hits", "payload.event"))
	assert.Equal(t, 1, timeline.Int("hits.hits.0.children_count"))
	focused := ada.Get(request.Text("links.timeline_focused") + "?size=2&focus_event_id=" + timeline.Text("hits.hits.3.id"))
	assert.Equal(t, 2, focused.Int("page"))
	assert.Equal(t, "accepted", ada.Get(focused.Text("links.next")).Text("hits.hits.0.payload.event"))
	assert.Equal(t, "newest", ada.Get(first.Text("links.replies_focused")).Text("sortBy"))
	assert.Equal(t, reply.Text("id"), ada.Get(first.Text("links.replies")).Text("hits.hits.0.id"))
}

func views(t *testing.T, d *dockettest.Docket) {
	id := d.Submit(JSON{"title": "Über Zebras"})
	for user, paths := range map[string][]string{
		"1": {"/api/user/requests?", "/api/records/r/requests?", "/api/requests/?created_by=user:1&"},
		"4": {"/api/user/requests/waiting?", "/api/communities/climate/requests?", "/api/communities/c/requests?all=true&is_open=1&"},
	} {
		for _, path := range paths {
			found := d.As(user).Get(path + "q=uber+zebra&expand=1")
			assert.Equal(t, []string{id}, found.Each("hits.hits", "id"), path)
			assert.Equal(t, "bestmatch", found.Text("sortBy"))
		}
	}
	narrowed := d.As("1").Get("/api/user/requests?status=accepted&status=expired")
	assert.Equal(t, 1, narrowed.Int("hits.total"))
	assert.Equal(t, []string{"submitted", "accepted"}, narrowed.Each("aggregations.status.buckets", "key"))
	assert.Equal(t, 1, d.As("6").Get("/api/user/requests?shared_with_me=true").Int("hits.total"))
	d.As("5").Expect(http.StatusForbidden, http.MethodGet, "/api/communities/c/requests", nil)
	for _, query := range []string{"sort=title", "page=0", "size=x", "created_by=1", "is_open=maybe", "page=401", "q=%00", "q=%ff"} {
		d.As("1").Expect(http.StatusBadRequest, http.MethodGet, "/api/requests?"+query, nil)
	}
}

func idempotency(t *testing.T, d *dockettest.Docket) {
	keyed, ids := d.As("1").With("Idempotency-Key", "once"), make([]string, 15)
	body := JSON{"type": "community-inclusion", "receiver": JSON{"community": "c"}, "topic": JSON{"record": "r"}, "submit": true}
	var callers sync.WaitGroup
	for i := range ids {
		callers.Go(func() {
			response, _ := keyed.Client.Do(http.MethodPost, "/api/requests", body)
			ids[i] = response.Value().Text("id")
		})
	}
	callers.Wait()
	assert.Equal(t, d.Get("/api/requests?type=community-inclusion").Each("hits.hits", "id"), slices.Compact(ids))
	d.As("2").Post(http.StatusOK, action(ids[0], "accept"), nil)
	assert.Equal(t, "submitted", keyed.Post(http.StatusCreated, "/api/requests", body).Text("status"), "the first answer")
	body["title"] = "Changed"
	keyed.Post(http.StatusConflict, "/api/requests", body)
	d.Put("/api/entities/record/sams", JSON{"owners": []int{6}})
	body["topic"] = JSON{"record": "sams"}
	assert.NotEqual(t, ids[0], keyed.As("6").Post(http.StatusCreated, "/api/requests", body).Text("id"), "keys are each caller's own")
}

func hooks(t *testing.T, d *dockettest.Docket) {
	const path = "/api/request-types/community-inclusion/hooks"
	host := dockettest.NewReceiver(t)
	verifier, err := standardwebhooks.NewWebhook(d.Put(path, JSON{"check": "http://" + dockettest.FreeAddress(), "effect": host.URL + "/effect"}).Text("secret"))
	require.NoError(t, err)
	id := d.Submit(JSON{"type": "community-inclusion"})
	d.As("2").Post(http.StatusServiceUnavailable, action(id, "accept"), comment("Not kept"))

	d.Put(path, JSON{"check": host.URL + "/check", "effect": host.URL + "/effect"})
	assert.Empty(t, d.Get(path).Text("secret"))
	host.Answer("/check", http.StatusUnprocessableEntity, `{"message": "The draft has no licence."}`)
	assert.Equal(t, "The draft has no licence.", d.As("2").Post(http.StatusBadRequest, action(id, "accept"), nil).Text("message"))
	assert.Zero(t, d.Get("/api/requests/"+id+"/timeline").Int("hits.total"))

	host.Answer("/check", http.StatusNoContent, "")
	host.Answer("/effect", http.StatusInternalServerError, "")
	assert.Equal(t, "pending", d.As("2").Post(http.StatusOK, action(id, "accept"), nil).Text("effect.status"))
	calls := host.Await("/effect", 2)
	assert.Equal(t, calls[0].Header.Get("Webhook-Id"), calls[1].Header.Get("Webhook-Id"))
	assert.Equal(t, "accepted", calls[0].Value().Text("request.status"))
	for _, call := range append(host.Calls("/check"), calls...) {
		assert.NoError(t, verifier.Verify(call.Body, call.Header))
	}
	accepted := "/api/notifications?type=community-inclusion.accept&request=" + id
	assert.Equal(t, "held", d.Get(accepted).Text("hits.hits.0.status"))

	host.Answer("/effect", http.StatusGone, "")
	d.Await("/api/requests/"+id, is("effect.status", "failed"))
	assert.Equal(t, "held", d.Get(accepted).Text("hits.hits.0.status"))
	host.Answer("/effect", http.StatusOK, "")
	d.Post(http.StatusOK, "/api/deliveries/"+calls[0].Header.Get("Webhook-Id")+"/retry", nil)
	d.Mail("ada@example.org", "community-inclusion.accept", id)
	assert.Equal(t, "done", d.Get("/api/requests/"+id).Text("effect.status"))
	d.Expect(http.StatusNoContent, http.MethodDelete, path, nil)
}

func aTypeFromYAML(t *testing.T, d *dockettest.Docket) {
	ask := func(status int, days any) Value {
		return d.As("1").Post(status, "/api/requests", JSON{"type": "sample-loan", "receiver": JSON{"user": 2}, "payload": JSON{"days": days}, "submit": true})
	}
	assert.Contains(t, d.Get("/api/request-types").Each("hits.hits", "id"), "sample-loan")
	assert.Equal(t, "payload.days", ask(http.StatusBadRequest, "a week").Text("errors.0.field"))
	assert.Equal(t, "accepted", ask(http.StatusCreated, 2).Text("status"))
	id := ask(http.StatusCreated, 30).Text("id")
	d.Mail("cleo@example.org", "sample-loan.submit", id)
	assert.Equal(t, "on_hold", d.As("2").Post(http.StatusOK, action(id, "hold"), nil).Text("status"))
	d.Mail("ada@example.org", "sample-loan.hold", id)
}

func aGuest(t *testing.T, d *dockettest.Docket) {
	id := d.Post(http.StatusCreated, "/api/requests", JSON{
		"type": "guest-access-request", "receiver": JSON{"user": 1}, "topic": JSON{"record": "r"},
		"payload": JSON{"email": " Gus@Example.NET ", "permission": "view"},
	}).Text("id")
	const link = "?access_request_token="
	guest, token := d.With("Authorization", ""), tokenIn(t, d.Mail("gus@example.net", "guest-access-request-token.create").Plain, link)
	d.As("1").Expect(http.StatusForbidden, http.MethodGet, "/api/requests/"+id, nil)
	guest.Post(http.StatusOK, action(id, "submit")+link+token, nil)
	guest.Post(http.StatusForbidden, action(id, "accept")+link+token, nil)
	guest.Expect(http.StatusForbidden, http.MethodGet, "/api/requests/"+d.Submit()+link+token, nil)

	assert.NotContains(t, d.Mail("ada@example.org", "guest-access-request.submit", id).Plain, link)
	d.As("1").Post(http.StatusOK, action(id, "accept"), nil)
	token = tokenIn(t, d.Mail("gus@example.net", "guest-access-request.accept").Plain, link)
	guest.Post(http.StatusCreated, "/api/requests/"+id+"/comments"+link+token, comment("Thanks"))
	delivery := notification(d, "type=guest-access-request.accept").Text("deliveries.hits.hits.0.id")
	assert.Contains(t, d.Get("/api/deliveries/"+delivery+"/message").Text("plain_body"), link+"hidden")
}
