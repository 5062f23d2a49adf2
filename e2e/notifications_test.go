package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

const ownBuilders = `
resolvers:
  dataset: {url: "HOST/datasets/{id}", token: host-token}
backends:
  ops: {service: mattermost, url: "HOST/ops"}
builders:
  embargo.lifted:
    context: [{key: dataset, kind: dataset}]
    recipients: [{key: dataset.contact, kind: user}, {community: c, roles: [owner]}, {user: 3}, {email: Desk@example.net}]
    backends: [email, ops]
  announcement:
    recipients: [{key: to}]
    backends: [email]
  community-inclusion.submit:
    more_recipients: [{user: 6}]
`

func TestNotifications(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		host, templates := dockettest.NewReceiver(t), t.TempDir()
		write(t, templates, "embargo.lifted.jinja", `{% block subject %}Open: {{ notification.context.dataset.title }}{% endblock %}{% block plain_body %}{{ notification.context.dataset.title }}{% endblock %}`)
		write(t, templates, "announcement.jinja", `{% block plain_body %}Hello, {{ recipient.data.id }}.{% endblock %}`)
		d := dockettest.Up(t, database, quickly, Env{
			"TEMPLATES_DIR": templates, "CONFIG": write(t, t.TempDir(), "docket.yaml", strings.ReplaceAll(ownBuilders, "HOST", host.URL)),
			"REQUEST_URL": "https://repository.example.org/me/requests/{id}", "COMMUNITY_REQUEST_URL": "https://repository.example.org/communities/{community}/requests/{id}",
		})
		d.Seed()
		run := scenarios(t, d)
		run("the link and the language suit the recipient, and a title stays text", func(t *testing.T, d *dockettest.Docket) {
			d.Put("/api/entities/user/4", JSON{"email": "greta@example.org", "preferences": JSON{"locale": "de-CH"}})
			d.Put("/api/entities/record/x", JSON{"metadata": JSON{"title": "R&D <b> @channel"}, "owners": []int{1}})
			d.As("3").Put("/api/communities/c/preferences", JSON{"chat": JSON{"service": "slack", "url": host.URL + "/slack"}})
			d.As("2").Expect(http.StatusForbidden, http.MethodGet, "/api/communities/c/preferences", nil)
			id := d.Submit(JSON{"topic": JSON{"record": "x"}})
			mail := d.Mail("cleo@example.org", "community-submission.submit", "https://repository.example.org/communities/c/requests/"+id)
			assert.Contains(t, mail.Subject, "R&D <b> @channel")
			assert.Contains(t, mail.HTML, "R&amp;D &lt;b&gt;")
			assert.Contains(t, d.Mail("greta@example.org", "community-submission.submit", id).Subject, "Einreichung")
			assert.Contains(t, host.Await("/slack", 1)[0].Value().Text("text"), "R&amp;D &lt;b&gt; @\u200bchannel")
			assert.Equal(t, `{"service":"slack"}`, d.Get("/api/communities/c/preferences").At("chat").String())
			d.Put("/api/communities/c/preferences", JSON{"chat": nil})
			d.As("2").Post(http.StatusOK, action(id, "accept"), nil)
			d.Mail("ada@example.org", "community-submission.accept", "https://repository.example.org/me/requests/"+id)
		})
		run("builders from YAML, with the host's resolver", func(t *testing.T, d *dockettest.Docket) { declaredBuilders(t, d, host) })
		run("the inbox", theInbox)
		run("a broken template fails only its own deliveries", func(t *testing.T, d *dockettest.Docket) { aBrokenTemplate(t, d, templates) })
		run("an operator cancels a delivery", func(t *testing.T, d *dockettest.Docket) {
			d.SMTP.Refuse("sam@example.org", 451)
			id := d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "announcement", "context": JSON{"to": JSON{"user": 6}}}).Text("id")
			path := "/api/deliveries/" + d.Await("/api/deliveries?notification="+id, is("hits.hits.0.status", "retrying")).Text("hits.hits.0.id")
			assert.Equal(t, "skipped", d.Post(http.StatusOK, path+"/cancel", nil).Text("status"))
			d.Post(http.StatusConflict, path+"/cancel", nil)
			d.SMTP.Refuse("sam@example.org", 0)
			d.Post(http.StatusOK, path+"/retry", nil)
			d.Await(path, is("status", "sent"))
			d.Post(http.StatusConflict, path+"/retry", nil)
		})
		run("a delivery that is cancelled while it waits its turn is not sent", cancelledWhileWaiting)
		run("a digest has each item once, through a crash", aDigest)
		run("preferences say why it did not arrive", preferences)
		run("each of 10,000 members gets one message", tenThousandMembers)
	})
}

func declaredBuilders(t *testing.T, d *dockettest.Docket, host *dockettest.Receiver) {
	send := func(status int, typ, dataset string) Value {
		return d.Post(status, "/api/notifications", JSON{"type": typ, "context": JSON{"dataset": dataset}})
	}
	host.Answer("/datasets/lost", http.StatusNotFound, "")
	assert.Contains(t, send(http.StatusBadRequest, "embargo.dropped", "d").Text("message"), `"embargo.dropped"`)
	assert.Contains(t, send(http.StatusBadRequest, "embargo.lifted", "lost").Text("message"), `no dataset "lost"`)
	send(http.StatusBadRequest, "request.effect", "d")

	host.Answer("/datasets/d", http.StatusBadGateway, "")
	id := send(http.StatusAccepted, "embargo.lifted", "d").Text("id")
	d.Await("/api/notifications/"+id, func(v Value) bool { return strings.Contains(v.Text("reason"), "502") })
	host.Answer("/datasets/d", http.StatusOK, `{"title": "Ice cores", "contact": 1}`)
	explained := notification(d, "type=embargo.lifted")
	assert.Equal(t, fate{"1": "sent", "3": "sent", "desk@example.net": "sent"}, fates(explained, "email"))
	assert.Equal(t, "Open: Ice cores", d.Mail("desk@example.net", "embargo.lifted").Subject)
	assert.Equal(t, "Bearer host-token", host.Calls("/datasets/d")[0].Header.Get("Authorization"))
	require.Len(t, host.Calls("/ops"), 1)
	assert.Contains(t, host.Calls("/ops")[0].Value().Text("text"), "Ice cores")

	request := d.Submit(JSON{"type": "community-inclusion"})
	assert.Equal(t, fate{"2": "sent", "3": "sent", "4": "sent", "6": "sent"}, fates(notification(d, "request="+request), "email"))
	d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "community-inclusion.decline", "context": JSON{"request": request}})
	d.Mail("ada@example.org", "community-inclusion.decline", request)
}

func theInbox(t *testing.T, d *dockettest.Docket) {
	cleo, id := d.As("2"), d.Submit()
	notification(d, "request="+id)
	inbox := cleo.Get("/api/user/inbox")
	item := inbox.At("hits.hits.0")
	assert.Equal(t, id, item.Text("request"))
	assert.Contains(t, item.Text("url"), id)
	assert.Equal(t, inbox.Int("unread"), cleo.Get("/api/user/inbox/unread").Int("unread"))
	d.As("3").Post(http.StatusNotFound, "/api/user/inbox/"+item.Text("id")+"/read", nil)
	assert.Equal(t, inbox.Int("unread")-1, cleo.Post(http.StatusOK, "/api/user/inbox/"+item.Text("id")+"/read", nil).Int("unread"))
	assert.Zero(t, cleo.Post(http.StatusOK, "/api/user/inbox/read", nil).Int("unread"))
	assert.Zero(t, cleo.Get("/api/user/inbox?unread=1").Int("hits.total"))
}

func aBrokenTemplate(t *testing.T, d *dockettest.Docket, templates string) {
	const typ = "community-submission.decline"
	write(t, templates, typ+".jinja", "\n{% block plain_body %}{{ 1 | nonsense }}{% endblock %}")
	out, err := d.Command("templates", "check").CombinedOutput()
	assert.Error(t, err)
	assert.Contains(t, string(out), typ+".jinja:2")

	// The server notices a new file within a second.
	var id string
	for fails := false; !fails; fails = fates(notification(d, "type="+typ+"&request="+id), "email")["1"] == "failed template" {
		id = d.Submit()
		d.As("2").Post(http.StatusOK, action(id, "decline"), nil)
	}
	d.Mail("cleo@example.org", "community-submission.submit", id)

	write(t, templates, typ+".jinja", "{% block plain_body %}Mended {{ notification.context.request.id }}{% endblock %}")
	out, err = d.Command("templates", "preview", typ, "--block", "subject").Output()
	require.NoError(t, err)
	assert.Contains(t, string(out), "Mended")
	d.Await("/api/deliveries?status=failed&request="+id, func(v Value) bool {
		return d.Do(http.MethodGet, "/api/deliveries/"+v.Text("hits.hits.0.id")+"/message", nil).Status == http.StatusOK
	})
	assert.Equal(t, 2, d.Post(http.StatusOK, "/api/deliveries/retry", JSON{"since": "2020-01-01"}).Int("retried"), "the mail and the inbox item")
	d.Mail("ada@example.org", typ, "Mended "+id)
}

func cancelledWhileWaiting(t *testing.T, d *dockettest.Docket) {
	const n, atOnce = 40, 16
	to := make([]JSON, n)
	for i := range to {
		to[i] = JSON{"email": fmt.Sprintf("waiting%d@example.org", i)}
	}
	d.Await("/api/notifications?status=pending", is("hits.total", 0)) // or it could share a workflow with an earlier one
	d.SMTP.Hang(true)
	id := d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "announcement", "context": JSON{"to": to}}).Text("id")
	for _, delivery := range d.Await("/api/deliveries?size=100&notification="+id, is("hits.total", n)).Each("hits.hits", "id") {
		d.Post(http.StatusOK, "/api/deliveries/"+delivery+"/cancel", nil)
	}
	time.Sleep(time.Second) // only after half a second is a waiting delivery read again
	d.SMTP.Hang(false)
	require.NoError(t, temporalOf(t, d).GetWorkflow(t.Context(), "notification/"+id, "").Get(t.Context(), nil))
	assert.LessOrEqual(t, d.Get("/api/notifications/"+id).Int("counts.sent"), atOnce)
}

func aDigest(t *testing.T, d *dockettest.Docket) {
	d.Put("/api/entities/user/d", JSON{"email": "dora@example.org"})
	digest := func(period string) { d.As("d").Put("/api/user/preferences", JSON{"digest": period}) }
	titles := make([]string, 30)
	for round := range 3 {
		digest("daily")
		var callers sync.WaitGroup
		for i := 10 * round; i < 10*round+10; i++ {
			titles[i] = fmt.Sprintf("Dataset %02d", i)
			d.Put(fmt.Sprint("/api/entities/record/", i), JSON{"metadata": JSON{"title": titles[i]}})
			callers.Go(func() {
				response, _ := d.Client.Do(http.MethodPost, "/api/notifications", JSON{"type": "grant-user-access.create", "context": JSON{"record": i, "receiver": "d", "permission": "view"}})
				assert.Equal(t, http.StatusAccepted, response.Status)
			})
		}
		callers.Wait()
		d.Await("/api/deliveries?recipient=d&backend=email&status=pending", func(v Value) bool { return v.Int("hits.total") > 0 })
		digest("off") // which makes what waits due at once, while more is being planned
	}
	d.Kill()
	require.NoError(t, d.Start())
	d.Await("/api/notifications?status=pending", is("hits.total", 0))
	d.Await("/api/deliveries?recipient=d&status=pending", is("hits.total", 0))

	mails := map[string]string{} // a send in flight at the crash may repeat, under its id
	for _, m := range d.SMTP.Messages() {
		if m.For("dora@example.org") {
			mails[m.Header.Get("Message-ID")] = m.Plain
		}
	}
	for _, title := range titles {
		holding := 0
		for _, text := range mails {
			holding += min(1, strings.Count(text, title))
		}
		assert.Equal(t, 1, holding, title)
	}
	d.Mail("dora@example.org", "digest")
}

func preferences(t *testing.T, d *dockettest.Docket) {
	id := d.Submit()
	unsubscribe := strings.Trim(d.Mail("greta@example.org", "community-submission.submit", id).Header.Get("List-Unsubscribe"), "<>")
	response, err := dockettest.Client{}.With("Content-Type", "application/x-www-form-urlencoded").Do(http.MethodPost, unsubscribe, "List-Unsubscribe=One-Click")
	require.NoError(t, err)
	require.Equal(t, http.StatusOK, response.Status)
	d.As("2").Put("/api/user/preferences", JSON{"enabled": false})
	d.As("2").Expect(http.StatusBadRequest, http.MethodPut, "/api/user/preferences", JSON{"types": JSON{"gossip": JSON{"email": false}}})
	d.As("3").Expect(http.StatusNoContent, http.MethodPut, "/api/requests/"+id+"/mute", nil)

	another := notification(d, "request="+d.Submit())
	assert.Equal(t, fate{"2": "skipped preferences", "3": "sent", "4": "skipped preferences"}, fates(another, "email"))
	assert.Equal(t, fate{"2": "skipped preferences", "3": "sent", "4": "sent"}, fates(another, "inbox"))
	d.As("1").Post(http.StatusCreated, "/api/requests/"+id+"/comments", comment("Anyone?"))
	muted := notification(d, "type=comment-request-event.create&request="+id)
	assert.Equal(t, fate{"1": "skipped actor", "2": "skipped preferences", "3": "skipped preferences", "4": "sent"}, fates(muted, "email"))
	assert.Equal(t, 6, muted.Int("counts.skipped"))

	d.As("3").Expect(http.StatusNoContent, http.MethodDelete, "/api/requests/"+id+"/mute", nil)
	assert.Empty(t, d.As("3").Get("/api/user/preferences").List("muted"))
}

func tenThousandMembers(t *testing.T, d *dockettest.Docket) {
	const n = 10_000
	var lines strings.Builder
	var direct []JSON
	var grouped []string
	for i := range n {
		id := fmt.Sprint("m", i)
		fmt.Fprintf(&lines, `{"kind":"user","id":%q,"email":"%[1]s@example.org"}`+"\n", id)
		if i < 6000 {
			direct = append(direct, JSON{"user": id, "role": "reader"})
		}
		if i >= 4000 {
			grouped = append(grouped, id)
		}
	}
	d.Post(http.StatusOK, "/api/entities", lines.String())
	d.Put("/api/entities/group/many", JSON{"members": grouped})
	d.Put("/api/entities/community/big", JSON{"members": append(direct, JSON{"group": "many", "role": "reader"})})
	id := d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "announcement", "context": JSON{"to": JSON{"community": "big"}}}).Text("id")
	d.Await("/api/notifications/"+id+"?size=1", is("counts.sent", n))

	got := map[string]int{}
	for _, m := range d.SMTP.Messages() {
		if strings.HasPrefix(m.To[0], "m") {
			got[m.To[0]]++
			require.Equal(t, 1, got[m.To[0]])
		}
	}
	assert.Len(t, got, n)
	assert.Less(t, len(history(t, d, "notification/"+id).Events), 60)
}

func TestAStagingSiteMailsNoRealPerson(t *testing.T) {
	t.Parallel()
	d := dockettest.Up(t, Env{"MAIL_MODE": "demo", "MAIL_ALLOW": "cleo@example.org, @example.net", "MAIL_BCC": "archive@example.org"})
	d.Seed()
	id := d.Submit()
	assert.Equal(t, "sent", fates(notification(d, "request="+id), "email")["2"])
	skipped := d.Get("/api/deliveries?status=skipped&request=" + id)
	assert.Equal(t, 2, skipped.Int("hits.total"))
	assert.Contains(t, skipped.Text("hits.hits.0.reason"), "DOCKET_MAIL_ALLOW")
	d.SMTP.Wait(t, func(m smtptest.Message) bool { return m.For("archive@example.org") })
	for _, m := range d.SMTP.Messages() {
		assert.Subset(t, []string{"cleo@example.org", "archive@example.org"}, m.To)
	}
}
