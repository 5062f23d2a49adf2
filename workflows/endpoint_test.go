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
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/models"
)

// park subscribes Ada to a failing endpoint, and publishes until it is parked.
func (w *world) park(events int) (*dockettest.Receiver, string) {
	receiver, id := w.subscribeToFailing()
	w.publish(events)
	require.Len(w.t, receiver.Calls("/hook"), 5)
	return receiver, id
}

func (w *world) publish(events int) {
	for i := range events {
		_, _, err := w.Subscriptions.PublishBundle(w.t.Context(), bundle.Event{Type: bundle.Create, Replica: "aws", UUID: input.ID(strconv.Itoa(i)), Version: "1"})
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
	w.renew(start.Add(12 * time.Hour))
	w.publish(1)
	w.env.RegisterDelayedCallback(func() {
		assert.Equal(t, map[string]int{"failed": 4, "retrying": 1}, w.count("endpoint/"+id))
	}, 6*day+18*time.Hour)
	w.run(models.WorkEndpoint, id)

	assert.Equal(t, map[string]int{"failed": 5}, w.count("endpoint/"+id))
	assert.InDelta(t, 7*day+12*time.Hour, since(w.deliveries(subscription.Backend)[0].Updated), float64(time.Hour))
	assert.Equal(t, "disabled", w.subscription(id).Status)
	w.notifyAll()
	require.Len(t, w.smtp.Messages(), 2)
	assert.Equal(t, "subscription.disabled", w.smtp.Messages()[1].Header.Get("X-Docket-Type"))
}

func TestASubscriptionGetsNoEventFromBeforeItsTime(t *testing.T) {
	w := newWorld(t)
	_, _, err := w.Subscriptions.PublishBundle(t.Context(), bundle.Event{Type: bundle.Create, Replica: "aws", UUID: "early", Version: "1"})
	require.NoError(t, err)
	w.renew(start.Add(time.Second))
	receiver := dockettest.NewReceiver(t)
	_, err = w.Subscriptions.Create(t.Context(), auth.User("1"), "aws", subscription.New{Definition: subscription.Definition{CallbackURL: receiver.URL + "/hook"}})
	require.NoError(t, err)
	w.publish(1)

	require.Len(t, receiver.Calls("/hook"), 1)
	assert.Equal(t, "0", receiver.Calls("/hook")[0].Value().Text("match.bundle_uuid"))
}

func (w *world) subscription(id string) subscription.View {
	view, err := w.Subscriptions.Get(w.t.Context(), subscription.Address{Caller: auth.System, Replica: "aws", ID: id})
	require.NoError(w.t, err)
	return view
}

func (w *world) subscribeToFailing() (*dockettest.Receiver, string) {
	receiver := dockettest.NewReceiver(w.t)
	receiver.Answer("/hook", http.StatusBadGateway, "")
	sub, err := w.Subscriptions.Create(w.t.Context(), auth.User("1"), "aws", subscription.New{Definition: subscription.Definition{CallbackURL: receiver.URL + "/hook"}})
	require.NoError(w.t, err)
	return receiver, sub.UUID
}

func TestADeliveryToAQuietSubscriberOutlivesItsDisabling(t *testing.T) {
	w := newWorld(t)
	receiver, id := w.subscribeToFailing()
	w.publish(1)
	w.run(models.WorkDelivery, w.deliveries(subscription.Backend)[0].ID)
	w.publish(1)
	w.env.RegisterDelayedCallback(func() {
		assert.Equal(t, "disabled", w.subscription(id).Status)
		receiver.Answer("/hook", http.StatusOK, "")
	}, 6*day)
	w.run(models.WorkDelivery, w.deliveries(subscription.Backend)[0].ID)

	assert.Equal(t, models.DeliverySent, w.deliveries(subscription.Backend)[0].Status)
}

func TestTwoFailuresAWeekApartDisableNothing(t *testing.T) {
	w := newWorld(t)
	_, id := w.subscribeToFailing()
	w.publish(1)
	require.NoError(t, w.Sender.Cancel(t.Context(), w.deliveries(subscription.Backend)[0].ID))
	w.renew(start.Add(8 * day))
	w.publish(1)

	assert.Equal(t, "failing", w.subscription(id).Status)
}

func TestAReplayIntoADeadEndpointParksIt(t *testing.T) {
	w := newWorld(t)
	receiver, id := w.subscribeToFailing()
	receiver.Answer("/hook", http.StatusOK, "")
	w.publish(12)
	receiver.Answer("/hook", http.StatusBadGateway, "")
	for _, d := range w.deliveries(subscription.Backend) {
		require.NoError(t, w.Sender.Retry(t.Context(), d.ID, true))
	}
	_, err := w.Sender.Drain(t.Context(), id)
	require.NoError(t, err)

	assert.Equal(t, "parked", w.subscription(id).Status)
}
