package pages

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func TestAnOperatorFindsOutWhyMailDidNotArrive(t *testing.T) {
	page, d, host := chromium(t), dockettest.Up(t), dockettest.NewReceiver(t)
	d.Seed()
	host.Answer("/effect", http.StatusBadGateway, "")
	d.Put("/api/request-types/community-submission/hooks", JSON{"effect": host.URL + "/effect"})
	d.SMTP.RefuseWith("otto@example.org", 451, "4.2.0 Mailbox busy")
	id := d.Submit()
	d.Await("/api/deliveries?recipient=otto@example.org&status=retrying", dockettest.Is("hits.total", 1))
	d.As("2").Post(http.StatusOK, "/api/requests/"+id+"/actions/accept", JSON{"payload": JSON{"content": "<p>Welcome aboard</p>"}})
	d.Await("/api/deliveries?backend=hook", dockettest.Is("hits.hits.0.status", "retrying"))
	assert.Equal(t, []string{"community-submission.accept"}, d.Get("/api/deliveries?recipient=ada@example.org").Each("held.hits", "type"))

	b := tab{page, t, d.URL()}
	b.open("/sign-in")
	b.MustElementR("summary", "I operate this site").MustClick()
	b.MustElement("[name=token]").MustInput(dockettest.AdminToken)
	b.press("Sign in with the token")
	b.press("^Deliveries$")
	b.look("deliveries-in-trouble")
	search := func(text string) {
		b.MustElement("[name=recipient]").MustSelectAllText().MustInput(text)
		b.press("^Search$")
	}

	search("OTTO")
	b.MustElement("[name=backend]").MustSelect("Email")
	b.press("^Search$")
	assert.Contains(t, b.text(), "otto@example.org")
	assert.Contains(t, b.text(), d.Mail("cleo@example.org", "community-submission.submit").Subject)
	assert.NotContains(t, b.text(), "cleo@example.org")
	d.SMTP.Refuse("otto@example.org", 0)
	b.press("Retry all now")
	d.Mail("otto@example.org", "community-submission.submit")
	assert.Len(t, host.Calls("/effect"), 1, "only what the search found is retried")

	search("ada@example.org")
	assert.NotContains(t, b.text(), "No deliveries found")
	b.look("held")
	b.press("^Release$")
	assert.Contains(t, b.text(), "The mail is released")
	d.Mail("ada@example.org", "community-submission.accept", "Welcome aboard")
	d.Mail("otto@example.org", "comment-request-event.create", "Welcome aboard")
	skipped := d.Await("/api/deliveries?recipient=ada@example.org&backend=email&status=skipped", dockettest.Is("hits.total", 1))
	assert.Regexp(t, "^included", skipped.Text("hits.hits.0.reason"))
	b.open("/admin/deliveries/" + d.Await("/api/deliveries?name=otto&backend=email&status=sent", dockettest.Is("hits.total", 2)).Text("hits.hits.1.id"))
	b.look("attempts")

	refused := withToken(t, d, dockettest.AdminToken).get("/admin/deliveries?since=03/04/2027")
	require.Equal(t, http.StatusBadRequest, refused.status)
	assert.Contains(t, refused.text(), "ambiguous")
	assert.Equal(t, http.StatusForbidden, signedIn(t, d, "6").post("/admin/deliveries", "retry_since", "2000-01-01").status)
}
