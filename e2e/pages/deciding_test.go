package pages

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func staleAccept(t *testing.T, d *dockettest.Docket) {
	path := "/requests/" + d.Submit(JSON{"description": "Ten stations"})
	opened := signedIn(t, d, "2").get(path)
	d.As("1").Put("/api"+path, JSON{"description": "Two <stations>"})

	refused := opened.press("Accept", "comment", "Well done")
	assert.Equal(t, http.StatusPreconditionFailed, refused.status)
	assert.Equal(t, "submitted", d.Get("/api"+path).Text("status"))
	assert.Contains(t, refused.byID("changes").text(), "Ada changed: description")
	assert.Contains(t, refused.byID("changes").text(), "Description: Ten stations → Two <stations>")
	assert.Equal(t, "Well done", refused.byID("answer").values().Get("comment"))

	comment(d, "1", path[len("/requests/"):], "", "A comment is no change")
	assert.Contains(t, refused.press("Accept").text(), "Ada edited this")
	assert.Equal(t, "accepted", d.Get("/api"+path).Text("status"))
}

// offered returns the values that a form's list of a name has.
func (a answer) offered(name string) (values []string) {
	for _, list := range a.all(func(e part) bool { return e.Data == "select" && e.get("name") == name }) {
		for _, option := range list.all(func(e part) bool { return e.get("value") != "" }) {
			values = append(values, option.get("value"))
		}
	}
	return values
}

func validChoices(t *testing.T, d *dockettest.Docket) {
	d.Put("/api/entities/user/asker", JSON{"email": "asker@example.org"})
	d.Put("/api/entities/community/unlisted", JSON{"metadata": JSON{"title": "Unlisted"}, "access": JSON{"visibility": "restricted"}})
	d.Put("/api/entities/record/shared", JSON{"metadata": JSON{"title": "Unlisted"}, "owners": []int{3}, "communities": []string{"c"}, "access": JSON{"record": "restricted"}})
	asker := signedIn(t, d, "asker")
	types := asker.get("/requests/new").text()
	assert.Contains(t, types, "Record claim")
	assert.NotRegexp(t, "Record deletion|Community submission|User moderation", types)
	assert.NotContains(t, asker.get("/requests/new?type=community-membership-request").body, "Unlisted")

	form := asker.get("/requests/new?type=user-access-request").press("Submit request", "topic_id", "shared", "payload.permission", "view")
	assert.Contains(t, form.text(), "To: Several people or communities could answer this")
	assert.Equal(t, []string{"user:3", "community:c"}, form.offered("receiver"))
	assert.NotRegexp(t, "Otto|Climate|Unlisted", form.body)
	made := form.press("Submit request", "receiver", "user:3")
	assert.Contains(t, made.text(), "Restricted record")
	assert.Contains(t, signedIn(t, d, "3").get(made.path).text(), "asker@example.org")

	derived := asker.get("/requests/new?type=user-access-request&topic=record:r").press("Submit request", "payload.permission", "view")
	assert.Equal(t, "1", d.Get("/api"+derived.path).Text("receiver.user"))

	deletion := signedIn(t, d, "3").get("/requests/new?type=record-deletion")
	assert.Equal(t, []string{"record:shared"}, deletion.offered("topic"))
	assert.NotContains(t, deletion.values(), "receiver_id")
	forged := asker.post("/requests/new", "type", "record-deletion", "topic", "record:r", "receiver", "user:asker", "payload.reason", "Spite")
	assert.Equal(t, http.StatusForbidden, forged.status)
	assert.Contains(t, forged.text(), "can only come from someone who owns")
}

func unblocking(t *testing.T, d *dockettest.Docket) {
	d.Put("/api/entities/user/paroled", JSON{})
	token := d.Post(http.StatusCreated, "/api/tokens", JSON{"name": "own", "user": "paroled", "scopes": []string{"admin"}}).Text("token")
	sessions := []*visitor{signedIn(t, d, "paroled"), withToken(t, d, token)}
	link := d.Post(http.StatusCreated, "/api/sign-in-links", JSON{"user": "paroled"}).Text("url")
	d.Post(http.StatusOK, "/api/entities", `{"kind": "user", "id": "paroled", "blocked_at": "2026-01-01"}`)
	d.Put("/api/entities/user/paroled", JSON{})
	for _, v := range sessions {
		assert.Equal(t, "/sign-in", v.get("/requests").path)
	}
	assert.Equal(t, http.StatusForbidden, stranger(t, d).get(link).status)
	signedIn(t, d, "paroled")
}
