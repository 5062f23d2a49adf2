package pages

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func comment(d *dockettest.Docket, user, request, parent, content string) string {
	path := "/api/requests/" + request + "/comments"
	if parent != "" {
		path += "/" + parent + "/reply"
	}
	return d.As(user).Post(http.StatusCreated, path, JSON{"payload": JSON{"content": content}}).Text("id")
}

// askUser has Ada make a request of any user.
func askUser(d *dockettest.Docket, id string) {
	d.Submit(JSON{"type": "ownership-transfer", "receiver": JSON{"user": id}})
}

func conversation(t *testing.T, d *dockettest.Docket) {
	path, ada, cleo := "/requests/"+d.Submit(), signedIn(t, d, "1"), signedIn(t, d, "2")
	question := cleo.get(path).press("Comment", "comment", "Which year?").target().get("id")
	assert.Equal(t, []string{"Send reply"}, ada.get(path).byID(question).buttons())
	refused := ada.get(path).press("Send reply", "comment", " ")
	assert.Equal(t, http.StatusBadRequest, refused.status)
	assert.Contains(t, refused.text(), "Comment: A comment needs some text")
	reply := refused.press("Send reply", "comment", "2024").target()
	assert.True(t, strings.HasPrefix(reply.get("id"), question+"_"))
	assert.Contains(t, reply.text(), "2024")

	stale := ada.get(path)
	assert.NotContains(t, stale.buttons(), "Lock conversation")
	locked := cleo.get(path).press("Lock conversation")
	assert.Contains(t, locked.text(), "Cleo locked the conversation")
	assert.NotContains(t, ada.get(path).buttons(), "Send reply")
	assert.NotContains(t, ada.get(path).buttons(), "Save comment")
	assert.Equal(t, http.StatusForbidden, stale.press("Comment", "comment", "Too late").status)
	page := locked.press("Unlock conversation")

	gone := page.byID(question).press("Delete for good").target().text()
	assert.NotContains(t, gone, "Which year?")
	assert.Contains(t, gone, "2024", "its replies stay")
	assert.Contains(t, ada.get(path).press("Delete for good").target().text(), "wrote a comment that was deleted")

	page = ada.get(path).press("Mute notifications")
	assert.Contains(t, d.As("1").Get("/api/user/preferences").At("muted").String(), strings.TrimPrefix(path, "/requests/"))
	page = page.press("Unmute notifications")
	assert.Empty(t, d.As("1").Get("/api/user/preferences").List("muted"))

	long := strings.Repeat("x", 1001)
	page = page.press("Save", "title", long)
	assert.Equal(t, http.StatusUnprocessableEntity, page.status)
	assert.Equal(t, long, page.values().Get("title"))
	page.press("Save", "title", "R&D <2>")
	assert.Equal(t, "R&D <2>", d.Get("/api"+path).Text("title"))
}

func editing(t *testing.T, d *dockettest.Docket) {
	id, ada := d.Submit(), signedIn(t, d, "1")
	path := "/requests/" + id
	const text = "Is 1 < 2 & \"so\"?\nIt's &amp; <b>.\n\nYes."
	before := ada.get(path).press("Comment", "comment", text).target()
	stored := func() string { return d.Get("/api" + path).Text("last_reply.payload.content") }
	content := stored()
	assert.Equal(t, text, before.values().Get("comment"))
	after := before.press("Save comment").target()
	assert.Equal(t, content, stored(), "saving without a change changes nothing")
	assert.Contains(t, after.press("Save comment", "comment", "No <i>.").target().text(), "edited")
	assert.Equal(t, "<p>No &lt;i&gt;.</p>", stored())

	late := before.press("Save comment", "comment", "From another tab")
	assert.Equal(t, http.StatusPreconditionFailed, late.status)
	assert.Equal(t, "From another tab", late.byID(before.get("id")).values().Get("comment"))
	assert.Empty(t, late.byID("answer").values().Get("comment"))
	event := before.values().Get("event")
	assert.Equal(t, http.StatusForbidden, signedIn(t, d, "2").post(path, "do", "edit-comment", "event", event, "comment", "Mine now").status)

	const formatted = "<p>See <strong>this</strong></p>"
	anchor := before.get("id") + "_" + comment(d, "1", id, event, formatted)
	reply := ada.get(path).byID(anchor)
	assert.Equal(t, formatted, reply.values().Get("comment"))
	reply.press("Save comment", "comment", formatted+"<script>alert(1)</script><p>too</p>").target()
	assert.Equal(t, formatted+"<p>too</p>", stored())
}

func drafts(t *testing.T, d *dockettest.Docket) {
	ada := signedIn(t, d, "1")
	save := func() answer {
		return ada.get("/requests").click("New request").click("Community inclusion").press("Save as draft", "topic", "record:r", "receiver", "community:c")
	}
	page := save()
	assert.Contains(t, page.text(), "Your draft is saved")
	assert.Equal(t, "created", d.Get("/api"+page.path).Text("status"))
	assert.Contains(t, ada.get("/requests").click("Drafts").body, page.path)
	assert.NotContains(t, page.press("Submit").buttons(), "Delete draft")
	assert.Equal(t, "submitted", d.Get("/api"+page.path).Text("status"))
	assert.NotContains(t, ada.get("/requests").click("Drafts").body, page.path)

	page = save()
	assert.Contains(t, page.press("Delete draft").text(), "The draft is deleted")
	assert.Equal(t, http.StatusNotFound, ada.get(page.path).status)
}

func reviewers(t *testing.T, d *dockettest.Docket) {
	path, sam := "/requests/"+d.Submit(), signedIn(t, d, "6")
	page := signedIn(t, d, "2").get(path).press("Add", "reviewer_id", "nobody")
	assert.Equal(t, http.StatusBadRequest, page.status)
	assert.Equal(t, "nobody", page.values().Get("reviewer_id"))
	page = page.press("Add", "reviewer_id", "sam").press("Add", "reviewer_id", "g", "reviewer_kind", "group")
	assert.JSONEq(t, `[{"user": "6"}, {"group": "g"}]`, d.Get("/api"+path).At("reviewers").String())
	assert.Contains(t, page.text(), "Cleo added reviewers: Sam")
	for _, other := range []*visitor{sam, signedIn(t, d, "1")} {
		assert.Contains(t, other.get(path).text(), "Stewards")
		assert.NotContains(t, other.get(path).buttons(), "Add")
		assert.Equal(t, http.StatusForbidden, other.post(path, "do", "add-reviewer", "reviewer", "user:5").status)
	}
	assert.Contains(t, page.press("Remove Sam").text(), "Cleo removed reviewers: Sam")
	assert.Equal(t, http.StatusForbidden, sam.get(path).status)
}

func naming(t *testing.T, d *dockettest.Docket) {
	d.Put("/api/entities/user/n1", JSON{"username": "Nils", "email": "nils@example.org", "profile": JSON{"full_name": "Nils Berg"}, "preferences": JSON{"email_visibility": "public"}})
	d.Put("/api/entities/user/n2", JSON{"username": "n1", "email": "shy@example.org"})
	ada := signedIn(t, d, "1")
	form := ada.get("/requests/new?type=submission-approval&topic=submission:s")
	assert.NotContains(t, form.body, "Nils")
	send := func(typed string) answer {
		return form.press("Save as draft", "receiver_id", typed)
	}
	for typed, want := range map[string]string{"nils": "n1", "@NILS": "n1", " Nils@Example.org ": "n1", "n2": "n2", "user:n1": "n1", "@n1": "n2"} {
		assert.Equal(t, want, d.Get("/api"+send(typed).path).Text("receiver.user"), typed)
	}
	for typed, want := range map[string]string{"n1": "More than one user", "nil": "No user", "%": "No user", "@": "No user", "user:": "No user", "system": "No user", "shy@example.org": "No user"} {
		page := send(typed)
		assert.Contains(t, page.text(), "To: "+want, typed)
		assert.Equal(t, typed, page.values().Get("receiver_id"))
	}
	linked := ada.get("/requests/new?type=submission-approval&topic=submission:s&receiver=user:n2").press("Save as draft")
	assert.Equal(t, "n2", d.Get("/api"+linked.path).Text("receiver.user"))
}

func chat(t *testing.T, d *dockettest.Docket) {
	d.Put("/api/entities/user/chatty", JSON{})
	hook, page := dockettest.NewReceiver(t), signedIn(t, d, "chatty").get("/preferences")
	assert.Equal(t, http.StatusBadRequest, page.press("Save preferences", "chat_url", hook.URL).status)
	page = page.press("Save preferences", "chat", "slack", "chat_url", "not a URL", "digest", "weekly")
	assert.Contains(t, page.text(), "Webhook URL: ")
	page = page.press("Save preferences", "chat_url", hook.URL+"/hook")
	assert.NotContains(t, page.body, hook.URL)
	assert.Equal(t, "weekly", page.values().Get("digest"), "the refusal kept it")
	page = page.press("Save preferences", "digest", "off")
	askUser(d, "chatty")
	assert.Contains(t, hook.Await("/hook", 1)[0].Value().Text("text"), "Glaciers")
	page.press("Save preferences", "chat", "")
	assert.Nil(t, d.As("chatty").Get("/api/user/preferences").At("chat").Any)
}

func comingBack(t *testing.T, d *dockettest.Docket) {
	path, cleo := "/requests/"+d.Submit(), signedIn(t, d, "2")
	assert.Equal(t, path, signedIn(t, d, "6").get(path).click("Sign in as someone else").values().Get("next"))
	open := cleo.get(path)
	open.press("Sign out")
	assert.Equal(t, path, open.press("Accept").values().Get("next"))
}
