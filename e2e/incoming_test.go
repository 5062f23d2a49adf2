package e2e

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/imaptest"
)

func TestBouncesAndRepliesComeBackByMailboxAndByAPI(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		mailbox := imaptest.New(t)
		d := dockettest.Up(t, database, Env{"MAIL_REPLY_TO": "docket@example.org", "IMAP_URL": mailbox.URL()})
		d.Seed()
		request := d.Submit()
		relay := tokenWith(d, JSON{"scopes": []string{"mail:inbound"}}).With("Content-Type", "message/rfc822")

		// This may come before its delivery is recorded as sent.
		toOtto := d.Mail("otto@example.org", "community-submission.submit")
		bounce := "From: MAILER-DAEMON@example.org\r\nSubject: failure notice\r\n\r\nThis is a permanent error.\r\n\r\n<otto@example.org>:\r\nNo such user (#5.1.1)\r\n\r\n" +
			"--- Below this line is a copy of the message.\r\n\r\n" + string(toOtto.Raw)
		id := relay.Post(http.StatusAccepted, "/api/mail/inbound", bounce).Text("id")
		failed := d.Await("/api/deliveries/"+toOtto.Header.Get("X-Docket-Delivery"), dockettest.Is("status", "failed"))
		assert.Equal(t, "bounced: No such user (#5.1.1)", failed.Text("reason"))
		assert.Equal(t, failed.Text("id"), d.Get("/api/mail/inbound/"+id).Text("delivery"))

		toCleo := d.Mail("cleo@example.org", "community-submission.submit")
		reply := fmt.Sprintf("From: cleo@example.org\r\nTo: %s\r\nMessage-ID: <1@example.org>\r\nContent-Type: text/plain; charset=iso-8859-1\r\n\r\n"+
			"Sch\xf6n.\r\n\r\nAm 04.01.27 um 09:05 schrieb Docket:\r\n> Hallo\r\n", toCleo.Header.Get("Reply-To"))
		mailbox.Add(bounce)
		mailbox.Add(reply)
		mailbox.Add("From: eve@example.com\r\nSubject: Offer\r\n\r\nBuy ice.\r\n")
		d.Mail("ada@example.org", "comment-request-event.create", "> Schön.\n\n")
		assert.Equal(t, "commented", relay.Post(http.StatusAccepted, "/api/mail/inbound", reply).Text("status"))
		unmatched := d.Await("/api/mail/inbound?status=unmatched", dockettest.Is("hits.total", 1)).Text("hits.hits.0.id")
		assert.Equal(t, []string{"unmatched", "commented", "bounced"}, d.Get("/api/mail/inbound").Each("hits.hits", "status"))
		metrics, err := d.Metrics()
		require.NoError(t, err)
		assert.Equal(t, "1", metrics[`docket_waiting{state="unmatched"}`])
		assert.Equal(t, "dismissed", d.Post(http.StatusOK, "/api/mail/inbound/"+unmatched+"/dismiss", nil).Text("status"))
		assert.NotContains(t, d.Get("/api/mail/mailboxes").String()+d.Log(), "word")

		skipped := d.Await("/api/deliveries?backend=email&status=skipped&recipient=3&request="+request, dockettest.Is("hits.total", 1)).At("hits.hits.0")
		assert.Equal(t, failed.Text("reason"), skipped.Text("reason"))
		assert.Equal(t, []string{"otto@example.org"}, d.Get("/api/mail/suppressions?q=OTTO").Each("hits.hits", "address"))
		assert.Equal(t, 0, d.Post(http.StatusOK, "/api/mail/suppressions/clear", JSON{"since": "2999-01-01"}).Int("cleared"))
		d.Expect(http.StatusNoContent, http.MethodDelete, "/api/mail/suppressions/Otto%40example.org", nil)
		d.Post(http.StatusOK, "/api/deliveries/"+skipped.Text("id")+"/retry", nil)
		d.Mail("otto@example.org", "comment-request-event.create", "Schön.")

		relay.Expect(http.StatusForbidden, http.MethodGet, "/api/mail/inbound", nil)
		relay.Post(http.StatusBadRequest, "/api/mail/inbound", "")
		relay.With("Content-Type", "application/json").Post(http.StatusUnsupportedMediaType, "/api/mail/inbound", JSON{"mail": reply})
	})
}
