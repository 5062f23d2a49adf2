package inbound_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestADeadAddressGetsNoMailUntilItIsClearedOrChanged(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		first := idOf(w.lastMail(cleo))
		raw := bounce(first, cleo, noSuchUser)
		row := w.receive(raw)
		assert.Equal(t, models.InboundBounced, row.Status)
		assert.Equal(t, "failed bounced: "+noSuchUser, w.state(first))
		assert.Equal(t, "sent", w.state(idOf(w.lastMail(otto))))

		w.say("1", "", "One")
		skipped := w.latest("2")
		assert.Equal(t, "skipped bounced: "+noSuchUser, w.state(skipped))
		assert.Equal(t, []string{cleo}, w.Query("SELECT address FROM attempts WHERE delivery_id = $1", skipped))
		assert.Len(t, w.mails(cleo, ""), 1)
		assert.Equal(t, []string{"2"}, w.Query("SELECT count(*) FROM inbox_items WHERE owner = 'user:2'"))

		require.NoError(t, w.Inbound.Clear(t.Context(), " CLEO@example.net"))
		assert.True(t, fault.IsNotFound(w.Inbound.Clear(t.Context(), cleo)))
		// The same bounce, by another way, must not undo that.
		assert.Equal(t, row.ID, w.receive("Received: by another\r\n"+strings.ReplaceAll(raw, "\n", "\r\n")).ID)
		w.resend(skipped)
		assert.Equal(t, "sent", w.state(skipped))

		w.receive(bounce(skipped, cleo, noSuchUser))
		w.Import(user("2", "cleo@example.com", ""))
		w.say("1", "", "Two")
		assert.Contains(t, w.lastMail("cleo@example.com").Plain, "Two")
	})
}

func TestOnlyTheRecipientsOwnFailureFailsAndOnlyAMissingAddressSuppresses(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		for _, c := range []struct{ address, action, words, status, state string }{
			{cleo, "failed", "552 5.2.2 Mailbox full", "bounced", "failed bounced: 552 5.2.2 Mailbox full"},
			{cleo, "failed", "550 5.7.1 Refused", "bounced", "failed bounced: 550 5.7.1 Refused"},
			{cleo, "delayed", "451 4.7.1 Greylisted", "delayed", "sent delayed: 451 4.7.1 Greylisted"},
			{cleo, "delivered", "250 OK", "ignored", "sent"},
			{"Archive@example.org", "failed", noSuchUser, "ignored", "sent"},
			// It was forwarded there, or Cleo has forged this.
			{otto, "failed", noSuchUser, "bounced", "failed bounced: " + noSuchUser + " (for otto@example.net)"},
		} {
			w.say("1", "", "More")
			id := idOf(w.lastMail(cleo))
			assert.Equal(t, c.status, w.receive(report("Message-ID: <"+id+"@example.org>", c.address, c.action, c.words)).Status, c)
			assert.Equal(t, c.state, w.state(id))
		}
		copied := w.lastMail("archive@example.org")
		before := w.state(idOf(copied))
		assert.Equal(t, "ignored", w.receive(report(string(copied.Raw), "whom-the-archive-forwards-to@example.org", "failed", noSuchUser)).Status)
		assert.Equal(t, before, w.state(idOf(copied)))
		assert.Empty(t, w.Query("SELECT address FROM suppressions"))

		bounced := idOf(w.lastMail(cleo))
		assert.Equal(t, "ignored", w.receive(report("Message-ID: <"+bounced+"@example.org>", cleo, "delayed", "451 Late news")).Status)
		assert.Contains(t, w.state(bounced), "failed bounced")
	}, "--mail-bcc", "Archive <archive@example.org>")
}

func TestARecipientCannotWorkOutAnothersMessageID(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		// Otto's inbox shows him the notification's id and time.
		items, err := w.Notifications.Inbox(t.Context(), notify.User("3"), false, models.Page{Number: 1, Size: 1})
		require.NoError(t, err)
		known := &models.Notification{ID: items.Rows[0].NotificationID, CreatedAt: items.Rows[0].CreatedAt}
		require.Equal(t, items.Rows[0].ID, w.Store.NewDelivery(known, notify.User("3"), notify.BackendInbox, "").ID)
		for _, backend := range []string{notify.BackendEmail, notify.BackendInbox} {
			assert.Equal(t, "unmatched", w.receive(bounce(w.Store.NewDelivery(known, notify.User("2"), backend, "").ID, cleo, noSuchUser)).Status)
		}
		assert.Empty(t, w.Query("SELECT id FROM deliveries WHERE status <> 'sent'"))
	})
}

func TestABounceThatOutrunsItsAttemptWaitsForIt(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		_, err := w.Requests.AddComment(t.Context(), w.who(userOne), w.id, "", someComment)
		require.NoError(t, err)
		job := planning.Job{WorkflowID: "notification/x", IDs: w.Pending(), Outside: true}
		_, err = w.Planner.Plan(t.Context(), job)
		require.NoError(t, err)
		id := w.latest("2")
		assert.Equal(t, "waiting", w.receive(bounce(id, cleo, noSuchUser)).Status)
		require.NoError(t, w.Inbound.ApplyWaiting(t.Context()))
		assert.Equal(t, 1, w.Waiting()[models.WaitBounce])

		_, err = w.Sender.SendAll(t.Context(), job.WorkflowID, 0)
		require.NoError(t, err)
		require.NoError(t, w.Inbound.ApplyWaiting(t.Context()))
		assert.Equal(t, "failed bounced: "+noSuchUser, w.state(id))
		assert.Equal(t, []string{cleo}, w.Query("SELECT address FROM suppressions"))
		assert.Empty(t, w.Waiting())
	})
}

func TestALateBounceFromTheOldAddressLeavesTheResentMailAlone(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		id := idOf(w.lastMail(cleo))
		w.Import(user("2", "cleo@example.com", ""))
		w.resend(id)
		assert.Contains(t, w.receive(bounce(id, cleo, noSuchUser)).Reason, "earlier attempt")
		assert.Equal(t, "sent", w.state(id))
		assert.Equal(t, []string{cleo}, w.Query("SELECT address FROM suppressions"))
	})
}

func TestMailThatTheFirstReleaseSentBouncesToo(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.Exec("UPDATE attempts SET address = ''")
		assert.Equal(t, "bounced", w.receive(bounce(idOf(w.lastMail(cleo)), cleo, noSuchUser)).Status)
		assert.Equal(t, []string{cleo}, w.Query("SELECT address FROM suppressions"))
	})
}

func TestADigestHasNoTokenAndItsItemsBounceWithIt(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.Import(user("2", cleo, `,"preferences":{"notifications":{"enabled":true,"digest":"daily"}}`))
		w.say("1", "", "For the digest")
		item := w.latest("2")
		w.Store.Clock = func() time.Time { return time.Now().Add(25 * time.Hour) }
		_, err := w.Notifications.MakeDigest(t.Context(), "2")
		require.NoError(t, err)
		w.DeliverEach()
		digest := w.mails(cleo, "digest")[0]
		assert.Empty(t, digest.Header.Get("Reply-To"))
		assert.Equal(t, "ignored", w.receive(bounce(item, cleo, noSuchUser)).Status)
		assert.Equal(t, "bounced", w.receive(report(string(digest.Raw), cleo, "failed", noSuchUser)).Status)
		assert.Contains(t, w.state(item), "failed")
	})
}
