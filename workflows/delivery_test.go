package workflows_test

import (
	"net/http"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/internal/testkit/dockettest"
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

// park subscribes Ada to a failing endpoint, and publishes until it is parked.
func (w *world) park(events int) (*dockettest.Receiver, string) {
	receiver := dockettest.NewReceiver(w.t)
	receiver.Answer("/hook", http.StatusBadGateway, "")
	sub, err := w.Subscriptions.Create(w.t.Context(), auth.User("1"), "aws", subscription.New{Definition: subscription.Definition{CallbackURL: receiver.URL + "/hook"}})
	require.NoError(w.t, err)
	w.publish(events)
	require.Len(w.t, receiver.Calls("/hook"), 5)
	return receiver, sub.UUID
}

func (w *world) publish(events int) {
	for i := range events {
		_, err := w.Subscriptions.PublishBundle(w.t.Context(), bundle.Event{Type: bundle.Create, Replica: "aws", UUID: input.ID(strconv.Itoa(i)), Version: "1"})
		require.NoError(w.t, err)
		w.notifyAll()
	}
}

func (w *world) count(workflowID string) map[string]int {
	counts := map[string]int{}
	for _, d := range w.deliveries(subscription.Backend) {
		if d.WorkflowID == workflowID {
			counts[d.Status]++
		}
	}
	return counts
}

func TestAParkedEndpointGetsOneProbeAnHourAndIsDrainedWhenItAnswers(t *testing.T) {
	w := newWorld(t)
	receiver, id := w.park(30)
	require.Equal(t, map[string]int{"pending": 25, "retrying": 1}, w.count("endpoint/"+id))
	assert.Len(t, w.smtp.Messages(), 1)
	assert.Equal(t, "subscription.failing", w.smtp.Messages()[0].Header.Get("X-Docket-Type"))

	w.env.RegisterDelayedCallback(func() {
		assert.Len(t, receiver.Calls("/hook"), 5+3, "probes at 0:15, 1:15 and 2:15")
		receiver.Answer("/hook", http.StatusOK, "")
	}, 3*time.Hour)
	w.run(models.WorkEndpoint, id)

	assert.Equal(t, 3*time.Hour+15*time.Minute, since(w.env.Now()))
	assert.Equal(t, map[string]int{"sent": 26}, w.count("endpoint/"+id))
	assert.Len(t, receiver.Calls("/hook"), 5+3+26)
}

func TestEachParkedDeliveryHasItsSevenDaysThoughTheEndpointIsDisabled(t *testing.T) {
	w := newWorld(t)
	_, id := w.park(8)
	w.renew(start.Add(2 * day))
	w.publish(1)
	w.env.RegisterDelayedCallback(func() {
		assert.Equal(t, map[string]int{"failed": 4, "retrying": 1}, w.count("endpoint/"+id))
	}, 6*day)
	w.run(models.WorkEndpoint, id)

	assert.Equal(t, map[string]int{"failed": 5}, w.count("endpoint/"+id))
	assert.InDelta(t, 9*day, since(w.deliveries(subscription.Backend)[0].Updated), float64(time.Hour))
	view, err := w.Subscriptions.Get(t.Context(), subscription.Address{Caller: auth.System, Replica: "aws", ID: id})
	require.NoError(t, err)
	assert.Equal(t, "disabled", view.Status)
	w.notifyAll()
	require.Len(t, w.smtp.Messages(), 2)
	assert.Equal(t, "subscription.disabled", w.smtp.Messages()[1].Header.Get("X-Docket-Type"))
}

func TestASubscriptionGetsNoEventFromBeforeItsTime(t *testing.T) {
	w := newWorld(t)
	_, err := w.Subscriptions.PublishBundle(t.Context(), bundle.Event{Type: bundle.Create, Replica: "aws", UUID: "early", Version: "1"})
	require.NoError(t, err)
	w.renew(start.Add(time.Second))
	receiver := dockettest.NewReceiver(t)
	_, err = w.Subscriptions.Create(t.Context(), auth.User("1"), "aws", subscription.New{Definition: subscription.Definition{CallbackURL: receiver.URL + "/hook"}})
	require.NoError(t, err)
	w.publish(1)

	require.Len(t, receiver.Calls("/hook"), 1)
	assert.Equal(t, "0", receiver.Calls("/hook")[0].Value().Text("match.bundle_uuid"))
}
