package pages

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func receivedMail(t *testing.T, d *dockettest.Docket) {
	d.Put("/api/entities/user/moved", JSON{"email": "moved@example.org"})
	askUser(d, "moved")
	id := d.Await("/api/deliveries?recipient=user:moved&backend=email&status=sent", dockettest.Is("hits.total", 1)).Text("hits.hits.0.id")
	relay := d.With("Content-Type", "message/rfc822")
	relay.Post(http.StatusAccepted, "/api/mail/inbound", "From: mailer-daemon@example.org\nSubject: failure notice\nReferences: <"+id+"@example.org>\n\n<moved@example.org>:\n550 No such user <i>here</i>\n")
	relay.Post(http.StatusAccepted, "/api/mail/inbound", "From: eve@example.com\nSubject: <b>Offer</b>\n\n<script>buy()</script>\n")

	operator := withToken(t, d, dockettest.AdminToken)
	assert.Contains(t, operator.get("/admin/deliveries/"+id).click("What came back").click("Report on a delivery").text(), "bounced: 550 No such user <i>here</i>")
	unmatched := operator.get("/admin").click("Unmatched").click("<b>Offer</b>")
	assert.Contains(t, unmatched.text(), "It is not a bounce")
	assert.Contains(t, unmatched.text(), "<script>buy()</script>")
	assert.Contains(t, unmatched.press("Dismiss").text(), "No mail found")

	suppressed := operator.get("/admin/inbound").click("Suppressed addresses").press("Search", "q", "MOVED")
	assert.Contains(t, suppressed.text(), "moved@example.org")
	assert.Contains(t, suppressed.press("Clear").text(), "No addresses found")
	assert.Equal(t, http.StatusNotFound, suppressed.press("Clear").status)
	for _, path := range []string{"/admin/inbound", "/admin/suppressions"} {
		assert.Equal(t, http.StatusForbidden, signedIn(t, d, "1").get(path).status)
	}
}
