package pages

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func stopTrying(t *testing.T, d *dockettest.Docket) {
	d.Put("/api/entities/user/busy", JSON{"email": "busy@example.org"})
	d.SMTP.Refuse("busy@example.org", 451)
	askUser(d, "busy")
	path := "/deliveries/" + d.Await("/api/deliveries?recipient=user:busy&status=retrying", dockettest.Is("hits.total", 1)).Text("hits.hits.0.id")
	page := withToken(t, d, dockettest.AdminToken).get("/admin" + path)
	stopped := page.press("Stop trying")
	assert.Equal(t, "skipped", d.Get("/api"+path).Text("status"))
	assert.NotContains(t, stopped.buttons(), "Stop trying")
	assert.Equal(t, http.StatusConflict, page.press("Stop trying").status)
	d.SMTP.Refuse("busy@example.org", 0)
	stopped.press("Retry now")
	d.Await("/api"+path, dockettest.Is("status", "sent"))
}

func pausing(t *testing.T, d *dockettest.Docket) {
	endpoint := dockettest.NewReceiver(t)
	id := d.Expect(http.StatusCreated, http.MethodPut, "/v1/subscriptions?replica=gcp", JSON{"callback_url": endpoint.URL + "/"}).Text("uuid")
	page := withToken(t, d, dockettest.AdminToken).get("/admin/subscriptions").click(endpoint.URL).press("Pause")
	assert.Equal(t, "paused", d.Get("/v1/subscriptions/"+id+"?replica=gcp").Text("status"))
	d.Post(http.StatusAccepted, "/api/events/bundles", JSON{"event_type": "CREATE", "replica": "gcp", "uuid": id, "version": "2026-01-01T000000.000000Z"})
	d.Await("/api/deliveries?subscription="+id, dockettest.Is("hits.total", 1))
	assert.Empty(t, endpoint.Calls("/"))
	assert.Contains(t, page.press("Resume").buttons(), "Pause")
	endpoint.Await("/", 1)
}

func storageChanges(t *testing.T, d *dockettest.Docket) {
	// No bucket is set, so it waits.
	path := "/api/events/storage/" + d.Post(http.StatusAccepted, "/api/events/storage", JSON{"name": "bundles/<b>.1"}).Text("changes.0.id")
	d.Await(path, func(v dockettest.Value) bool { return v.Int("attempts") > 0 })
	page := withToken(t, d, dockettest.AdminToken).get("/admin").click("Unread")
	assert.Regexp(t, `bundles/<b>.1 was written.*DOCKET_BUCKET_GCP`, page.text())
	page = page.press("Give up")
	assert.Equal(t, "skipped", d.Get(path).Text("status"))
	page.press("Retry")
	assert.Equal(t, "pending", d.Get(path).Text("status"))
	d.Post(http.StatusOK, path+"/cancel", nil)
}

// announce has a service without an inbox, to which Docket can send nothing, announce something about a DOI.
func announce(d *dockettest.Docket, kind, doi string) {
	service := "https://reviews.example.org/" + kind + "/" + doi
	actor := d.Post(http.StatusCreated, "/api/notify/actors", JSON{"name": kind + " Circle", "actor_ids": []string{service}}).Text("id")
	token := d.Post(http.StatusCreated, "/api/tokens", JSON{"name": "reviews", "scopes": []string{"notify:inbox"}, "actor": actor})
	d.Bearing(token.Text("token")).Post(http.StatusAccepted, "/api/notify/inbox", JSON{
		"@context": []string{"https://www.w3.org/ns/activitystreams", "https://coar-notify.net"},
		"id":       service + "/messages/1", "type": []string{"Announce", "coar-notify:" + kind + "Action"}, "actor": JSON{"id": service},
		"context": JSON{"id": "https://doi.org/" + doi}, "object": JSON{"id": service + "/1"},
	})
}

func rerun(t *testing.T, d *dockettest.Docket) {
	announce(d, "Review", "10.5555/late")
	d.Await("/api/notify/messages", dockettest.Is("hits.hits.0.status", "failed"))
	d.Post(http.StatusBadRequest, "/api/notify/inbox", JSON{})
	overview := withToken(t, d, dockettest.AdminToken).get("/admin")
	assert.Regexp(t, `Refused messages.*Missing required field.*Failed messages.*No record is known`, overview.text())
	assert.Contains(t, overview.click("Refused messages").text(), "Missing required field")
	d.Put("/api/entities/record/late", JSON{"doi": "10.5555/late"})
	page := withToken(t, d, dockettest.AdminToken).get("/admin/messages").press("Filter", "status", "failed").click("Review from")
	page.press("Process again")
	d.Await("/api/notify/messages?kind=review", dockettest.Is("hits.hits.0.status", "processed"))
	assert.Equal(t, 1, d.Get("/api/records/late/endorsements").Int("hits.total"))
	assert.Equal(t, http.StatusConflict, page.press("Process again").status)
}

func TestAnOperatorRetriesANotificationThatCouldNotBePlanned(t *testing.T) {
	host, config := dockettest.NewReceiver(t), filepath.Join(t.TempDir(), "docket.yaml")
	require.NoError(t, os.WriteFile(config, []byte(`
resolvers: {record: {url: "`+host.URL+`/{id}"}}
builders: {grant-user-access.create: {context: [{key: record.contact, kind: user}]}}
`), 0o600))
	d := dockettest.Up(t, Env{"CONFIG": config})
	d.Seed()
	host.Answer("/r", http.StatusBadGateway, "")
	path := "/api/notifications/" + d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "grant-user-access.create", "context": JSON{"record": "r", "receiver": "2", "permission": "view"}}).Text("id")
	host.Answer("/r", http.StatusOK, "{}")
	d.Await(path, dockettest.Is("status", "failed"))
	page := withToken(t, d, dockettest.AdminToken).get("/admin")
	assert.Contains(t, page.text(), "record.contact")
	host.Answer("/r", http.StatusOK, `{"contact": 1, "metadata": {"title": "Found again"}}`)
	assert.NotContains(t, page.press("Retry").buttons(), "Retry")
	d.Mail("cleo@example.org", "grant-user-access.create", "Found again")
	assert.Equal(t, http.StatusConflict, page.press("Retry").status)
}
