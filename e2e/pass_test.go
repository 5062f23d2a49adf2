package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/cloudtest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/passtest"
)

const (
	approvalRequested = "SUBMISSION_APPROVAL_REQUESTED"
	approvalInvite    = "SUBMISSION_APPROVAL_INVITE"
	changesRequested  = "SUBMISSION_CHANGES_REQUESTED"
	submitted         = "SUBMISSION_SUBMISSION_SUCCESS"
	cancelled         = "SUBMISSION_SUBMISSION_CANCELLED"

	wholeModel = `{% block subject %}Changes{% endblock %}{% block plain_body %}{{ to }}|{{ cc }}|{{ bcc }}|{{ from }}|{{ subject }}
{{ resource_metadata.title }}|{{ resource_metadata["journal-title"] }}|{{ resource_metadata.volume }}|{% for a in resource_metadata.authors %}{{ a.author }};{% endfor %}
{{ event_metadata.comment }}|{{ event_metadata.performerRole }}|{{ event_metadata.performedBy }}
{% for link in link_metadata %}{{ link.rel }} {{ link.href }}{% endfor %}{% endblock %}`
)

func TestApprovalByProxy(t *testing.T) {
	t.Parallel()
	templates := t.TempDir()
	write(t, templates, changesRequested+".jinja", wholeModel)
	core, queue := passtest.New(t), cloudtest.NewQueue(t)
	d := dockettest.Prepare(t, Env{
		"TEMPLATES_DIR": templates, "MAIL_CC": "office@example.org", "LINK_BASES": "https://pass.example.org/app", "LOG_LEVEL": "debug",
		"PASS_CORE_URL": core.URL, "PASS_CORE_USER": passtest.User, "PASS_CORE_PASSWORD": passtest.Password, "PASS_SQS_URL": queue.URL,
	})
	d.Extra = cloudtest.Env()
	require.NoError(t, d.Start())
	d.Seed()
	d.Put("/api/entities/submission/s", JSON{"preparers": []int{1, 5}, "metadata": JSON{
		"title": "Ice & loss", "journal-title": "Journal of Examples", "volume": 7, "authors": `[{"author": "A. Author"}, {"author": "B. Author"}]`,
	}})
	ask := func(receiver JSON) string {
		return d.Submit(JSON{"type": "submission-approval", "receiver": receiver, "topic": JSON{"submission": "s"}})
	}
	told := func(typ, id string) fate { return fates(notification(d, "type="+typ+"&request="+id), "email") }
	preparers := fate{"1": "sent", "5": "sent"}
	run := scenarios(t, d)

	run("changes go back and forth until the submitter approves", func(t *testing.T, d *dockettest.Docket) {
		id := ask(JSON{"user": 2})
		mail := d.Mail("cleo@example.org", approvalRequested, id)
		assert.Equal(t, "s", mail.Header.Get("X-PASS-Submission-ID"))
		assert.Equal(t, approvalRequested, mail.Header.Get("X-PASS-Notification-Type"))
		for range 2 {
			request := d.As("2").Post(http.StatusOK, action(id, "request-changes"), comment("<p>Add the <b>grant</b></p>"))
			assert.Equal(t, "changes_requested", request.Text("status"))
			assert.Equal(t, true, request.At("is_open").Any)
			assert.Equal(t, preparers, told(changesRequested, id))
			d.As("2").Post(http.StatusBadRequest, action(id, "accept"), nil)
			d.As("5").Post(http.StatusOK, action(id, "submit"), nil)
		}
		assert.Equal(t, "rhea@example.org|office@example.org||docket@example.org|Changes\n"+
			"Ice & loss|Journal of Examples|7|A. Author;B. Author;\n"+
			"Add the grant|submitter|"+d.URL()+"/api/entities/user/2\n"+
			"submission-review "+d.URL()+"/requests/"+id, strings.TrimSpace(d.Mail("rhea@example.org", changesRequested).Plain))
		d.As("2").Post(http.StatusOK, action(id, "accept"), nil)
		assert.Equal(t, preparers, told(submitted, id))
		assert.Equal(t, "s", notification(d, "type="+submitted).Text("resource_id"))
	})

	run("whoever ends it, the other side is told", func(t *testing.T, d *dockettest.Docket) {
		declined, withdrawn := ask(JSON{"user": 2}), ask(JSON{"email": "new@example.net"})
		d.As("2").Post(http.StatusOK, action(declined, "decline"), nil)
		d.As("5").Post(http.StatusOK, action(withdrawn, "cancel"), nil)
		assert.Equal(t, preparers, told(cancelled, declined))
		assert.Equal(t, fate{"new@example.net": "sent"}, told(cancelled, withdrawn))
	})

	run("an invitation binds the one user who redeems it, and nobody gets a copy", func(t *testing.T, d *dockettest.Docket) {
		id := ask(JSON{"email": "Invited@example.net"})
		token := JSON{"token": tokenIn(t, d.Mail("invited@example.net", approvalInvite).Plain, "/invitation?token=")}
		d.As("6").Post(http.StatusBadRequest, "/api/invitations/redeem", JSON{"token": token["token"].(string)[1:]})
		for range 2 {
			assert.Equal(t, "6", d.As("6").Post(http.StatusOK, "/api/invitations/redeem", token).Text("receiver.user"))
		}
		d.As("3").Post(http.StatusBadRequest, "/api/invitations/redeem", token)
		d.As("6").Post(http.StatusOK, action(id, "accept"), nil)
		told(submitted, id)
		for _, m := range d.SMTP.Messages() {
			if m.For("office@example.org") {
				assert.NotContains(t, m.Plain+m.HTML, "token=")
			}
		}
	})

	run("a host that keeps its own state", submissionEvents)

	run("PASS's own queue, with pass-core failing at first", func(t *testing.T, d *dockettest.Docket) { passQueue(t, d, core, queue) })

	run("someone who prepares their own submission gets no mail", func(t *testing.T, d *dockettest.Docket) {
		d.Put("/api/entities/submission/s", JSON{"preparers": []int{1}})
		id := ask(JSON{"user": 1})
		d.Post(http.StatusOK, action(id, "accept"), nil)
		assert.Equal(t, fate{"1": "skipped self-prepared"}, told(approvalRequested, id))
		assert.Equal(t, fate{"1": "skipped self-prepared"}, told(submitted, id))
	})
}

func submissionEvents(t *testing.T, d *dockettest.Docket) {
	event := func(id, typ string, by any, link string) JSON {
		return JSON{
			"id": id, "eventType": typ, "performedBy": by, "performerRole": "SUBMITTER", "performedDate": "2027-01-02T03:04:05.000Z", "comment": "1 < 2", "link": link,
			"submission": JSON{
				"id": 77, "submitterEmail": "mailto:Pi@example.net", "preparers": []any{1, JSON{"id": 900, "email": "proxy@example.net"}},
				"metadata": `{"title": "From PASS", "article": {"journal-title": "Deep"}, "authors": [{"author": "C. Author"}]}`,
			},
		}
	}
	const link, pi = "https://pass.example.org/app/submissions/77", "pi@example.net"
	preparers, submitter := fate{"1": "sent", "proxy@example.net": "sent"}, fate{pi: "sent"}
	for i, c := range []struct {
		eventType, typ string
		by             any
		want           fate
	}{
		{"approval-requested-newuser", approvalInvite, 1, submitter},
		{"APPROVAL_REQUESTED", approvalRequested, "https://pass.example.org/data/user/1", submitter},
		{"changes-requested", changesRequested, JSON{"email": pi}, preparers},
		{"submitted", submitted, JSON{"email": pi}, preparers},
		{"cancelled", cancelled, JSON{"email": pi}, preparers},
		{"cancelled", cancelled, JSON{"id": 1}, submitter},
	} {
		body := event(string(rune('a'+i)), c.eventType, c.by, link)
		id := d.Post(http.StatusAccepted, "/api/submission-events", body).Text("id")
		assert.Equal(t, id, d.Post(http.StatusAccepted, "/api/submission-events", body).Text("id"))
		explained := notification(d, "resource_id=77&type="+c.typ)
		assert.Equal(t, body["id"], explained.Text("event_id"))
		assert.Equal(t, c.want, fates(explained, "email"), c.eventType)
	}
	assert.Equal(t, 6, d.Get("/api/notifications?resource_id=77").Int("hits.total"))
	d.Mail("proxy@example.net", changesRequested, "From PASS|Deep||C. Author;", "1 < 2|submitter|mailto:"+pi, "submission-review "+link)

	for _, outside := range []string{
		"https://pass.example.org.example.net/app", "https://pass.example.org@example.net/app", "https://pass.example.org/application",
		"https://pass.example.org/app/../admin", "https://pass.example.org/app/%2e%2e/admin", "http://pass.example.org/app", "https://pass.example.org:8443/app",
	} {
		assert.Contains(t, d.Post(http.StatusBadRequest, "/api/submission-events", event("x", "submitted", 1, outside)).Text("message"), "DOCKET_LINK_BASES")
	}
	const elsewhere = "https://elsewhere.example.net/"
	roundabout := event("z", "changes-requested", 1, "")
	roundabout["comment"], roundabout["submission"].(JSON)["links"] = "Roundabout", JSON{"self_html": elsewhere}
	d.Post(http.StatusAccepted, "/api/submission-events", roundabout)
	assert.NotContains(t, d.Mail("proxy@example.net", changesRequested, "Roundabout").Plain, elsewhere)
	d.Post(http.StatusBadRequest, "/api/notifications", JSON{"type": approvalInvite, "context": JSON{"submitter": JSON{"user": 2}, "submission": JSON{}, "link": elsewhere}})
	d.Post(http.StatusAccepted, "/api/submission-events", event("y", "submitted", 1, "https://PASS.example.org:443/app"))
	d.Post(http.StatusBadRequest, "/api/submission-events", event("x", "deposited", 1, link))
	d.Post(http.StatusBadRequest, "/api/submission-events", event("x", "submitted", 404, link))
}

func passQueue(t *testing.T, d *dockettest.Docket, core *passtest.Core, queue *cloudtest.Queue) {
	const (
		page    = "https://pass.example.org/app/submissions/88"
		token   = "BQ7XKZ2MWNDT4RVH6YLC3PJA5GEUSFIO"
		message = `{"submission-event":"41","type":"SubmissionEvent","approval-link":"` + page + "?userToken=" + token + `"}`
		invitee = "invitee@example.net"
	)
	core.Put("user", 1, passtest.Fields{"email": "ines@example.net", "displayName": "Ines Duarte"})
	core.Put("submission", 88, passtest.Fields{"metadata": `{"title": "Sea ice"}`, "submitterEmail": "mailto:" + invitee, "preparers": []int{1}})
	core.Put("submissionEvent", 41, passtest.Fields{"eventType": "approval-requested-newuser", "submission": 88, "performedBy": 1, "link": page})
	core.Fail(passtest.Denied)
	for _, body := range []string{message[:len(message)-2], message, message} {
		queue.Send([]byte(body))
	}
	queue.WaitForLength(t, 0)
	id := d.Post(http.StatusAccepted, "/api/submission-events", []byte(message)).Text("id")
	d.Await("/api/notifications/"+id, func(v Value) bool { return strings.Contains(v.Text("reason"), "DOCKET_PASS_CORE_PASSWORD") })
	core.Fail(nil)

	d.Mail(invitee, approvalInvite, "Ines Duarte", "Sea ice", page+"?userToken="+token)
	explained := notification(d, "resource_id=88")
	assert.Equal(t, []string{id, approvalInvite, "41"}, []string{explained.Text("id"), explained.Text("type"), explained.Text("event_id")})
	assert.Equal(t, fate{invitee: "sent"}, fates(explained, "email"))
	failed := d.Await("/api/notifications?type=PASS_SUBMISSION_EVENT&status=failed", is("hits.total", 1))
	assert.Contains(t, failed.Text("hits.hits.0.reason"), "cannot be understood")

	recorded := history(t, d, explained.Text("workflow_id")).String()
	assert.Contains(t, recorded, "ResolveAtHost")
	for _, private := range []string{token, invitee, "Duarte", passtest.Password} {
		assert.NotContains(t, recorded+d.Log()+failed.String(), private)
	}
	d.Post(http.StatusBadRequest, "/api/submission-events", JSON{"submission-event": "../user/1"})
}
