package request_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// transfer expires after 30 days, with reminders 7 days and 1 day before.
func (w *world) transfer() string {
	return w.create("creator", ask("ownership-transfer", "user:owner", "record:paper"))
}

func (w *world) tickAt(at time.Time, id string) {
	w.t.Helper()
	w.now = at
	require.NoError(w.t, w.Tick(w.ctx, id))
}

func TestTheReceiverIsRemindedTwiceAndThenTheRequestExpires(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		start, id, sent := w.now, w.transfer(), []string{"ownership-transfer.submit"}
		for _, next := range []struct {
			due  string
			days time.Duration
		}{{"remind", 23}, {"remind", 29}, {"expire", 30}} {
			at := start.Add(next.days * day)
			assert.Equal(t, next.due, w.state(id).Due)
			assert.Equal(t, at, w.state(id).DueAt)
			w.tickAt(at.Add(-time.Microsecond), id)
			assert.Equal(t, sent, w.notified(id, ""))
			w.tickAt(at, id)
			w.tickAt(at, id)
			sent = append(sent, "ownership-transfer."+next.due)
			assert.Equal(t, sent, w.notified(id, ""))
		}
		assert.Equal(t, "expired", w.state(id).Status)
		assert.True(t, w.state(id).Finished)
	})
}

func TestAnOverdueRequestCannotBeAcceptedAndExpiresWithoutAReminder(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.transfer()
		w.now = w.now.Add(30 * day)
		for _, name := range []string{"owner", "system"} {
			refused(t, w.try(name, "accept", id), 400, "expired at 2030-01-31T12:00:00Z")
		}
		refused(t, w.patch("creator", id, `{"expires_at":"2031-01-01"}`), 400, "expired at")
		assert.True(t, w.show("owner", id).IsExpired)
		assert.Empty(t, w.show("owner", id).Links.Actions)
		w.tickAt(w.now, id)
		assert.Equal(t, []string{"ownership-transfer.submit", "ownership-transfer.expire"}, w.notified(id, ""))
	})
}

func TestChangingExpiresAtMovesTheTimer(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		start, id := w.now, w.transfer()
		refused(t, w.patch("creator", id, `{"expires_at":"2029-01-01"}`), 400, "future")
		require.NoError(t, w.patch("creator", id, `{"expires_at":"2030-01-01T18:00:00+02:00"}`))
		assert.Equal(t, "expire", w.state(id).Due, "both reminders would lie in the past")
		assert.Equal(t, start.Add(4*time.Hour), w.state(id).DueAt)

		require.NoError(t, w.patch("creator", id, `{"expires_at":"2030-06-08"}`))
		w.tickAt(start.Add(40*day), id)
		assert.Equal(t, "remind", w.state(id).Due)
		assert.Equal(t, time.Date(2030, 6, 1, 23, 59, 59, 0, time.UTC), w.state(id).DueAt)

		require.NoError(t, w.patch("creator", id, `{"expires_at":null}`))
		assert.Empty(t, w.state(id).Due)
		wakes, _, err := w.Store.OutboxBacklog(w.ctx)
		require.NoError(t, err)
		assert.Equal(t, 4+1, wakes, "each revision wakes the workflow, and the submit starts its notification")
	})
}

func TestTheWatchdogsTimeFollowsAChangeToTheReminders(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		start, id := w.now, w.transfer()
		require.WithinDuration(t, start.Add(23*day), *w.stored(id).DueAt, 0)
		w.declare("ownership-transfer: {remind_before: [2d]}")
		w.tickAt(start.Add(23*day), id)
		assert.WithinDuration(t, start.Add(28*day), *w.stored(id).DueAt, 0, "at the old timer")
		w.declare("ownership-transfer: {remind_before: []}")
		w.state(id)
		assert.WithinDuration(t, start.Add(30*day), *w.stored(id).DueAt, 0, "at a workflow's read")
	})
}
