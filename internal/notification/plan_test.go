package notification_test

import (
	"context"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type world struct{ *apptest.World }

func onBoth(t *testing.T, test func(t *testing.T, w world)) {
	t.Parallel()
	apptest.OnBoth(t, func(t *testing.T, w *apptest.World) {
		w.Import(
			`{"kind":"user","id":1,"email":"ada@example.org"}`, `{"kind":"user","id":2,"email":"cleo@example.org"}`,
			`{"kind":"record","id":"r","metadata":{"title":"Glaciers"},"owners":[1]}`,
		)
		test(t, world{w})
	})
}

const release = "repository-release.success"

func (w world) send(about notify.Object) string {
	id, err := w.Notifications.Send(w.T.Context(), auth.System, notification.New{Type: release, Context: about})
	require.NoError(w.T, err)
	return id
}

func toUsers(ids ...any) notify.Object { return notify.Object{"users": ids} }

func (w world) mail() []string {
	return w.Query("SELECT recipient, status FROM deliveries WHERE backend = 'email' AND length(recipient) < 20 ORDER BY recipient")
}

func TestARecipientThatCannotBeStoredDoesNotStopTheNext(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		var long strings.Builder // random, since Postgres would compress a pattern
		for range 100 {
			long.WriteString(secret.Random())
		}
		w.send(toUsers(long.String(), "2", long.String()+"b"))
		w.DeliverEach()

		assert.Equal(t, []string{"user:2 sent"}, w.mail())
		assert.Len(t, w.Query("SELECT id FROM deliveries WHERE backend = 'email' AND status = 'skipped' AND reason LIKE 'directory:%'"), 2)
	})
}

func TestANotificationThatCannotBeReadFailsAloneInASharedWorkflow(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		ids := []string{w.send(toUsers("1")), w.send(toUsers("1")), w.send(toUsers("2"))}
		w.Exec("UPDATE notifications SET context = '[' WHERE id = $1", ids[1])
		planned, sent := apptest.Deliver(t, w.App, ids...)

		assert.Equal(t, ids[1:2], planned.Failed)
		assert.Equal(t, "email: 2 sent; inbox: 2 sent", sent.String())
		assert.Contains(t, w.Query("SELECT reason FROM notifications WHERE status = 'failed'")[0], "the context of notification")
	})
}

func TestARecipientWhoseEntryCannotBeReadFailsAloneAtTheAttempt(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		job := planning.Job{WorkflowID: "notification/both", IDs: []string{w.send(toUsers("1", "2"))}}
		_, err := w.Planner.Plan(t.Context(), job)
		require.NoError(t, err)
		w.Exec("UPDATE entities SET body = '{' WHERE ref = 'user:1'")
		_, err = w.Sender.SendAll(t.Context(), job.WorkflowID, 0)
		require.NoError(t, err)

		assert.Equal(t, []string{"user:1 retrying", "user:2 sent"}, w.mail())
	})
}

func TestALargeMailingLeavesASharedWorkflow(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		many := make([]any, 250)
		for i := range many {
			many[i] = strconv.Itoa(1000 + i)
		}
		large := w.send(toUsers(append(many, "1")...))
		planned, _ := apptest.Deliver(t, w.App, large, w.send(toUsers("2")))

		assert.Equal(t, 1, planned.Moved)
		assert.Equal(t, []string{large}, w.Pending())
		assert.Len(t, w.Query(`SELECT id FROM outbox WHERE ref = $1 AND detail LIKE '%"alone":true%'`, large), 1)
		require.Len(t, w.SMTP.Messages(), 1)
		w.DeliverEach()
		assert.Len(t, w.SMTP.Messages(), 2)
		assert.Len(t, w.mail(), 252)
	})
}

// hanging is a resolver that answers nothing, and counts its calls.
type hanging struct{ calls atomic.Int64 }

func (h *hanging) Resolve(ctx context.Context, _ notify.Ref) (notify.Object, error) {
	h.calls.Add(1)
	<-ctx.Done()
	return nil, ctx.Err()
}

func TestOnlyAJobOfItsOwnWaitsForAResolver(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		host := &hanging{}
		w.Notifications.AddResolver(notify.KindRecord, host)
		slow := w.send(notify.Object{"record": "elsewhere"})
		require.EqualValues(t, 1, host.calls.Swap(0), "the API asks, and takes silence for a yes")

		planned, _ := apptest.Deliver(t, w.App, slow, w.send(toUsers("2")))
		assert.Equal(t, 1, planned.Moved)
		assert.Equal(t, []string{"user:2 sent"}, w.mail())

		alone, err := w.Planner.Plan(t.Context(), planning.Job{WorkflowID: "notification/" + slow, IDs: []string{slow}})
		require.NoError(t, err)
		assert.True(t, alone.Outside)
		assert.Zero(t, host.calls.Load())
		assert.Equal(t, map[string]int{"unplanned": 1}, w.Waiting())
	})
}

func TestABlockedUserGetsNothingWhetherBlockedBeforeOrAfterThePlanning(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.Import(`{"kind":"user","id":1,"email":"ada@example.org","active":false}`)
		job := planning.Job{WorkflowID: "notification/both", IDs: []string{w.send(toUsers("1", "2"))}}
		_, err := w.Planner.Plan(t.Context(), job)
		require.NoError(t, err)
		w.Import(`{"kind":"user","id":2,"email":"cleo@example.org","blocked_at":"2026-01-01"}`)
		_, err = w.Sender.SendAll(t.Context(), job.WorkflowID, 0)
		require.NoError(t, err)

		assert.Equal(t, []string{"skipped directory: the recipient is blocked"}, w.Query("SELECT DISTINCT status, reason FROM deliveries"))
		assert.Empty(t, w.SMTP.Messages())
		assert.Empty(t, w.Query("SELECT id FROM inbox_items"))
	})
}

func TestADigestShowsItsTimeAndPassesAnItemThatCannotBeRead(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		choose := func(period string) delivery.Progress {
			_, err := w.Notifications.SetPreferences(t.Context(), notify.User("1"), notification.PreferencesPatch{Digest: input.Given(period)})
			require.NoError(t, err)
			p, err := w.Notifications.MakeDigest(t.Context(), "1")
			require.NoError(t, err)
			return p
		}
		choose("daily")
		broken := w.send(toUsers("1"))
		w.send(toUsers("1"))
		w.DeliverEach()
		assert.Equal(t, map[string]int{"digest": 2}, w.Waiting())

		due := choose("weekly").At
		list, err := w.Sender.Find(t.Context(), models.DeliveryQuery{Backend: "email"}, models.Page{Number: 1, Size: 1})
		require.NoError(t, err)
		assert.WithinDuration(t, due, *list.Rows[0].NextAttemptAt, 0)

		w.Exec("UPDATE notifications SET resolved = '{' WHERE id = $1", broken)
		choose("off")
		w.DeliverEach()
		assert.Len(t, w.SMTP.Messages(), 1)
		assert.ElementsMatch(t, []string{"user:1 failed", "user:1 sent", "user:1 sent"}, w.mail())
	})
}

func TestASharedWorkflowTakesNoMoreThanItCanHoldInMemory(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		many := make([]any, 150)
		for i := range many {
			many[i] = strconv.Itoa(1000 + i)
		}
		var ids []string
		for range 6 {
			ids = append(ids, w.send(toUsers(many...)))
		}
		w.Exec("DELETE FROM outbox")
		apptest.Deliver(t, w.App, ids...)

		assert.Equal(t, ids[4:], w.Pending())
		assert.Equal(t, ids[4:], w.Query("SELECT ref FROM outbox WHERE detail NOT LIKE '%alone%' ORDER BY ref"), "they may share the next")
	})
}

type panicking struct{}

func (panicking) Decorate(*notify.Message, notify.Object) { panic("a bug") }

func TestADigestPassesAnItemWhoseCodePanics(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		b := notification.ToPeople("broken", nil, notify.Fixed{Refs: []notify.Ref{notify.User("1")}})
		b.Decorators, b.Backends = []notify.Decorator{panicking{}}, []notify.BackendGenerator{notify.Via("email")}
		w.Notifications.AddExtensions(b)
		_, err := w.Notifications.SetPreferences(t.Context(), notify.User("1"), notification.PreferencesPatch{Digest: input.Given("daily")})
		require.NoError(t, err)
		_, err = w.Notifications.Send(t.Context(), auth.System, notification.New{Type: "broken"})
		require.NoError(t, err)
		w.send(toUsers("1"))
		w.DeliverEach()
		w.Store.Clock = func() time.Time { return time.Now().Add(25 * time.Hour) }
		_, err = w.Notifications.MakeDigest(t.Context(), "1")
		require.NoError(t, err)
		w.DeliverEach()

		assert.Len(t, w.SMTP.Messages(), 1)
		assert.Equal(t, []string{"internal: it panicked: a bug"}, w.Query("SELECT reason FROM deliveries WHERE status = 'failed'"))
	})
}
