package subscription_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func TestASubscriptionWhoseKeyIsMissingGetsRowsThatSaySoAndCanBeMended(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		at := w.subscribe("/hook", "")
		w.App = apptest.New(t, w.Store, w.SMTP.URL(), "--secret-key", strings.Repeat("n", 32))
		apptest.Deliver(t, w.App, w.publish(1)...)

		assert.Empty(t, w.Calls("/hook"), "it is never sent unsigned")
		row := w.Query("SELECT status, reason FROM deliveries")[0]
		assert.Regexp(t, "^retrying internal: .*DOCKET_SECRET_KEY", row)
		view, err := w.Subscriptions.Get(t.Context(), at)
		require.NoError(t, err)
		assert.Contains(t, view.Reason, "secret cannot be read")

		_, err = w.Subscriptions.Edit(t.Context(), at, subscription.Patch{"method": json.RawMessage(`"PUT"`)})
		require.NoError(t, err)
		_, err = w.Subscriptions.Ping(t.Context(), at)
		assert.Equal(t, http.StatusConflict, fault.Status(err), "an edit must not drop the secret")
		_, err = w.Subscriptions.Rotate(t.Context(), at, subscription.Rotation{})
		require.NoError(t, err)
		require.NoError(t, w.Sender.Retry(t.Context(), w.Query("SELECT id FROM deliveries")[0], false))
		w.drain(at)
		assert.Equal(t, []string{"0"}, w.got("/hook"))
	})
}

func TestAHeldWebhookIsNotSentToAnOwnerWhoWasBlockedMeanwhile(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		at := w.subscribe("/hook", "")
		w.pause(at, true)
		apptest.Deliver(t, w.App, w.publish(1)...)
		w.pause(at, false)
		w.Import(`{"kind":"user","id":1,"email":"ada@example.org","blocked_at":"2026-01-01"}`)
		w.drain(at)

		assert.Empty(t, w.Calls("/hook"))
		assert.Equal(t, []string{"skipped directory: the subscription's owner is blocked"}, w.Query("SELECT status, reason FROM deliveries"))
	})
}

func TestGoneIsAStateAndNotASentence(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		at := w.subscribe("/hook", "")
		w.Answer("/hook", http.StatusGone, "")
		apptest.Deliver(t, w.App, w.publish(1)...)
		w.Exec("UPDATE subscriptions SET reason = 'reworded', revision = revision + 1")
		w.Exec("UPDATE destinations SET reason = 'reworded', revision = revision + 1")
		id := w.Query("SELECT id FROM deliveries WHERE backend = 'webhook'")[0]
		require.NoError(t, w.Sender.Retry(t.Context(), id, false))
		progress, err := w.Sender.CheckEndpoint(t.Context(), at.ID)
		require.NoError(t, err)
		assert.True(t, progress.Done)
		assert.Equal(t, []string{"failed"}, w.Query("SELECT status FROM deliveries WHERE id = $1", id))
		assert.Len(t, w.Calls("/hook"), 1)

		w.pause(at, false)
		w.Answer("/hook", http.StatusOK, "")
		require.NoError(t, w.Sender.Retry(t.Context(), id, false))
		w.drain(at)
		assert.Len(t, w.Calls("/hook"), 2)
	})
}

func TestAHangingEndpointLeavesTheRestOfItsBatchToItsOwnWorkflow(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.subscribe("/hangs", "")
		w.subscribe("/well", "")
		// It answers only once nothing else is left in the batch.
		w.Handle("/hangs", func(http.ResponseWriter, *http.Request) {
			assert.Eventually(t, func() bool {
				return len(w.Calls("/well")) == 30 && w.Waiting()["queued"] == 30-subscription.PerEndpoint
			}, dockettest.Patience, 100*time.Millisecond)
		})
		_, sent := apptest.Deliver(t, w.App, w.publish(30)...)
		assert.Equal(t, 30-subscription.PerEndpoint, sent["webhook"]["queued"])
	})
}

func TestAPauseStopsADrainThatIsUnderWay(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		at := w.subscribe("/hook", "")
		w.pause(at, true)
		for range 5 {
			apptest.Deliver(t, w.App, w.publish(10)...)
		}
		w.pause(at, false)
		pause := sync.OnceFunc(func() {
			w.pause(at, true)
			time.Sleep(time.Second) // longer than a worker goes by what it has read
		})
		w.Handle("/hook", func(http.ResponseWriter, *http.Request) { pause() })
		w.drain(at)

		assert.LessOrEqual(t, len(w.Calls("/hook")), 2*subscription.PerEndpoint)
		assert.Equal(t, map[string]int{"paused": 50 - len(w.Calls("/hook"))}, w.Waiting())
	})
}
