package pages

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func reviewServices(t *testing.T, d *dockettest.Docket) {
	const uri = "https://journal.example.org"
	admin, ada := withToken(t, d, dockettest.AdminToken), signedIn(t, d, "1")
	page := admin.get("/admin/actors").press("Register", "name", "A Journal", "ids", uri, "inbox", dockettest.NewReceiver(t).URL, "kind", "review", "needs_doi", "1")
	assert.Contains(t, page.text(), "Can be asked for: review. Needs a DOI")
	actor := d.Get("/api/notify/actors").Text("hits.hits.0.id")
	defer d.Do(http.MethodDelete, "/api/notify/actors/"+actor, nil)

	d.Put("/api/entities/record/noted", JSON{"owners": []int{1}, "links": JSON{"self_html": "https://repository.example.org/noted"}})
	page = ada.get("/requests/new?type=endorsement-request&receiver=actor:" + actor)
	assert.Contains(t, page.text(), "A Journal (reviews only, needs a DOI)")
	assert.NotContains(t, page.offered("payload.kind"), "endorsement")
	assert.Contains(t, page.press("Submit request", "topic", "record:noted").text(), "A Journal takes only records that have a DOI.")

	service := d.Bearing(d.Post(http.StatusCreated, "/api/tokens", JSON{"name": "journal", "scopes": []string{"notify:inbox"}, "actor": actor}).Text("token"))
	service.Post(http.StatusAccepted, "/api/notify/inbox", JSON{
		"@context": "https://www.w3.org/ns/activitystreams", "type": []string{"Announce", "EndorsementAction"}, "actor": uri,
		"context": "https://repository.example.org/noted", "object": JSON{"type": "Note", "content": "It is <b>sound</b>."},
	})
	d.Await("/api/records/noted/endorsements", dockettest.Is("hits.total", 1))
	assert.Contains(t, ada.get("/records/noted/endorsements").text(), "It is <b>sound</b>.")

	service.Post(http.StatusBadRequest, "/api/notify/inbox", `{"summary": "<b>Cut`)
	page = admin.get("/admin/messages").press("Filter", "status", "refused").click("Message from A Journal")
	assert.Contains(t, page.text(), "The JSON ends too early")
	assert.Contains(t, page.text(), `{"summary": "<b>Cut`)
}
