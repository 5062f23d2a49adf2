package inbound_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestWhatMatchesNothingIsKeptWithItsReasonAndWithoutTokens(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		mail := w.lastMail(cleo)
		address := mail.Header.Get("Reply-To")
		for raw, reason := range map[string]string{
			strings.Replace(answer(mail, cleo, "\nHello "+address), address, "docket@example.org", 1):                    "no address that it was sent to has a reply token",
			strings.Replace(answer(mail, cleo, "\nHello"), address, "docket+"+strings.Repeat("a", 40)+"@example.org", 1): "token is not valid",
			bounce(models.NewID(), cleo, noSuchUser):                                                                     "no mail with the Message-ID",
			report("Subject: Hello", cleo, "failed", noSuchUser):                                                         "quotes no Message-ID",
			"From: postmaster@example.net\n\nWe move on Monday.":                                                         "neither as a bounce",
			"\x89PNG\r\n\x1a\n\x00\x00":                                                                                  "cannot be read",
			"Subject: \x00\xff\nFrom: \xff@example.net\n\n\x00\xff":                                                      "not a bounce",
			strings.Repeat("X: y\n", 100_000) + "\nToo many headers above":                                               "longer than",
		} {
			row := w.receive(raw)
			assert.Equal(t, "unmatched", row.Status)
			assert.Contains(t, row.Reason, reason)
			assert.NotRegexp(t, `[\w-]{40}`, row.Body)
			assert.Equal(t, row.ID, w.receive(raw).ID)
		}
		assert.Equal(t, map[string]int{models.WaitUnmatched: 8}, w.Waiting())
		_, err := w.Inbound.Receive(t.Context(), []byte("\r\n"))
		assert.Equal(t, http.StatusBadRequest, fault.Status(err))
	})
}

func TestUnmatchedMailIsDismissedOrMatchesLater(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		raw := answer(w.lastMail(cleo), cleo, "\nHello")
		w.Links.ReplyTo = ""
		row := w.receive(raw)
		assert.Contains(t, row.Reason, "DOCKET_MAIL_REPLY_TO")
		assert.Contains(t, row.Body, "Hello")
		_, err := w.Inbound.Dismiss(t.Context(), row.ID)
		require.NoError(t, err)
		again := w.receive(raw)
		assert.Equal(t, "dismissed", again.Status+again.Body)

		w.Links.ReplyTo = "docket@example.org"
		again = w.receive(raw)
		assert.Equal(t, row.ID+" commented", again.ID+" "+again.Status)
		_, err = w.Inbound.Dismiss(t.Context(), row.ID)
		assert.Equal(t, http.StatusConflict, fault.Status(err))
	})
}

func TestMailWithoutAMessageIDOrWithAUsedOneIsToldApart(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		head := "From: " + cleo + "\nTo: " + w.lastMail(cleo).Header.Get("Reply-To") + "\n"
		for range 2 {
			for _, rest := range []string{"Date: 1 Jan 2027\n\nYes", "Date: 2 Jan 2027\n\nYes", "Message-ID: <1@x>\n\nYes", "Message-ID: <1@x>\n\nNo"} {
				w.receive(head + rest)
			}
		}
		assert.Len(t, w.comments(), 4)
	})
}

func TestErasureLeavesNoTraceAndLetsNoMailBringOneBack(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		mail := w.lastMail(cleo)
		w.say("1", "", "More")
		second := idOf(w.lastMail(cleo))
		raws := []string{
			answer(mail, cleo, "\nA comment"), answer(mail, "cleo.private@example.com", "\nRefused"), answer(mail, cleo, "Auto-Submitted: auto-replied\n\nAway"),
			"From: " + cleo + "\nSubject: Cleo here\n\nCleo asks", "From: eve@example.com\nSubject: For Cleo Okafor\n\nAsk cleo@example.net about ice",
			bounce(idOf(mail), cleo, "550 5.1.1 cleo@example.net is unknown"),
		}
		for _, raw := range raws {
			w.receive(raw)
		}
		require.NoError(t, w.Directory.Delete(t.Context(), notify.User("2")))
		for _, raw := range append(raws, bounce(second, cleo, "550 5.1.1 cleo@example.net is unknown")) {
			w.receive(raw)
		}
		assert.Contains(t, w.state(second), "failed bounced")
		for _, table := range []string{"inbound_mails", "suppressions", "deliveries", "notifications"} {
			assert.NotContains(t, strings.ToLower(strings.Join(w.Query("SELECT * FROM "+table), "\n")), "cleo", table)
		}
		assert.Equal(t, []string{"For Deleted user Ask Deleted user about ice"}, w.Query("SELECT subject, body FROM inbound_mails WHERE status = 'unmatched'"))
	})
}

func TestPruningKeepsOnlyTheSuppressionsOfAddressesInUse(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		for _, address := range []string{cleo, otto} {
			w.receive(bounce(idOf(w.lastMail(address)), address, noSuchUser))
		}
		w.Import(user("3", "otto@example.com", ""))
		prune := func(days time.Duration) []string {
			w.Store.Clock = func() time.Time { return time.Now().Add(days * 24 * time.Hour) }
			_, err := w.Upkeep.Prune(t.Context())
			require.NoError(t, err)
			return w.Query("SELECT address FROM suppressions UNION ALL SELECT status FROM inbound_mails")
		}
		assert.Len(t, prune(89), 4)
		assert.Equal(t, []string{cleo}, prune(91))
	})
}
