package pages

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/oidctest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
)

func TestOverHTTP(t *testing.T) {
	for _, database := range []string{"sqlite", "postgres"} {
		t.Run(database, func(t *testing.T) {
			issuer := oidctest.Start(t)
			env := Env{"OIDC_ISSUER": issuer.URL, "OIDC_CLIENT_ID": oidctest.ClientID, "OIDC_CLIENT_SECRET": oidctest.ClientSecret}
			if database == "postgres" {
				env["DATABASE_URL"] = pgtest.URL(t)
			}
			d := dockettest.Up(t, env)
			d.Seed()
			for name, scenario := range map[string]func(*testing.T, *dockettest.Docket){
				"a hand-over asks only who is not signed in":     handOver,
				"a mailed link works once, and tells nothing":    mailedLink,
				"OIDC checks its answer, and stays on site":      func(t *testing.T, d *dockettest.Docket) { singleSignOn(t, d, issuer) },
				"a session ends with its user or token":          sessionsEnd,
				"only a page's own form changes anything":        forms,
				"people see only what is theirs":                 privacy,
				"an accept of what has changed is refused":       staleAccept,
				"the form offers only valid choices":             validChoices,
				"sessions stay ended after unblocking":           unblocking,
				"one click unsubscribes":                         unsubscribe,
				"a guest confirms, and an invitee takes over":    landings,
				"a refused form keeps what was typed":            refusedForm,
				"an operator retries a delivery that has failed": retry,
				"people reply, lock, mute and retitle":           conversation,
				"authors edit their comments":                    editing,
				"a draft is saved, submitted or deleted":         drafts,
				"the receiver chooses reviewers":                 reviewers,
				"a user is named by username, address or id":     naming,
				"a user sets up chat":                            chat,
				"signing in again leads back":                    comingBack,
				"long lists keep their filters and place":        longLists,
				"each comment of a long timeline is reachable":   longTimelines,
				"a search finds, or says where to look":          searching,
				"an operator stops a delivery":                   stopTrying,
				"an operator pauses a subscription":              pausing,
				"an operator sees why a storage change waits":    storageChanges,
				"an operator runs a COAR message again":          rerun,
				"a review service is described, asked and heard": reviewServices,
				"an operator sees what came back":                receivedMail,
			} {
				t.Run(name, func(t *testing.T) { scenario(t, &dockettest.Docket{Process: d.Process, API: d.In(t), SMTP: d.SMTP}) })
			}
		})
	}
}

func forms(t *testing.T, d *dockettest.Docket) {
	path, cleo := "/requests/"+d.Submit(), signedIn(t, d, "2")
	page := cleo.get(path + "?action=accept&csrf=" + cleo.csrf)
	assert.Contains(t, page.header.Get("Content-Security-Policy"), "default-src 'none'")
	assert.Equal(t, "strict-origin", page.header.Get("Referrer-Policy"))
	assert.Contains(t, stranger(t, d).get("/sign-in").header.Get("Set-Cookie"), "HttpOnly; SameSite=Lax")
	for _, token := range []string{"", signedIn(t, d, "3").csrf} {
		assert.Equal(t, http.StatusForbidden, cleo.post(path, "action", "accept", "csrf", token).status)
	}
	cleo.header.Set("Sec-Fetch-Site", "cross-site")
	assert.Equal(t, http.StatusForbidden, cleo.post(path, "action", "accept").status)
	assert.Equal(t, "submitted", d.Get("/api"+path).Text("status"))
	cleo.header.Del("Sec-Fetch-Site")
	assert.Equal(t, http.StatusOK, cleo.post(path, "action", "accept").status)
	assert.Equal(t, "accepted", d.Get("/api"+path).Text("status"))
	for _, odd := range []string{"/requests/%00", "/requests?q=%ff", "/requests?sort=x"} {
		assert.Equal(t, http.StatusBadRequest, cleo.get(odd).status, odd)
	}
	assert.Contains(t, cleo.get("/nowhere").body, "<h1>Nothing here")
}

func privacy(t *testing.T, d *dockettest.Docket) {
	path, sam := "/requests/"+d.Submit(JSON{"title": "Confidential"}), signedIn(t, d, "6")
	for _, closed := range []string{path, "/requests?view=community:c", "/admin", "/admin/deliveries", "/admin/mail/x", "/admin/subscriptions", "/admin/storage", "/admin/messages", "/admin/actors", "/admin/tokens"} {
		assert.Equal(t, http.StatusForbidden, sam.get(closed).status, closed)
	}
	assert.Equal(t, http.StatusNotFound, sam.get("/mail").status)
	assert.NotContains(t, sam.get("/requests?view=all").body, "Confidential")
	assert.Equal(t, http.StatusForbidden, sam.post(path, "do", "comment", "comment", "Hello").status)
	assert.Equal(t, http.StatusForbidden, sam.post("/admin/tokens", "name", "mine", "scope", "admin").status)
	ada := signedIn(t, d, "1").get(path).body
	assert.Contains(t, ada, `value="cancel">`)
	assert.NotContains(t, ada, `value="accept">`)
}

func unsubscribe(t *testing.T, d *dockettest.Docket) {
	d.Submit()
	link := linkIn(t, d.Mail("greta@example.org", "community-submission.submit").Header.Get("List-Unsubscribe"), "/unsubscribe")
	choices := func() string { return d.As("4").Get("/api/user/preferences").At("types").String() }
	client := stranger(t, d)
	assert.Equal(t, http.StatusOK, client.get(link).status)
	assert.JSONEq(t, `{}`, choices())
	for mediaType, body := range map[string]string{
		"application/x-www-form-urlencoded": "List-Unsubscribe=One-Click",
		"multipart/form-data; boundary=b":   "--b\r\nContent-Disposition: form-data; name=\"List-Unsubscribe\"\r\n\r\nOne-Click\r\n--b--\r\n",
	} {
		client = stranger(t, d)
		client.header.Set("Content-Type", mediaType)
		assert.Contains(t, client.do(http.MethodPost, link, body).body, "You are unsubscribed")
	}
	assert.JSONEq(t, `{"community-submission.submit": {"email": false}}`, choices())
	page := signedIn(t, d, "4").get("/preferences").press("Save preferences", "comments.inbox", "")
	assert.JSONEq(t, `{"community-submission.submit": {"email": false}}`, choices(), "saving keeps it")
	assert.Contains(t, page.byID("exceptions").text(), "Community submission (new request)Mail: off")
	page.press("Save preferences", "forget", "community-submission.submit")
	assert.JSONEq(t, `{}`, choices())
}

func landings(t *testing.T, d *dockettest.Docket) {
	status := func(id string) string { return d.Get("/api/requests/" + id).Text("status") }
	id := d.Post(http.StatusCreated, "/api/requests", JSON{"type": "guest-access-request", "created_by": JSON{"email": "guest@example.org"}, "receiver": JSON{"user": "1"}, "topic": JSON{"record": "r"}}).Text("id")
	guest, link := stranger(t, d), linkIn(t, d.Mail("guest@example.org", "guest-access-request-token.create").Plain, "access_request_token")
	assert.Contains(t, guest.get(link).body, "Confirm and send")
	assert.Equal(t, "created", status(id))
	assert.Contains(t, guest.post(link, "action", "submit").body, "Add a comment")
	assert.Equal(t, "submitted", status(id))

	id = d.Submit(JSON{"type": "submission-approval", "receiver": JSON{"email": "new@example.org"}, "topic": JSON{"submission": "s"}})
	link = linkIn(t, d.Mail("new@example.org", "SUBMISSION_APPROVAL_INVITE").Plain, "/invitation")
	assert.Contains(t, stranger(t, d).get(link).body, "Sign in to continue")
	rhea := signedIn(t, d, "5")
	assert.Contains(t, rhea.get(link).body, "Continue as Rhea")
	assert.Equal(t, "/requests/"+id, rhea.post(link).path)
	assert.Contains(t, stranger(t, d).get(link).body, "has been taken up")
	assert.Equal(t, link, d.URL()+stranger(t, d).get(link).click("Sign in").values().Get("next"))
}

func refusedForm(t *testing.T, d *dockettest.Docket) {
	ada := signedIn(t, d, "1")
	form := []string{"type", "record-deletion", "topic", "record:r", "payload.reason", "A duplicate", "payload.comment"}
	page := ada.post("/requests/new", append(form, "Too short")...)
	assert.Equal(t, http.StatusBadRequest, page.status)
	assert.Contains(t, page.body, "Too short</textarea>")
	assert.Contains(t, page.body, `value="record:r" selected`)
	page = ada.post("/requests/new", append(form, "It was uploaded twice by mistake.")...)
	assert.Equal(t, "A duplicate", d.Get("/api"+page.path).Text("payload.reason"))
}

func retry(t *testing.T, d *dockettest.Docket) {
	d.Put("/api/entities/user/8", JSON{"email": "gone@example.org"})
	d.SMTP.Refuse("gone@example.org", 550)
	askUser(d, "8")
	path := "/deliveries/" + d.Await("/api/deliveries?recipient=user:8&status=failed", dockettest.Is("hits.total", 1)).Text("hits.hits.0.id")
	operator := withToken(t, d, dockettest.AdminToken)
	assert.Contains(t, operator.get("/admin").body, `<rect class="is-failed"`)
	assert.Contains(t, operator.get("/admin/deliveries?recipient=gone@example.org&status=failed").body, path)
	assert.Contains(t, operator.get("/admin"+path).body, "<iframe sandbox ")
	d.Put("/api/entities/user/8", JSON{"email": "back@example.org"})
	operator.post("/admin"+path, "do", "retry")
	d.Await("/api"+path, dockettest.Is("status", "sent"))
}
