package e2e

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

const archiveConfig = `
builders:
  community-inclusion.submit:
    more_recipients: [{email: archive@example.org}, {group: auditors}]
`

func TestTrust(t *testing.T) {
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := dockettest.Up(t, database, Env{"STAFF_GROUP": "staff", "CONFIG": write(t, t.TempDir(), "docket.yaml", archiveConfig)})
		d.Seed()
		addUser(d, "clerk")
		d.Put("/api/entities/group/staff", JSON{"members": []string{"clerk"}})
		run := scenarios(t, d)
		run("staff hear of a request without a receiver", staffAreTold)
		run("mail shows each recipient what they may see", mailHides)
		run("the operator's own recipients get what is public", declaredRecipients)
		run("a late attempt asks again", lateAttempts)
		run("a late attempt sends a comment as it now reads", lateComments)
		run("a token sends only what it may read", sendingTokens)
		run("a blocked user's credentials are refused", blockedCredentials)
	})
}

func addUser(d *dockettest.Docket, id string) {
	d.Put("/api/entities/user/"+id, JSON{"email": id + "@example.org"})
}

// addRestricted stores a restricted record of Ada's, and returns a reference to it.
func addRestricted(d *dockettest.Docket, id string) JSON {
	d.Put("/api/entities/record/"+id, JSON{"metadata": JSON{"title": "Zebra genome"}, "owners": []int{1}, "access": JSON{"record": "restricted"}})
	return JSON{"record": id}
}

// addCuratedBy stores a community with some curators, and returns a reference to it.
func addCuratedBy(d *dockettest.Docket, id string, curators ...string) JSON {
	members := []JSON{}
	for _, user := range curators {
		members = append(members, JSON{"user": user, "role": "curator"})
	}
	d.Put("/api/entities/community/"+id, JSON{"members": members})
	return JSON{"community": id}
}

func textOf(m smtptest.Message) string { return m.Subject + m.Plain + m.HTML }

// waiting returns the paths of a user's deliveries by mail, once n of them wait for another attempt.
func waiting(d *dockettest.Docket, user string, n int) (paths []string) {
	for _, id := range d.Await("/api/deliveries?backend=email&status=retrying&recipient=user:"+user, is("hits.total", n)).Each("hits.hits", "id") {
		paths = append(paths, "/api/deliveries/"+id)
	}
	return paths
}

// retried makes a delivery's next attempt now, and returns how it ended.
func retried(d *dockettest.Docket, path string) string {
	d.Post(http.StatusOK, path+"/retry", nil)
	ended := d.Await(path, func(v Value) bool { return v.Text("status") == "sent" || v.Text("status") == "skipped" })
	return strings.TrimSpace(ended.Text("status") + " " + ended.Text("reason"))
}

func staffAreTold(t *testing.T, d *dockettest.Docket) {
	id := d.Submit(JSON{"type": "record-deletion", "receiver": nil, "topic": addRestricted(d, "unwanted"), "payload": JSON{"reason": "Spam"}})
	d.Mail("clerk@example.org", "record-deletion.submit", "Zebra genome", id)
	assert.Equal(t, []string{id}, d.As("clerk").Get("/api/user/requests/waiting").Each("hits.hits", "id"))
	d.As("1").Post(http.StatusOK, action(id, "cancel"), nil)
	d.Mail("clerk@example.org", "record-deletion.cancel", id)
}

func mailHides(t *testing.T, d *dockettest.Docket) {
	hook := dockettest.NewReceiver(t)
	d.As("5").Expect(http.StatusCreated, http.MethodPut, "/v1/subscriptions?replica=aws", JSON{"callback_url": hook.URL + "/rhea", "event_types": []string{"request.decline"}})
	record := addRestricted(d, "wanted")
	asked := d.As("6").Post(http.StatusCreated, "/api/requests", JSON{"type": "user-access-request", "topic": record, "payload": JSON{"permission": "view"}, "submit": true}).Text("id")
	guest := d.Post(http.StatusCreated, "/api/requests", JSON{"type": "guest-access-request", "topic": record, "payload": JSON{"email": "visitor@example.net"}, "submit": true}).Text("id")
	d.Mail("ada@example.org", "user-access-request.submit", "Zebra genome", "sam@example.org")
	d.Mail("ada@example.org", "guest-access-request.submit", "Zebra genome", "visitor@example.net")
	for _, id := range []string{asked, guest} {
		d.As("1").Put("/api/requests/"+id, JSON{"reviewers": []JSON{{"user": 5}}})
		assert.NotRegexp(t, "Zebra|sam@|visitor@", textOf(d.Mail("rhea@example.org", "request-reviewer.assign", id)))
		d.As("1").Post(http.StatusOK, action(id, "decline"), nil)
	}
	assert.NotContains(t, textOf(d.Mail("sam@example.org", "user-access-request.decline", "Restricted record")), "Zebra")
	assert.NotContains(t, textOf(d.Mail("visitor@example.net", "guest-access-request.decline", "Restricted record")), "Zebra")
	for _, call := range hook.Await("/rhea", 2) {
		assert.Equal(t, "Restricted record", call.Value().Text("request.title"))
		assert.NotRegexp(t, "Zebra|visitor@", string(call.Body))
	}
	d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "grant-user-access.create", "context": JSON{"record": record, "receiver": 6}})
	d.Mail("sam@example.org", "grant-user-access.create", "Zebra genome")
}

func declaredRecipients(t *testing.T, d *dockettest.Docket) {
	addUser(d, "auditor")
	d.Put("/api/entities/group/auditors", JSON{"members": []string{"auditor"}})
	d.Submit(JSON{"type": "community-inclusion", "topic": addRestricted(d, "included")})
	d.Mail("cleo@example.org", "community-inclusion.submit", "Zebra genome")
	for _, address := range []string{"archive@example.org", "auditor@example.org"} {
		assert.NotContains(t, textOf(d.Mail(address, "community-inclusion.submit", "Restricted record")), "Zebra")
	}
}

func lateAttempts(t *testing.T, d *dockettest.Docket) {
	for _, id := range []string{"leaves", "stays"} {
		addUser(d, id)
		d.SMTP.Refuse(id+"@example.org", 450)
	}
	id := d.Submit(JSON{"receiver": addCuratedBy(d, "late", "leaves", "stays")})
	gone, kept := waiting(d, "leaves", 1)[0], waiting(d, "stays", 1)[0]
	addCuratedBy(d, "late", "stays")
	d.As("1").Post(http.StatusOK, action(id, "cancel"), nil)
	waiting(d, "stays", 2)
	d.SMTP.Refuse("stays@example.org", 0)
	assert.Equal(t, "skipped access: the recipient may not read the request", retried(d, gone))
	assert.Equal(t, "sent", retried(d, kept))
	assert.Equal(t, "sent", retried(d, waiting(d, "stays", 1)[0]), "a closed request is still its parties' to read")
}

func lateComments(t *testing.T, d *dockettest.Docket) {
	addUser(d, "slow")
	id, ada := d.Submit(JSON{"receiver": addCuratedBy(d, "talk", "slow")}), d.As("1")
	d.Mail("slow@example.org", "community-submission.submit")
	d.SMTP.Refuse("slow@example.org", 450)
	comments := "/api/requests/" + id + "/comments"
	regretted := ada.Post(http.StatusCreated, comments, comment("<p>Regretted</p>")).Text("id")
	corrected := ada.Post(http.StatusCreated, comments, comment("<p>Misspelt</p>")).Text("id")
	parting := ada.Post(http.StatusOK, action(id, "cancel"), comment("<p>Regretted too</p>")).Text("last_reply.id")
	paths := waiting(d, "slow", 3) // the last comment is in the mail about the cancelling
	assert.Contains(t, d.As("slow").Await("/api/user/inbox", is("hits.total", 4)).String(), "Regretted")

	ada.Put(comments+"/"+corrected, comment("<p>Corrected</p>"))
	ada.Expect(http.StatusNoContent, http.MethodDelete, comments+"/"+regretted, nil)
	ada.Expect(http.StatusNoContent, http.MethodDelete, comments+"/"+parting, nil)
	inbox := d.As("slow").Get("/api/user/inbox")
	assert.NotContains(t, inbox.String(), "Regretted")
	assert.Equal(t, 3, inbox.Int("hits.total"))

	d.SMTP.Refuse("slow@example.org", 0)
	var ends []string
	for _, path := range paths {
		ends = append(ends, retried(d, path))
	}
	const skipped = "skipped access: the comment has been deleted"
	assert.ElementsMatch(t, []string{"sent", "sent", skipped}, ends)
	d.Mail("slow@example.org", "comment-request-event.create", "Corrected")
	assert.False(t, slices.ContainsFunc(d.SMTP.Messages(), func(m smtptest.Message) bool {
		return strings.Contains(textOf(m), "Regretted") || strings.Contains(textOf(m), "Misspelt")
	}))
}

func sendingTokens(t *testing.T, d *dockettest.Docket) {
	id, record := d.Submit(), addRestricted(d, "unshared")
	remark := d.As("1").Post(http.StatusCreated, "/api/requests/"+id+"/comments", comment("<p>Between us</p>")).Text("id")
	own := d.As("6").Post(http.StatusCreated, "/api/requests", JSON{"type": "record-claim", "topic": JSON{"record": "r"}, "submit": true}).Text("id")
	token := func(user string, scopes ...string) dockettest.API {
		return d.Bearing(d.Post(http.StatusCreated, "/api/tokens", JSON{"name": "sender", "scopes": scopes, "user": user}).Text("token"))
	}
	narrow, sams := token("", "notifications"), token("6", "notifications", "requests")
	toOutsider := JSON{"type": "request-reviewer.assign", "context": JSON{"request": id, "reviewers": []JSON{{"user": 6}, {"email": "outsider@example.net"}}}}
	for _, body := range []JSON{
		toOutsider,
		{"type": "repository-release.success", "context": JSON{"request": id, "users": []int{6}}},
		{"type": "comment-request-event.create", "context": JSON{"request": own, "request_event": remark}},
		{"type": "grant-user-access.create", "context": JSON{"record": "r", "receiver": 6, "request": JSON{"entity_kind": "request", "id": id}}},
	} {
		narrow.Post(http.StatusForbidden, "/api/notifications", body)
		sams.Post(http.StatusForbidden, "/api/notifications", body)
	}
	sams.Post(http.StatusForbidden, "/api/notifications", JSON{"type": "grant-user-access.create", "context": JSON{"record": record, "receiver": 6}})
	d.Put("/api/entities/submission/unshared", JSON{"metadata": JSON{"title": "Zebra genome"}, "access": JSON{"visibility": "restricted"}, "preparers": []int{1}})
	event := JSON{"eventType": "approval-requested", "performedBy": 1, "submission": JSON{"id": "unshared", "submitter": 6}}
	sams.Post(http.StatusForbidden, "/api/submission-events", event)
	narrow.Post(http.StatusAccepted, "/api/submission-events", event)
	narrow.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "grant-user-access.create", "context": JSON{"record": record, "receiver": 2}})

	d.Post(http.StatusAccepted, "/api/notifications", toOutsider)
	assert.Equal(t, fate{"6": "skipped access", "outsider@example.net": "skipped access"}, fates(notification(d, "type=request-reviewer.assign&request="+id), "email"))
}

func blockedCredentials(t *testing.T, d *dockettest.Docket) {
	addUser(d, "banned")
	token := d.Bearing(d.Post(http.StatusCreated, "/api/tokens", JSON{"name": "own", "scopes": []string{"admin"}, "user": "banned"}).Text("token"))
	for _, block := range []JSON{{"active": false}, {"active": "false"}, {"active": 0}, {"blocked_at": "2026-01-01T00:00:00Z"}} {
		d.Put("/api/entities/user/banned", block)
		for _, client := range []dockettest.API{token, token.As("1"), d.As("banned")} {
			assert.Equal(t, "This account is blocked.", client.Expect(http.StatusForbidden, http.MethodGet, "/api/requests", nil).Text("message"))
		}
		d.Put("/api/entities/user/banned", JSON{"active": true, "blocked_at": nil})
		token.Get("/api/requests")
	}
}
