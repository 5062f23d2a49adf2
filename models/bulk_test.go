package models_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const awkward = `it's "a, b" {c} \ ? $1 @name NULL é`

func TestBulkWritesReadBackExactly(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		ctx, now := t.Context(), time.Date(2030, 1, 1, 0, 0, 0, 123456000, time.UTC)
		store.Clock = func() time.Time { return now }
		n := &models.Notification{Type: "test", Context: awkward, Actor: notify.User("1")}
		require.NoError(t, store.AddNotifications(ctx, n))
		stored, err := store.Notification(ctx, n.ID)
		require.NoError(t, err)
		assert.Equal(t, n, stored)

		rows := make([]models.Delivery, 120) // more than one statement on SQLite
		for i := range rows {
			rows[i] = store.NewDelivery(n, notify.User(strconv.Itoa(i)), "email", "w")
			if i%2 == 0 {
				rows[i].Data, rows[i].NextAttemptAt = awkward, new(now.Add(time.Hour))
			}
		}
		check := func() {
			t.Helper()
			list, err := store.FindDeliveries(ctx, models.DeliveryQuery{NotificationID: n.ID}, models.Page{Number: 1, Size: 500})
			require.NoError(t, err)
			assert.Len(t, list.Rows, len(rows))
			for _, want := range rows {
				got, err := store.Delivery(ctx, want.ID)
				require.NoError(t, err)
				assert.Equal(t, want, *got)
			}
		}
		require.NoError(t, store.AddDeliveries(ctx, nil))
		require.NoError(t, store.AddDeliveries(ctx, rows))
		check()

		now = now.Add(time.Minute)
		for i := range rows {
			rows[i].Status, rows[i].Reason, rows[i].Attempts, rows[i].NextAttemptAt = models.DeliveryRetrying, awkward, i, nil
			if i%3 == 0 {
				rows[i].RetryUntil = new(now.Add(time.Hour))
			}
		}
		require.NoError(t, store.SaveDeliveries(ctx, rows))
		require.NoError(t, store.AddDeliveries(ctx, []models.Delivery{store.NewDelivery(n, notify.User("0"), "email", "again")}))
		check()

		attempts := []models.Attempt{
			{DeliveryID: rows[0].ID, Number: 1, Outcome: "failed", Cause: "refused", Detail: awkward, Code: 451, Millis: 1 << 40, At: now},
			{DeliveryID: rows[0].ID, Number: 2, Outcome: "sent", At: now.In(time.FixedZone("east", 7200))},
		}
		require.NoError(t, store.AddAttempts(ctx, attempts))
		require.NoError(t, store.AddAttempts(ctx, attempts[:1]))
		read, err := store.Attempts(ctx, []string{rows[0].ID, rows[1].ID})
		require.NoError(t, err)
		attempts[1].At = now
		assert.Equal(t, attempts, read)
	})
}
