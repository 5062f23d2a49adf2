package upkeep_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// stored adds a notification with n deliveries of one status.
func (w *world) stored(id, status, deliveryStatus string, n int) {
	row := &models.Notification{ID: id, Status: status}
	require.NoError(w.t, w.Store.AddNotifications(w.t.Context(), row))
	deliveries := make([]models.Delivery, n)
	for i := range deliveries {
		deliveries[i] = w.Store.NewDelivery(row, notify.User(fmt.Sprint(i)), "email", fmt.Sprintf("delivery/%s-%d", id, i))
		deliveries[i].Status = deliveryStatus
	}
	require.NoError(w.t, w.Store.AddDeliveries(w.t.Context(), deliveries))
}

func (w *world) pruneAfter(d time.Duration) (steps int) {
	w.Store.Clock = func() time.Time { return time.Now().Add(d) }
	for steps = 1; ; steps++ {
		p := must(w.Upkeep.Prune(w.t.Context()))
		require.False(w.t, p.Done)
		require.Less(w.t, steps, 20)
		if !p.At.IsZero() {
			return steps
		}
	}
}

func TestPruningTakesOnlyWhatIsOldAndFinished(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		const day = 24 * time.Hour
		ctx, now := t.Context(), w.Store.Now()
		w.submit("")
		w.deliver()
		w.stored("large", models.NotificationPlanned, models.DeliverySent, 1200)
		w.stored("held", models.NotificationHeld, "", 0)
		w.stored("pending", models.NotificationPending, "", 0)
		w.stored("retrying", models.NotificationPlanned, models.DeliveryRetrying, 1)
		require.NoError(t, w.Store.AddNotifications(ctx, &models.Notification{ID: "owed", Source: models.WorkEvent, Status: models.NotificationPlanned}))
		require.NoError(t, w.Store.SaveReplay(ctx, &models.Replay{Subscriptions: []string{"s"}, FromAt: now, UntilAt: now.Add(time.Hour), DueAt: now}))
		require.NoError(t, w.Store.AddReply(ctx, &models.Reply{ID: "reply", CreatedAt: now}))
		require.NoError(t, w.Store.AddToken(ctx, &models.Token{ID: "expired", Hash: "a", Scopes: []string{}, ExpiresAt: &now}))
		require.NoError(t, w.Store.AddToken(ctx, &models.Token{ID: "lasting", Hash: "b", Scopes: []string{}}))
		must(w.db.Exec("INSERT INTO leases (name, holder, expires_at) VALUES ('stale', '', '2020-01-01 00:00:00+00:00'), ('live', '', '2999-01-01 00:00:00+00:00')"))
		timeline := w.query("SELECT * FROM timeline_events")

		w.pruneAfter(23 * time.Hour)
		assert.Len(t, w.query("SELECT id FROM replies"), 1)
		assert.Len(t, w.query("SELECT id FROM tokens"), 2)
		assert.Equal(t, []string{"live"}, w.query("SELECT name FROM leases"))
		w.pruneAfter(89 * day)
		w.Upkeep.Retention = 0
		w.pruneAfter(999 * day)
		assert.Empty(t, w.query("SELECT id FROM replies"))
		assert.Equal(t, []string{"lasting"}, w.query("SELECT id FROM tokens"))
		assert.Len(t, w.query("SELECT id FROM notifications"), 6)
		assert.NotEmpty(t, w.query("SELECT id FROM inbox_items"))
		assert.NotEmpty(t, w.query("SELECT * FROM attempts"))

		w.Upkeep.Retention = 90 * day
		assert.Equal(t, 3, w.pruneAfter(91*day))
		assert.Equal(t, []string{"held", "owed", "pending", "retrying"}, w.query("SELECT id FROM notifications ORDER BY id"))
		assert.Equal(t, []string{"retrying"}, w.query("SELECT notification_id FROM deliveries"))
		assert.Empty(t, w.query("SELECT * FROM attempts"))
		assert.Empty(t, w.query("SELECT id FROM inbox_items"))
		assert.Len(t, w.query("SELECT id FROM requests"), 1)
		assert.Equal(t, timeline, w.query("SELECT * FROM timeline_events"))
	})
}

func TestReconcileNamesEveryWorkflowWithACauseAndNoOther(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		ctx, now := t.Context(), w.Store.Now()
		open, closed, effect := w.submit(""), w.submit(""), w.submit("")
		for _, r := range []*models.Request{closed, effect} {
			must(w.Requests.Act(ctx, w.as("2"), request.Target{ID: r.ID}, request.Accept, nil))
		}
		w.deliver()
		require.NoError(t, w.Requests.SettleEffect(ctx, effect.ID, models.EffectPending))
		w.stored("pending", models.NotificationPending, "", 0)
		w.stored("held", models.NotificationHeld, "", 0)
		w.stored("many", models.NotificationPlanned, models.DeliveryRetrying, 1001)
		require.NoError(t, w.Store.AddNotifications(ctx, &models.Notification{ID: "event", Source: models.WorkEvent}))
		for _, d := range []models.Destination{
			{ID: "paused", Paused: true}, {ID: "parked", ProbeAt: &now}, {ID: "well"}, {ID: "gone", Closed: models.DeliverySkipped, Paused: true},
		} {
			require.NoError(t, w.Store.SaveDestination(ctx, &d))
		}
		require.NoError(t, w.Store.SaveReplay(ctx, &models.Replay{Subscriptions: []string{"s"}}))
		for _, status := range []string{models.MessageReceived, models.MessageProcessed} {
			require.NoError(t, w.Store.PutCOARMessage(ctx, &models.COARMessage{ID: status, ActivityKey: status, Status: status}))
		}
		must(w.db.Exec("DELETE FROM outbox"))

		assert.Equal(t, 1001, must(w.Upkeep.Reconcile(ctx))[models.WorkDelivery])
		assert.Len(t, w.query("SELECT DISTINCT ref FROM outbox WHERE kind = 'delivery'"), 1001)
		assert.ElementsMatch(t, []string{
			"request " + open.ID, "request " + effect.ID, "notification pending", "event event", "endpoint paused", "endpoint parked", "replay 1", "coar received", "retention all",
		}, w.query("SELECT kind, ref FROM outbox WHERE kind <> 'delivery' AND revision = 0"))
	})
}

func TestAfterARotationTheOldKeyIsNotNeeded(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		ctx, sealed := t.Context(), w.Keys.Seal("a secret")
		require.NoError(t, w.CheckKeys(ctx))
		for _, err := range []error{
			w.Store.PutHook(ctx, "type", sealed), w.Store.AddReply(ctx, &models.Reply{ID: "r", Sealed: sealed}),
			w.Store.PutPreference(ctx, &models.Preference{Owner: notify.User("1"), Sealed: sealed}), w.Store.PutPreference(ctx, &models.Preference{Owner: notify.User("2")}),
			w.Store.SaveSubscription(ctx, &models.Subscription{ID: "s", Sealed: sealed}), w.Store.PutPrivateLink(ctx, models.PrivateLink{NotificationID: "n", Sealed: sealed}),
			w.Store.PutActor(ctx, &models.Actor{ID: "a", Sealed: sealed, URIs: []string{}, AllowFrom: []string{}, Members: []string{}, Communities: []string{}, Records: []string{}}),
		} {
			require.NoError(t, err)
		}
		onlyNew, both := apptest.New(t, w.Store, "", "--secret-key", newKey), apptest.New(t, w.Store, "", "--secret-key", newKey+","+oldKey)
		_, err := onlyNew.Upkeep.RotateKey(ctx)
		require.ErrorContains(t, err, "add the key that it was made with")

		assert.Equal(t, 6, must(both.Upkeep.RotateKey(ctx)))
		assert.Zero(t, must(both.Upkeep.RotateKey(ctx)))
		assert.NoError(t, onlyNew.CheckKeys(ctx))
		assert.Error(t, w.CheckKeys(ctx))
		// The schema decides, so that a new sealed column cannot be forgotten.
		for _, table := range w.query(w.tables) {
			if _, err := w.db.Exec("SELECT sealed FROM " + table + " WHERE 1 = 0"); err == nil {
				values := w.query("SELECT sealed FROM " + table + " WHERE sealed <> ''")
				require.Len(t, values, 1, table)
				assert.Equal(t, "a secret", must(onlyNew.Keys.Open(values[0])))
			}
		}
	})
}
