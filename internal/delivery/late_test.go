package delivery_test

import (
	"context"
	"net/url"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/nettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// tellAda sends one mail and one inbox item.
func tellAda(w *apptest.World) (id string) {
	w.Import(`{"kind":"user","id":1,"email":"ada@example.org"}`)
	id, err := w.Notifications.Send(w.T.Context(), auth.System, notification.New{Type: "repository-release.success", Context: notify.Object{"users": []any{"1"}}})
	require.NoError(w.T, err)
	apptest.Deliver(w.T, w.App, id)
	return id
}

func assertSentOnce(w *apptest.World) {
	assert.Len(w.T, w.SMTP.Messages(), 1)
	assert.Equal(w.T, []string{"sent 1", "sent 1"}, w.Query("SELECT status, attempts FROM deliveries"))
	assert.Equal(w.T, []string{"sent", "sent"}, w.Query("SELECT outcome FROM attempts"))
}

func TestAFullDiskNeitherFailsNorRepeatsASend(t *testing.T) {
	apptest.OnBoth(t, func(_ *testing.T, w *apptest.World) {
		refusals := 7
		w.Sender.Observers = append(w.Sender.Observers, func(context.Context, []delivery.Change) error {
			if refusals--; refusals >= 0 {
				return &pgconn.PgError{Code: "53100", Message: "could not extend file: No space left on device"}
			}
			return nil
		})
		tellAda(w)
		assertSentOnce(w)
	})
}

func TestAnAttemptIsRecordedOnceIfTheAnswerToItsCommitIsLost(t *testing.T) {
	t.Parallel()
	database, err := url.Parse(pgtest.URL(t))
	require.NoError(t, err)
	relay, err := nettest.Start(database.Host)
	require.NoError(t, err)
	t.Cleanup(relay.Close)
	database.Host = relay.Addr()
	w := apptest.Open(t, database.String(), "")
	var lost func() int
	w.Sender.Observers = append(w.Sender.Observers, func(context.Context, []delivery.Change) error {
		if lost == nil {
			lost = relay.LoseAnswers("commit\x00", 1, false)
		}
		return nil
	})
	tellAda(w)
	assert.Equal(t, 1, lost())
	assertSentOnce(w)
}

// overtaken stands for a worker that is held up amid a mail, while another ends its delivery.
type overtaken struct {
	delivery.Courier
	meanwhile func()
	outcome   error
}

func (o *overtaken) Prepare(context.Context, []*models.Delivery, map[string]*models.Notification) (delivery.Send, error) {
	return func(context.Context, *models.Delivery) (notify.Receipt, error) {
		o.meanwhile()
		return notify.Receipt{}, o.outcome
	}, nil
}

func TestALateResultLeavesTheNewerState(t *testing.T) {
	apptest.OnBoth(t, func(t *testing.T, w *apptest.World) {
		usual := w.Sender.Courier
		for _, c := range []struct {
			status, reason string
			late           error
			want           string
		}{
			{"failed", "bounced: No such user", nil, "failed bounced: No such user"},
			{"sent", "delayed: Still trying", nil, "sent delayed: Still trying"},
			{"sent", "", &notify.Skip{Reason: "access: no longer"}, "sent"},
			{"sent", "", &notify.Failure{Cause: notify.CauseTimeout}, "sent"},
			{"failed", "timeout: Given up", nil, "sent"}, // it did arrive
		} {
			held := &overtaken{Courier: usual(notify.BackendEmail), outcome: c.late, meanwhile: func() {
				_, err := w.DB.Exec("UPDATE deliveries SET status = $1, reason = $2 WHERE backend = 'email' AND status = 'pending'", c.status, c.reason)
				assert.NoError(t, err)
			}}
			w.Sender.Courier = func(backend string) delivery.Courier {
				if backend == notify.BackendEmail {
					return held
				}
				return usual(backend)
			}
			assert.Equal(t, []string{c.want}, w.Query("SELECT status, reason FROM deliveries WHERE backend = 'email' AND notification_id = $1", tellAda(w)))
		}
	})
}
