// Package apptest wires Docket's services inside a test's own process.
package apptest

import (
	"testing"

	"github.com/alecthomas/kong"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/models"
)

// New returns the services with their default settings, except for flags, and
// that they may reach loopback.
func New(t testing.TB, store *models.Store, smtpURL string, flags ...string) *app.App {
	var c config.Config
	parser, err := kong.New(&c)
	require.NoError(t, err)
	_, err = parser.Parse(append([]string{"--data", t.TempDir(), "--outbound-allow", "127.0.0.0/8", "--smtp-url=" + smtpURL, "--mail-from", "docket@example.org"}, flags...))
	require.NoError(t, err)
	require.NoError(t, c.Complete())
	keys, err := app.Keys(&c)
	require.NoError(t, err)
	a, err := app.New(&c, store, keys, app.Extensions{})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, a.Close()) })
	return a
}

// Deliver does what the workflow of some notifications would: it plans them, and makes the first attempts.
func Deliver(t testing.TB, a *app.App, ids ...string) (planning.Result, delivery.Counts) {
	t.Helper()
	job := planning.Job{WorkflowID: models.WorkNotification.WorkflowID(ids[0]), IDs: ids, Outside: len(ids) == 1}
	planned, err := a.Planner.Plan(t.Context(), job)
	require.NoError(t, err)
	sent, err := a.Sender.SendAll(t.Context(), job.WorkflowID, 0)
	require.NoError(t, err)
	return planned, sent
}
