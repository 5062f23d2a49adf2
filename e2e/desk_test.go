package e2e

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

const deskConfig = `
request_types:
  community-inclusion: {required_checks: [licence], approvals: 2}
  community-submission: {remind_before: [1h]}
`

// In the seed, Ada (1) submits, Cleo (2), Otto (3) and Greta (4) decide, and Rhea (5) and Sam (6) read nothing.
func TestTheDesk(t *testing.T) {
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := dockettest.Up(t, database, Env{"CONFIG": write(t, t.TempDir(), "docket.yaml", deskConfig)})
		d.Seed()
		run := scenarios(t, d)
		run("each change shows in the timeline, in events and in the history", deskStory)
		run("an assigned request spares the other curators", assignedMail)
		run("reminders follow the turn", remindersFollow)
		run("followers and those mentioned hear", followingAndMentions)
		run("an erasure reaches the desk", erasedAtTheDesk)
		run("a bulk change is done once", bulkOnce)
	})
}

// mailed says what became of the mail of a request's newest notification of a type.
func mailed(d *dockettest.Docket, id, typ string) fate {
	return fates(notification(d, "type="+typ+"&request="+id), "email")
}

func say(d *dockettest.Docket, user, id, html string) Value {
	return d.As(user).Post(http.StatusCreated, "/api/requests/"+id+"/comments", comment(html))
}

func deskStory(t *testing.T, d *dockettest.Docket) {
	hook := dockettest.NewReceiver(t)
	d.As("1").Expect(http.StatusCreated, http.MethodPut, "/v1/subscriptions?replica=aws", JSON{"callback_url": hook.URL + "/desk", "event_types": []string{
		"request.assignees", "request.labels", "request.checks", "request.approve", "request.request-changes", "request.resubmit", "request.void",
	}})
	id := d.Submit(JSON{"type": "community-inclusion"})
	path := "/api/requests/" + id
	d.As("2").Put(path, JSON{"assignees": []JSON{{"user": 2}}, "labels": []string{"Zebra"}})
	d.As("3").Post(http.StatusConflict, path+"/claim", nil)
	d.Put(path+"/checks/licence", JSON{"status": "failure", "summary": "Zebra"})
	d.As("2").Post(http.StatusOK, action(id, "request-changes"), comment("Choose a licence"))
	d.Mail("ada@example.org", "community-inclusion.request-changes", "asks for changes", "resubmit", "Choose a licence", id)
	assert.Equal(t, []string{id}, d.As("1").Get("/api/user/requests/waiting?label=zebra&waiting_on=creator&assignee=user:2").Each("hits.hits", "id"))
	d.As("1").Post(http.StatusOK, action(id, "resubmit"), nil)
	assert.Equal(t, fate{"2": "sent"}, mailed(d, id, "community-inclusion.resubmit"))
	d.As("2").Post(http.StatusOK, action(id, "approve"), nil)
	d.Mail("otto@example.org", "request.approve", "1 of the 2", id)
	assert.Contains(t, d.As("3").Post(http.StatusBadRequest, action(id, "accept"), nil).Text("message"), "licence (pending)")
	d.Put(path+"/checks/licence", JSON{"status": "success"})
	d.As("3").Post(http.StatusOK, action(id, "accept"), nil)

	assert.Equal(t, []string{"assignees_updated", "labels_updated", "check_updated", "request-changes", "", "resubmit", "voided", "approve", "check_updated", "accepted"},
		d.As("1").Get(path+"/timeline").Each("hits.hits", "payload.event"))
	var events []string
	for _, call := range hook.Await("/desk", 8) {
		events = append(events, call.Value().Text("action"))
		assert.Equal(t, "2", call.Value().Text("request.assignees.0.user"))
	}
	assert.ElementsMatch(t, []string{"assignees", "labels", "checks", "request-changes", "resubmit", "void", "approve", "checks"}, events)
	temporal := temporalOf(t, d)
	assert.Equal(t, []string{
		"assignees by user:2 []", "labels by user:2 []", "checks by system []",
		"request-changes by user:2 [comment-request-event.create community-inclusion.request-changes]",
		"resubmit by user:1 [community-inclusion.resubmit]", "void by user:1 []", "approve by user:2 [request.approve]", "checks by system []",
		"accept by user:3 [community-inclusion.accept]",
	}, story(t, temporal, "request/"+id)[2:])
	assert.NotContains(t, historyOfRun(t, temporal, "request/"+id, "").String(), "Zebra")
}

func assignedMail(t *testing.T, d *dockettest.Docket) {
	id := d.Submit()
	d.As("3").Put("/api/requests/"+id, JSON{"assignees": []JSON{{"user": 2}}, "labels": []string{"new"}})
	d.Mail("cleo@example.org", "request-assignee.assign", "to you", id)
	say(d, "1", id, "Any news?")
	assert.Equal(t, fate{"1": "skipped actor", "2": "sent"}, mailed(d, id, "comment-request-event.create"))
	say(d, "4", id, "I know this one")
	say(d, "1", id, "Thanks")
	assert.Equal(t, fate{"1": "skipped actor", "2": "sent", "4": "sent"}, mailed(d, id, "comment-request-event.create"))
	d.As("2").Expect(http.StatusOK, http.MethodDelete, "/api/requests/"+id+"/claim", nil)
	say(d, "1", id, "Anyone?")
	assert.Equal(t, "sent", mailed(d, id, "comment-request-event.create")["3"])
}

func remindersFollow(t *testing.T, d *dockettest.Docket) {
	assigned, returned := d.Submit(), d.Submit()
	d.As("2").Post(http.StatusOK, "/api/requests/"+assigned+"/claim", nil)
	say(d, "4", assigned, "Looks fine")
	say(d, "1", assigned, "Good")
	d.As("2").Post(http.StatusOK, action(returned, "request-changes"), comment("Shorter, please"))
	for _, id := range []string{assigned, returned} {
		d.Put("/api/requests/"+id, JSON{"expires_at": time.Now().Add(time.Hour + 8*time.Second)})
	}
	assert.Equal(t, fate{"2": "sent", "4": "sent"}, mailed(d, assigned, "community-submission.remind"))
	assert.Equal(t, fate{"1": "sent"}, mailed(d, returned, "community-submission.remind"))
	d.Mail("ada@example.org", "community-submission.remind", "waiting for your changes", returned)
}

func followingAndMentions(t *testing.T, d *dockettest.Docket) {
	addUser(d, "co")
	d.Put("/api/entities/record/joint", JSON{"owners": []string{"1", "co"}})
	id := d.Submit(JSON{"topic": JSON{"record": "joint"}})
	path := "/api/requests/" + id
	d.As("2").Post(http.StatusOK, path+"/claim", nil)
	d.As("6").Expect(http.StatusForbidden, http.MethodPut, path+"/follow", nil)
	d.As("4").Expect(http.StatusNoContent, http.MethodPut, path+"/mute", nil)
	d.As("4").Expect(http.StatusNoContent, http.MethodPut, path+"/follow", nil)
	for _, user := range []string{"4", "co"} {
		assert.Equal(t, JSON{"following": true, "muted": false}, d.As(user).Get(path+"/follow").Any)
	}

	written := say(d, "1", id, "<p>@Cleo and @sam, look. Not @nobody.</p>")
	assert.Equal(t, fate{"2": "sent", "6": "skipped access"}, mailed(d, id, "request-mention.create"))
	assert.Equal(t, fate{"1": "skipped actor", "2": "skipped included", "4": "sent", "co": "sent"}, mailed(d, id, "comment-request-event.create"))
	d.Mail("cleo@example.org", "request-mention.create", "mentioned you", "look")
	d.As("6").Expect(http.StatusForbidden, http.MethodGet, path, nil)
	d.As("1").Put(path+"/comments/"+written.Text("id"), comment("<p>@cleo and @otto, look.</p>"))
	assert.Equal(t, fate{"3": "sent"}, mailed(d, id, "request-mention.create"))
	d.As("2").Post(http.StatusCreated, path+"/comments", JSON{"payload": JSON{"content": "@ada must not know, @otto", "internal": true}})
	assert.Equal(t, fate{"1": "skipped access", "3": "sent"}, mailed(d, id, "request-mention.create"))
	d.Mail("otto@example.org", "request-mention.create", "must not know", "Whoever made the request does not")

	d.As("4").Expect(http.StatusNoContent, http.MethodDelete, path+"/follow", nil)
	say(d, "3", id, "Here")
	d.As("4").Post(http.StatusOK, action(id, "accept"), comment("Thanks, @otto and @ada"))
	assert.Equal(t, fate{"1": "sent", "2": "sent", "co": "sent"}, mailed(d, id, "community-submission.accept"))
	assert.Equal(t, fate{"1": "skipped included", "3": "sent"}, mailed(d, id, "request-mention.create"))
	assert.Equal(t, "skipped included", mailed(d, id, "comment-request-event.create")["3"])
	assert.Equal(t, []any{}, d.As("1").Get(path+"/assignable").At("hits.hits").Any)
	d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "guest-access-request.accept", "context": JSON{"request": id, "access_url": "https://example.org/secret"}})
	assert.Equal(t, fate{"1": "sent"}, mailed(d, id, "guest-access-request.accept"), "what the host sends is for the creator alone")
	d.As("co").Expect(http.StatusNoContent, http.MethodDelete, path+"/follow", nil)
	say(d, "1", id, "Thanks")
	assert.NotContains(t, mailed(d, id, "comment-request-event.create"), "co")
}

func erasedAtTheDesk(t *testing.T, d *dockettest.Docket) {
	d.Put("/api/entities/user/erin", JSON{"email": "erin@example.org", "profile": JSON{"full_name": "Erin Vanish"}})
	id := d.Submit(JSON{"receiver": addCuratedBy(d, "small", "2", "erin")})
	path, desk := "/api/requests/"+id, "/api/communities/small/desk"
	d.As("erin").Put(desk, JSON{"saved_replies": []JSON{{"title": "Ask", "content": "Write to erin@example.org"}}})
	d.As("2").Put(path, JSON{"assignees": []JSON{{"user": "erin"}}, "labels": []string{"ask Erin Vanish", "kept"}})
	d.Put(path+"/checks/contact", JSON{"status": "failure", "summary": "Erin Vanish has left"})
	d.Expect(http.StatusNoContent, http.MethodDelete, "/api/entities/user/erin", nil)
	for _, place := range []string{path, path + "/timeline", desk, "/api/communities/small/requests"} {
		answer := d.As("2").Get(place + "?expand=1").String()
		assert.Contains(t, answer, "kept")
		assert.NotRegexp(t, "Vanish|erin@", answer)
	}
	assert.Empty(t, d.Get(path).List("assignees"))
}

func bulkOnce(t *testing.T, d *dockettest.Docket) {
	first, second := d.Submit(), d.Submit()
	cleo := d.As("2").With("Idempotency-Key", "bulk")
	for range 2 {
		results := cleo.Post(http.StatusOK, "/api/requests/bulk", JSON{"ids": []string{first, "none", second}, "labels": []string{"bulk"}, "action": "decline", "comment": "Out of scope"})
		assert.Equal(t, []int{200, 404, 200}, []int{results.Int("results.0.status"), results.Int("results.1.status"), results.Int("results.2.status")})
		assert.Contains(t, results.Text("results.1.message"), "no request")
	}
	assert.Equal(t, 3, d.Get("/api/requests/"+second+"/timeline").Int("hits.total"))
	assert.Equal(t, 403, d.As("6").Post(http.StatusOK, "/api/requests/bulk", JSON{"ids": []string{first}, "comment": "Hello"}).Int("results.0.status"))
	d.As("2").Expect(http.StatusBadRequest, http.MethodGet, "/api/requests?assignee=2", nil)
}
