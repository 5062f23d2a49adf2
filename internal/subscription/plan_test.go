package subscription_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/models"
)

func TestAnEventThatCannotBeReadFailsAloneAndCanBeRetried(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.subscribe("/all", "")
		w.subscribe("/filtered", "event_type == 'CREATE'")
		ids := w.publish(4)
		document := w.Query("SELECT document FROM events WHERE id = $1", ids[1])[0]
		w.Exec("UPDATE events SET document = '{broken' WHERE id = $1", ids[1])
		w.Exec("DELETE FROM events WHERE id = $1", ids[2])

		planned, _ := apptest.Deliver(t, w.App, ids...)

		assert.Equal(t, ids[1:3], planned.Failed)
		assert.Equal(t, []string{"0", "1", "3"}, w.got("/all"), "it needs no document")
		assert.Equal(t, []string{"0", "3"}, w.got("/filtered"))
		reasons := w.Query("SELECT reason FROM notifications WHERE status = 'failed' ORDER BY id")
		require.Len(t, reasons, 2)
		assert.Contains(t, reasons[0], "document cannot be read")
		assert.Contains(t, reasons[1], "row is missing")
		assert.Equal(t, map[string]int{"failed": 2}, w.Waiting())

		w.Exec("UPDATE events SET document = $1 WHERE id = $2", document, ids[1])
		require.NoError(t, w.Notifications.Retry(t.Context(), ids[1]))
		w.DeliverEach()
		assert.Equal(t, []string{"0", "1", "3"}, w.got("/all"))
		assert.Equal(t, []string{"0", "1", "3"}, w.got("/filtered"))
	})
}

func TestAnEventAsTheFirstReleaseStoredItIsSent(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.subscribe("/all", "")
		for id, summary := range map[string]string{"good": `{"replica":"aws","at":"2026-01-02T03:04:05Z"}`, "bad": `{"replica":`} {
			require.NoError(t, w.Store.AddNotifications(t.Context(), &models.Notification{
				ID: id, Type: "CREATE", Source: models.WorkEvent, Context: "{}", Resolved: summary, ResourceID: "uuid", EventID: "v1",
			}))
		}
		planned, _ := apptest.Deliver(t, w.App, "bad", "good")

		assert.Equal(t, []string{"bad"}, planned.Failed)
		require.Len(t, w.Calls("/all"), 1)
		payload := w.Calls("/all")[0].Value()
		assert.JSONEq(t, `{"bundle_uuid":"uuid","bundle_version":"v1"}`, payload.At("match").String())
		assert.Equal(t, "2026-01-02T030405.000000Z", payload.Text("event_timestamp"))
	})
}

func TestEachReplayHasItsOwnWorkflowAndPassesAnUnreadableEvent(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		ids := w.publish(3)
		apptest.Deliver(t, w.App, ids...)
		w.Exec("DELETE FROM events WHERE id = $1", ids[0])
		first, second := w.subscribe("/first", ""), w.subscribe("/second", "")
		for _, at := range []subscription.Address{first, second} {
			_, err := w.Subscriptions.Replay(t.Context(), at, time.Now().Add(-time.Hour))
			require.NoError(t, err)
		}
		replays := w.Query("SELECT ref FROM outbox WHERE kind = 'replay' ORDER BY id")
		require.Len(t, replays, 2)

		w.replay(replays[1])
		assert.Equal(t, map[string]int{"replay": 1, "queued": 2, "failed": 1}, w.Waiting())
		w.drain(second)
		assert.Equal(t, []string{"1", "2"}, w.got("/second"))
		assert.Empty(t, w.got("/first"))
	})
}

func TestABacklogReachesAPausedSubscriptionThroughOneDeferredReplay(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		paused := w.subscribe("/paused", "")
		w.subscribe("/well", "")
		w.pause(paused, true)
		ids := w.publish(41)
		apptest.Deliver(t, w.App, ids[20:40]...)
		apptest.Deliver(t, w.App, ids[:20]...)
		apptest.Deliver(t, w.App, ids[40])
		assert.Len(t, w.got("/well"), 41)
		assert.Equal(t, map[string]int{"replay": 1, "paused": 1}, w.Waiting())

		w.replay(w.Query("SELECT id FROM replays")[0])
		assert.Equal(t, map[string]int{"paused": 41}, w.Waiting())
		w.pause(paused, false)
		w.drain(paused)
		assert.Equal(t, w.got("/well"), w.got("/paused"))
	})
}
