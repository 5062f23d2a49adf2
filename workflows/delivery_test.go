package workflows_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestAFailingMailIsTriedOnTheWholeSchedule(t *testing.T) {
	w := newWorld(t)
	w.smtp.Down()
	w.offer()
	w.notifyAll()
	first := w.deliveries("email")[0]
	require.Equal(t, models.DeliveryRetrying, first.Status)
	require.Equal(t, "delivery/"+first.ID, first.WorkflowID)

	w.run(models.WorkDelivery, first.ID)

	d := w.deliveries("email")[0]
	assert.Equal(t, models.DeliveryFailed, d.Status)
	assert.Nil(t, d.NextAttemptAt)
	require.Len(t, d.Attempts, 169)
	for i, attempt := range d.Attempts {
		assert.Equal(t, i+1, attempt.Number)
		assert.Equal(t, notify.CauseConnection, attempt.Cause)
		assert.Equal(t, max(0, 15*time.Minute+time.Duration(i-1)*time.Hour), since(attempt.At), "attempt %d", i+1)
	}
}

func TestAMailArrivesAtTheFirstAttemptAfterAnOutage(t *testing.T) {
	w := newWorld(t)
	w.smtp.Down()
	w.offer()
	w.notifyAll()
	w.env.RegisterDelayedCallback(w.smtp.Up, 3*time.Hour)
	w.run(models.WorkDelivery, w.deliveries("email")[0].ID)

	d := w.deliveries("email")[0]
	assert.Equal(t, models.DeliverySent, d.Status)
	require.Len(t, d.Attempts, 5)
	assert.Equal(t, 3*time.Hour+15*time.Minute, since(d.Attempts[4].At))
	require.Len(t, w.smtp.Messages(), 1)
	assert.Contains(t, w.smtp.Messages()[0].Header.Get("Message-ID"), d.ID)
}

func TestADigestComesAtEightInTheUsersZone(t *testing.T) {
	// Zurich moves its clocks on the Sunday in between.
	for period, want := range map[string]time.Time{
		"daily":  time.Date(2027, 3, 25, 7, 0, 0, 0, time.UTC),
		"weekly": time.Date(2027, 3, 29, 6, 0, 0, 0, time.UTC),
	} {
		t.Run(period, func(t *testing.T) {
			w := newWorld(t)
			_, err := w.Notifications.SetPreferences(t.Context(), notify.User("2"), notification.PreferencesPatch{Digest: input.Given(period)})
			require.NoError(t, err)
			_, err = w.Requests.AddComment(t.Context(), w.as("1"), w.offer(), "", request.TextComment("Please?"))
			require.NoError(t, err)
			w.notifyAll()
			require.Empty(t, w.smtp.Messages())

			w.run(models.WorkDigest, "2")
			assert.WithinDuration(t, want, w.env.Now(), time.Minute)
			w.notifyAll()

			require.Len(t, w.smtp.Messages(), 1)
			assert.Contains(t, w.smtp.Messages()[0].Plain, "New comment")
			statuses := map[string]string{}
			for _, d := range w.deliveries("email") {
				if d.Recipient == notify.User("2") {
					statuses[d.Type] = d.Status
				}
			}
			assert.Equal(t, map[string]string{"digest": "sent", "ownership-transfer.submit": "sent", "comment-request-event.create": "sent"}, statuses)
		})
	}
}

func TestARetryObeysWhatTheUserHasChosenSince(t *testing.T) {
	for name, body := range map[string]notify.Object{
		"turned off":      {"email": "cleo@example.org", "preferences": notify.Object{"notifications": notify.Object{"enabled": false}}},
		"address removed": {},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.smtp.Refuse("cleo@example.org", 451)
			w.offer()
			w.notifyAll()
			w.smtp.Refuse("cleo@example.org", 0)
			_, err := w.Directory.Put(t.Context(), notify.User("2"), body)
			require.NoError(t, err)
			w.run(models.WorkDelivery, w.deliveries("email")[0].ID)

			assert.Equal(t, models.DeliverySkipped, w.deliveries("email")[0].Status)
			assert.Empty(t, w.smtp.Messages())
		})
	}
}
