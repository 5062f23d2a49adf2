package workflows_test

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/testsuite"

	"github.com/docket-project/docket/activities"
	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
	"github.com/docket-project/docket/workflows"
)

// world runs real activities, on a real database and SMTP server, in skipped time.
type world struct {
	*app.App
	t    *testing.T
	smtp *smtptest.Server
	env  *testsuite.TestWorkflowEnvironment
}

// start is a Wednesday.
var start = time.Date(2027, 3, 24, 12, 0, 0, 0, time.UTC)

func newWorld(t *testing.T) *world {
	t.Parallel()
	w := &world{t: t, smtp: smtptest.New(t)}
	store := storetest.SQLite(t)
	store.Clock = func() time.Time { return w.env.Now() }
	w.App = apptest.New(t, store, w.smtp.URL())
	w.renew(start)
	_, err := w.Directory.Import(t.Context(), strings.Join([]string{
		`{"kind":"user","id":1,"email":"ada@example.org"}`,
		`{"kind":"user","id":2,"email":"cleo@example.org","preferences":{"timezone":"Europe/Zurich"}}`,
		`{"kind":"record","id":"r","metadata":{"title":"Glaciers"},"owners":[1]}`,
	}, "\n"), nil)
	require.NoError(t, err)
	return w
}

// renew makes the environment for the next workflow: each runs only one.
func (w *world) renew(at time.Time) {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(log.NewStructuredLogger(slog.New(slog.DiscardHandler)))
	w.env = suite.NewTestWorkflowEnvironment()
	w.env.SetStartTime(at)
	w.env.SetTestTimeout(time.Minute)
	workflows.Register(w.env)
	activities.Register(w.env, w.App)
}

// run runs the workflow of some work to its end.
func (w *world) run(work models.Work, ref string) {
	var argument any = ref
	if work == models.WorkNotification || work == models.WorkEvent {
		argument = []string{ref}
	}
	for _, kind := range workflows.Kinds() {
		if kind.Work == work {
			w.env.SetStartWorkflowOptions(client.StartWorkflowOptions{ID: work.WorkflowID(ref)})
			w.env.ExecuteWorkflow(kind.Name, argument)
		}
	}
	require.True(w.t, w.env.IsWorkflowCompleted())
	require.NoError(w.t, w.env.GetWorkflowError())
	w.renew(w.env.Now())
}

// notifyAll runs the notifications that no request's workflow has.
func (w *world) notifyAll() {
	list, err := w.Store.FindNotifications(w.t.Context(), models.NotificationQuery{}, models.Page{Number: 1, Size: 500})
	require.NoError(w.t, err)
	for _, n := range list.Rows {
		if n.Status == models.NotificationPending {
			w.run(map[bool]models.Work{true: models.WorkEvent, false: models.WorkNotification}[n.Source == models.WorkEvent], n.ID)
		}
	}
}

// offer has Ada offer her record to Cleo, which expires in 30 days with reminders 7 days and 1 day before.
func (w *world) offer() string {
	r, err := w.Requests.Create(w.t.Context(), w.as("1"), request.New{
		Type: "ownership-transfer", Receiver: notify.User("2"), Topic: notify.NewRef(notify.KindRecord, "r"), Submit: true,
	})
	require.NoError(w.t, err)
	return r.ID
}

func (w *world) as(user string) request.Identity {
	who, err := w.Requests.Identify(w.t.Context(), auth.User(user))
	require.NoError(w.t, err)
	return who
}

// deliveries returns those of a backend, newest first.
func (w *world) deliveries(backend string) []delivery.View {
	list, err := w.Sender.Find(w.t.Context(), models.DeliveryQuery{Backend: backend}, models.Page{Number: 1, Size: 500})
	require.NoError(w.t, err)
	return list.Rows
}

// since returns how long after the start something happened, without the real time that activities took.
func since(at time.Time) time.Duration { return at.Sub(start).Round(time.Minute) }

const day = 24 * time.Hour
