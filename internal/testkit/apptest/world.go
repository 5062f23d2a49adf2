package apptest

import (
	"database/sql"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
	"github.com/docket-project/docket/models"
)

// World is the services on a fresh database, with an SMTP server, and a
// connection of the test's own for looking behind them.
type World struct {
	*app.App
	T    *testing.T
	SMTP *smtptest.Server
	DB   *sql.DB
	// DatabaseURL is "" for SQLite, whose file is in Dir.
	DatabaseURL, Dir string
}

// OnBoth runs a test on SQLite and on Postgres. A package that uses it calls [pgtest.Main] from its TestMain.
func OnBoth(t *testing.T, test func(t *testing.T, w *World), flags ...string) {
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		test(t, Open(t, "", t.TempDir(), flags...))
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		test(t, Open(t, pgtest.URL(t), "", flags...))
	})
}

// Open returns a world on a database, which it migrates.
func Open(t *testing.T, databaseURL, dir string, flags ...string) *World {
	store, err := models.Open(t.Context(), databaseURL, dir)
	require.NoError(t, err)
	_, err = store.Migrate(t.Context())
	require.NoError(t, err)
	driver, source := "pgx", databaseURL
	if databaseURL == "" {
		driver, source = "sqlite", filepath.Join(dir, "docket.db")+"?_pragma=busy_timeout(30000)"
	}
	w := &World{T: t, SMTP: smtptest.New(t), DatabaseURL: databaseURL, Dir: dir}
	w.DB, err = sql.Open(driver, source)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, errors.Join(w.DB.Close(), store.Close())) })
	w.App = New(t, store, w.SMTP.URL(), flags...)
	return w
}

// Import stores entities, one on each line.
func (w *World) Import(lines ...string) {
	w.T.Helper()
	report, err := w.Directory.Import(w.T.Context(), strings.Join(lines, "\n"), nil)
	require.NoError(w.T, err)
	require.Empty(w.T, report.Errors)
}

// Exec runs a statement.
func (w *World) Exec(statement string, args ...any) {
	w.T.Helper()
	_, err := w.DB.Exec(statement, args...)
	require.NoError(w.T, err)
}

// Query returns each row as a line, with spaces between its cells.
func (w *World) Query(query string, args ...any) (lines []string) {
	w.T.Helper()
	rows, err := w.DB.Query(query, args...)
	require.NoError(w.T, err)
	defer rows.Close()
	columns, err := rows.Columns()
	require.NoError(w.T, err)
	for rows.Next() {
		cells, texts := make([]any, len(columns)), make([]string, len(columns))
		for i := range cells {
			cells[i] = new(sql.NullString)
		}
		require.NoError(w.T, rows.Scan(cells...))
		for i, cell := range cells {
			texts[i] = cell.(*sql.NullString).String
		}
		lines = append(lines, strings.TrimSpace(strings.Join(texts, " ")))
	}
	require.NoError(w.T, rows.Err())
	return lines
}

// Pending returns the ids of the notifications that are not planned yet, oldest first.
func (w *World) Pending() []string {
	w.T.Helper()
	return w.Query("SELECT id FROM notifications WHERE status = 'pending' ORDER BY created_at, id")
}

// DeliverEach gives each pending notification a workflow of its own.
func (w *World) DeliverEach() {
	w.T.Helper()
	for _, id := range w.Pending() {
		Deliver(w.T, w.App, id)
	}
}

// Waiting returns the count of each state in which anything waits, apart from the outbox.
func (w *World) Waiting() map[string]int {
	w.T.Helper()
	states, err := w.Store.Waiting(w.T.Context())
	require.NoError(w.T, err)
	counts := map[string]int{}
	for _, s := range states {
		if s.Count > 0 && s.State != models.WaitOutbox {
			counts[s.State] = s.Count
		}
	}
	return counts
}
