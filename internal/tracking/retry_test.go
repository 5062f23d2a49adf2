package tracking_test

import (
	"net/http"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/notify"
)

const always = "2000-01-01"

func TestBulkRetryTakesWhatFailedAndWhatIsRetrying(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		for address, code := range map[string]int{"cleo@example.org": 451, "otto@example.org": 550, "sam@example.org": 451} {
			w.SMTP.RefuseWith(address, code, map[int]string{451: "4.2.0 Mailbox busy", 550: "5.1.1 No such user"}[code])
		}
		for _, user := range []string{"1", "2", "3", "4"} {
			w.share(user)
		}
		require.NoError(t, w.Sender.Cancel(t.Context(), w.find(filter{Recipient: "4", Backend: "email"})[0].ID))
		for f, want := range map[filter]int{
			{}: 2, {Status: "failed"}: 1, {Status: "retrying"}: 1, {Status: "sent"}: 0, {Status: "held"}: 0, {Backend: "inbox"}: 0, {Recipient: "otto@example.org"}: 1, {Name: "nobody"}: 0,
		} {
			assert.Equal(t, want, must(w.search(f).Retriable(t.Context())), "%+v", f)
		}
		_, err := w.search(filter{}).Retry(t.Context())
		assert.Equal(t, http.StatusBadRequest, fault.Status(err), "it needs a start")
		assert.Zero(t, must(w.search(filter{Since: "2999-01-01"}).Retry(t.Context())))

		for _, address := range []string{"cleo@example.org", "otto@example.org", "sam@example.org"} {
			w.SMTP.Refuse(address, 0)
		}
		for range 2 { // a double click
			assert.Equal(t, 2, must(w.search(filter{Since: always}).Retry(t.Context())))
		}
		w.attempt()
		assert.ElementsMatch(t, []string{
			"1 email sent ada@example.org", "2 email sent cleo@example.org", "3 email sent otto@example.org", "4 email skipped sam@example.org",
		}, w.lines(filter{Backend: "email"}))
		assert.Equal(t, 3, w.SMTP.Count())
	})
}

// park has five deliveries to an endpoint fail and three more wait behind them, and then mends the endpoint.
func (w world) park() subscription.Address {
	ctx, endpoint := w.T.Context(), dockettest.NewReceiver(w.T)
	sub := must(w.Subscriptions.Create(ctx, auth.System, "aws", subscription.New{Definition: subscription.Definition{CallbackURL: endpoint.URL + "/"}}))
	endpoint.Answer("/", http.StatusServiceUnavailable, "")
	for i := range 8 {
		ids, _, err := w.Subscriptions.PublishBundle(ctx, bundle.Event{Type: bundle.Create, Replica: "aws", UUID: "b", Version: input.ID(strconv.Itoa(i))})
		require.NoError(w.T, err)
		apptest.Deliver(w.T, w.App, ids...)
	}
	endpoint.Answer("/", http.StatusOK, "")
	w.attempt()
	require.Len(w.T, w.find(pendingWebhooks), 3)
	return subscription.Address{Caller: auth.System, Replica: "aws", ID: sub.UUID}
}

var pendingWebhooks = filter{Status: "pending", Backend: "webhook"}

func TestBulkRetryProbesAParkedDestination(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.park()
		assert.Equal(t, 8, must(w.search(filter{Since: always, Backend: "webhook"}).Retry(t.Context())))
		w.attempt()
		assert.Len(t, w.find(filter{Status: "sent", Backend: "webhook"}), 8)
	})
}

func TestOneRetryProbesAParkedDestination(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.park()
		waiting := w.find(pendingWebhooks)[0]
		assert.True(t, waiting.Retriable())
		require.NoError(t, w.Sender.Retry(t.Context(), waiting.ID, false))
		w.attempt()
		assert.Empty(t, w.find(pendingWebhooks))
		assert.Equal(t, "sent", must(w.Sender.Get(t.Context(), waiting.ID)).Status)
	})
}

func TestBulkRetryLeavesWhatIsPaused(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		must(w.Subscriptions.Edit(t.Context(), w.park(), subscription.Patch{"paused": []byte("true")}))
		assert.Zero(t, must(w.search(filter{Since: always, Status: "pending"}).Retry(t.Context())))
	})
}

func TestARetriedDigestAsksAgainAboutEachItem(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		digests := func(period string) {
			for _, user := range []string{"2", "3"} {
				must(w.Notifications.SetPreferences(t.Context(), notify.User(user), notification.PreferencesPatch{Digest: input.Given(period)}))
				must(w.Notifications.MakeDigest(t.Context(), user))
			}
		}
		digests("daily")
		w.submit()
		w.share("2")
		w.SMTP.RefuseWith("cleo@example.org", 451, "4.2.0 Mailbox busy")
		w.SMTP.RefuseWith("otto@example.org", 451, "4.2.0 Mailbox busy")
		digests("off")
		w.DeliverEach()

		w.Import(`{"kind": "community", "id": "c", "members": []}`)
		w.SMTP.Refuse("cleo@example.org", 0)
		w.SMTP.Refuse("otto@example.org", 0)
		assert.Equal(t, 2, must(w.search(filter{Since: always}).Retry(t.Context())))
		w.attempt()
		require.Equal(t, 1, w.SMTP.Count())
		mail := w.SMTP.Messages()[0]
		assert.Contains(t, mail.Subject, "1 notification")
		assert.Contains(t, mail.Plain, "Glaciers")
		assert.NotContains(t, mail.Plain, "submission")
		assert.Equal(t, []string{
			"user:2 community-submission.submit skipped access:", "user:2 digest sent", "user:2 grant-user-access.create sent digest:",
			"user:3 community-submission.submit skipped access:", "user:3 digest skipped access:",
		}, w.Query(`SELECT recipient, type, d.status, substr(d.reason, 1, 7) FROM deliveries d JOIN notifications n ON n.id = notification_id WHERE backend = 'email' ORDER BY 1, 2`))
	})
}
