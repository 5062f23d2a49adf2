package delivery_test

import (
	"context"
	"fmt"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func TestADeliveryWhoseObserverFailsFailsAloneAndKeepsItsAttempt(t *testing.T) {
	apptest.OnBoth(t, func(t *testing.T, w *apptest.World) {
		var users []any
		for i := range 20 {
			w.Import(fmt.Sprintf(`{"kind":"user","id":%d,"email":"%[1]d@example.org"}`, i))
			users = append(users, strconv.Itoa(i))
		}
		w.Sender.Observers = append(w.Sender.Observers, func(ctx context.Context, changes []delivery.Change) error {
			for _, c := range changes {
				if c.Delivery.Recipient == notify.User("7") {
					panic("a bug")
				}
				if err := w.Store.SetProperty(ctx, "seen "+c.Delivery.Recipient.ID, ""); err != nil {
					return err
				}
			}
			return nil
		})
		id, err := w.Notifications.Send(t.Context(), auth.System, notification.New{Type: "repository-release.success", Context: notify.Object{"users": users}})
		require.NoError(t, err)
		apptest.Deliver(t, w.App, id)

		assert.Len(t, w.SMTP.Messages(), 20)
		assert.Equal(t, []string{"sent 40"}, w.Query("SELECT outcome, count(*) FROM attempts GROUP BY outcome"))
		assert.Equal(t, []string{"user:7 failed internal: It ended as sent, but what follows from that could not be stored: it panicked: a bug"},
			w.Query("SELECT DISTINCT recipient, status, reason FROM deliveries WHERE status <> 'sent'"))
		assert.Len(t, w.Query("SELECT name FROM facts WHERE name LIKE 'seen %'"), 19)
	})
}

func TestCountsReadAsASentence(t *testing.T) {
	counts := delivery.Counts{"inbox": {"sent": 3}, "email": {"sent": 2, "failed: timeout": 1}}
	assert.Equal(t, "email: 1 failed: timeout, 2 sent; inbox: 3 sent", counts.String())
	assert.Equal(t, 1, counts.Failed())
}
