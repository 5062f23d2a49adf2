package models_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// needed returns the workflows that a scope calls for.
func needed(t *testing.T, store *models.Store, scope models.Scope) (ids []string) {
	for _, need := range models.Needs {
		work, _, err := store.NeededWork(t.Context(), need, scope, "", 100)
		require.NoError(t, err)
		for _, row := range work {
			ids = append(ids, row.WorkflowID())
		}
	}
	return ids
}

func TestOnlyWhatShouldHaveHappenedIsOverdueAndEveryWaitIsCounted(t *testing.T) {
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		ctx, then := t.Context(), time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
		store.Clock = func() time.Time { return then }
		soon, later := new(then.Add(time.Minute)), new(then.Add(time.Hour))
		for id, due := range map[string]*time.Time{"due": soon, "later": later, "open": nil} {
			r := &models.Request{ID: id, Status: models.StatusSubmitted, DueAt: due, LastActivityAt: then}
			require.NoError(t, store.SaveRequest(ctx, r, []string{models.TokenAdmin}))
		}
		for _, status := range []string{"pending", "held", "failed", "planned"} {
			require.NoError(t, store.AddNotifications(ctx, &models.Notification{ID: status, Status: status}))
		}
		var deliveries []models.Delivery
		for workflow, next := range map[string]*time.Time{
			"notification/a+2": nil, "delivery/due": soon, "delivery/later": later, "digest/due": soon, "digest/later": later,
			"endpoint/queued": nil, "endpoint/hook:a": nil, "endpoint/paused": nil, "endpoint/parked": nil, "endpoint/probed": nil,
		} {
			d := store.NewDelivery(&models.Notification{CreatedAt: then}, notify.User(workflow), "email", workflow)
			d.NextAttemptAt = next
			deliveries = append(deliveries, d)
		}
		require.NoError(t, store.AddDeliveries(ctx, deliveries))
		for _, d := range []models.Destination{{ID: "paused", Paused: true}, {ID: "parked", ProbeAt: later}, {ID: "probed", ProbeAt: soon}, {ID: "queued"}} {
			require.NoError(t, store.SaveDestination(ctx, &d))
		}
		require.NoError(t, store.SaveReplay(ctx, &models.Replay{Subscriptions: []string{"s"}, DueAt: *soon}))
		require.NoError(t, store.PutCOARMessage(ctx, &models.COARMessage{ID: "m", Status: models.MessageReceived, CreatedAt: then}))
		for _, status := range models.InboundStatuses {
			require.NoError(t, store.PutInboundMail(ctx, &models.InboundMail{ID: status, Digest: status, Status: status, CreatedAt: then}))
		}
		for _, status := range []string{models.ChangePending, models.ChangePublished, models.ChangeFailed} {
			require.NoError(t, store.SaveStorageChange(ctx, &models.StorageChange{
				ID: status, Digest: status, Bundle: status, Status: status, EventIDs: []string{}, HappenedAt: then, StartedAt: then, DueAt: *soon, CreatedAt: then,
			}))
		}
		for _, m := range []models.Mailbox{
			{ID: "failing", FailingSince: &then, TriedAt: then}, {ID: "read", TriedAt: then}, {ID: "given up", FailingSince: &then, TriedAt: then.Add(-time.Hour)},
		} {
			require.NoError(t, store.PutMailbox(ctx, &m))
		}

		now := then.Add(10 * time.Minute)
		assert.ElementsMatch(t, []string{
			"request/due", "notification/pending", "notification/a+2", "delivery/due", "digest/due",
			"endpoint/queued", "endpoint/hook:a", "endpoint/probed", "replay/1", "coar/m", "storage/pending",
		}, needed(t, store, models.Scope{OverdueAt: now}))
		among := []models.Outbox{models.WorkFor("delivery/due"), models.WorkFor("delivery/later"), models.WorkFor("replay/1")}
		assert.Subset(t, needed(t, store, models.Scope{OverdueAt: now, Among: among}), []string{"delivery/due", "replay/1"})
		assert.NotContains(t, needed(t, store, models.Scope{OverdueAt: now, Among: among}), "digest/due")
		assert.ElementsMatch(t, needed(t, store, models.Scope{}), needed(t, store, models.Scope{ChangedSince: then}))
		assert.Empty(t, needed(t, store, models.Scope{ChangedSince: now}))

		store.Clock = func() time.Time { return now }
		states, err := store.Waiting(ctx)
		require.NoError(t, err)
		got := map[string]string{}
		for _, w := range states {
			got[w.State] = fmt.Sprint(w.Count, " for ", w.Oldest)
		}
		const one, two = "1 for 10m0s", "2 for 10m0s"
		assert.Equal(t, map[string]string{
			"outbox": "3 for 10m0s", "unplanned": one, "held": one, "failed": one, "sending": one, "retrying": two, "queued": two,
			"parked": two, "paused": one, "digest": two, "replay": one, "received": one, "overdue": "1 for 9m0s",
			"bounce": one, "unmatched": one, "mailbox": one, "unread": one, "unreadable": one,
		}, got)
	})
}
