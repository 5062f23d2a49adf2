package planning_test

import (
	"context"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// deadly ends the process when it meets the notification or recipient "poison".
type deadly struct{ stage string }

const died = 3

func (d deadly) Generate(_ context.Context, _ notify.Directory, n *notify.Notification) error {
	if d.stage == "planning" && n.ID == "poison" {
		os.Exit(died)
	}
	return nil
}

func (deadly) ID() string { return "deadly" }

func (d deadly) Send(_ context.Context, m *notify.Message) (notify.Receipt, error) {
	if d.stage == "sending" && m.Notification.ID == "poison" {
		time.Sleep(200 * time.Millisecond) // its neighbours are under way or done
		os.Exit(died)
	}
	return notify.Receipt{}, nil
}

var ids = []string{"a", "b", "poison", "y", "z"}

// work is what a worker does with the batch.
func work(t *testing.T, w *apptest.World, stage string) {
	w.Notifications.AddBackends(deadly{stage})
	w.Notifications.AddBuilders(notify.Builder{
		Type: "test", Context: []notify.ContextGenerator{deadly{stage}}, Backends: []notify.BackendGenerator{notify.Via("deadly")},
		Recipients: []notify.RecipientGenerator{notify.Fixed{Refs: []notify.Ref{notify.NewRef(notify.KindEmail, "ada@example.org")}}},
	})
	apptest.Deliver(t, w.App, ids...)
}

func TestAnItemThatKillsItsProcessFailsAlone(t *testing.T) {
	if stage := os.Getenv("TEST_STAGE"); stage != "" {
		work(t, apptest.Open(t, os.Getenv("TEST_DATABASE"), os.Getenv("TEST_DIR")), stage)
		return
	}
	for _, stage := range []string{"planning", "sending"} {
		t.Run(stage, func(t *testing.T) {
			apptest.OnBoth(t, func(t *testing.T, w *apptest.World) {
				for _, id := range ids {
					require.NoError(t, w.Store.AddNotifications(t.Context(), &models.Notification{ID: id, Type: "test", Context: "{}"}))
				}
				deaths := 0
				for ; deaths < 10; deaths++ {
					worker := exec.Command(os.Args[0], "-test.run", "^TestAnItemThatKillsItsProcessFailsAlone$")
					worker.Env = append(os.Environ(), "TEST_STAGE="+stage, "TEST_DATABASE="+w.DatabaseURL, "TEST_DIR="+w.Dir, "TMPDIR="+t.TempDir())
					out, err := worker.CombinedOutput()
					if err == nil {
						break
					}
					require.Equal(t, died, worker.ProcessState.ExitCode(), "%s", out)
					w.Exec("UPDATE leases SET expires_at = '2020-01-01 00:00:00+00:00'") // spares the wait for its end
				}
				assert.Equal(t, 4, deaths)
				assert.Equal(t, []string{"a", "b", "y", "z"}, w.Query("SELECT notification_id FROM deliveries WHERE status = 'sent' ORDER BY 1"))
				failed := w.Query("SELECT id, reason FROM notifications WHERE status = 'failed' UNION ALL SELECT id, reason FROM deliveries WHERE status = 'failed'")
				require.Len(t, failed, 1)
				assert.Contains(t, failed[0], "process died each time")

				// Once the cause is mended, an operator's retry goes through.
				if id, _, _ := strings.Cut(failed[0], " "); stage == "planning" {
					require.NoError(t, w.Notifications.Retry(t.Context(), id))
					work(t, w, "")
				} else {
					work(t, w, "")
					require.NoError(t, w.Sender.Retry(t.Context(), id, false))
					_, _, err := w.Sender.Attempt(t.Context(), id)
					require.NoError(t, err)
				}
				assert.Equal(t, ids, w.Query("SELECT notification_id FROM deliveries WHERE status = 'sent' ORDER BY 1"))
				assert.Empty(t, w.Query("SELECT name FROM leases"))
			})
		})
	}
}

// refusedByDatabase emits a delivery whose row breaks a constraint, for the notification "poison".
type refusedByDatabase struct{ store *models.Store }

func (s refusedByDatabase) Prepare(_ context.Context, job planning.Job, _ []*models.Notification) (planning.Expand, error) {
	return func(_ context.Context, n *models.Notification, emit func(models.Delivery) error) error {
		if n.ID == "y" {
			panic("a bug")
		}
		return emit(s.store.NewDelivery(n, notify.User(n.ID), "email", job.WorkflowID))
	}, nil
}

func TestWhatTheDatabaseRefusesAndWhatPanicsFailAlone(t *testing.T) {
	apptest.OnBoth(t, func(t *testing.T, w *apptest.World) {
		if w.DatabaseURL != "" {
			w.Exec("ALTER TABLE deliveries ADD CHECK (recipient <> 'user:poison')")
		} else {
			w.Exec("CREATE TRIGGER refuse BEFORE INSERT ON deliveries WHEN new.recipient = 'user:poison' BEGIN SELECT RAISE(ABORT, 'no'); END")
		}
		w.Planner.Sources[models.WorkNotification] = refusedByDatabase{w.Store}
		for _, id := range ids {
			require.NoError(t, w.Store.AddNotifications(t.Context(), &models.Notification{ID: id}))
		}
		planned, err := w.Planner.Plan(t.Context(), planning.Job{WorkflowID: "notification/a+4", IDs: ids})
		require.NoError(t, err)

		assert.Equal(t, []string{"poison", "y"}, planned.Failed)
		assert.Equal(t, 3, planned.ToSend)
		assert.Equal(t, []string{"a", "b", "z"}, w.Query("SELECT notification_id FROM deliveries ORDER BY 1"))
		assert.Equal(t, []string{"it panicked: a bug"}, w.Query("SELECT reason FROM notifications WHERE id = 'y'"))
	})
}
