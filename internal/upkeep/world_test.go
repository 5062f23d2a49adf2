package upkeep_test

import (
	"database/sql"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

var oldKey, newKey = strings.Repeat("o", 32), strings.Repeat("n", 32)

// world is the services, with a connection of the test's own to their database.
type world struct {
	*app.App
	t    *testing.T
	smtp *smtptest.Server
	db   *sql.DB
	// tables is the query that lists the tables.
	tables string
}

func onBoth(t *testing.T, test func(t *testing.T, w *world)) {
	run := func(t *testing.T, url, dir, driver, source, tables string) {
		store := must(models.Open(t.Context(), url, dir))
		must(store.Migrate(t.Context()))
		w := &world{t: t, smtp: smtptest.New(t), db: must(sql.Open(driver, source)), tables: tables}
		t.Cleanup(func() { w.db.Close(); store.Close() })
		w.App = apptest.New(t, store, w.smtp.URL(), "--secret-key", oldKey)
		require.Zero(t, must(w.Directory.Import(t.Context(), people, func(directory.ImportReport) {})).Failed)
		test(t, w)
	}
	t.Run("sqlite", func(t *testing.T) {
		dir := t.TempDir()
		run(t, "", dir, "sqlite", filepath.Join(dir, "docket.db"), "SELECT name FROM sqlite_master WHERE type = 'table'")
	})
	t.Run("postgres", func(t *testing.T) {
		url := pgtest.URL(t)
		run(t, url, "", "pgx", url, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
	})
}

const people = `{"kind": "user", "id": 1, "username": "zquill", "email": "Z.Q@example.org", "profile": {"full_name": "Zoë O'Quillon"}}
{"kind": "user", "id": 2, "username": "cleo", "email": "cleo@example.org", "profile": {"full_name": "Cleo"}}
{"kind": "user", "id": 3, "username": "otto", "email": "otto@example.org", "profile": {"full_name": "Otto"}}
{"kind": "group", "id": "g", "members": [1, 2]}
{"kind": "community", "id": "c", "members": [{"user": 1, "role": "reader"}, {"user": 2, "role": "curator"}, {"user": 3, "role": "owner"}]}
{"kind": "record", "id": "r", "metadata": {"title": "Glaciers"}, "owners": [1]}`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// query returns each row as a line.
func (w *world) query(query string) (lines []string) {
	rows := must(w.db.Query(query))
	defer rows.Close()
	for rows.Next() {
		cells := make([]any, len(must(rows.Columns())))
		for i := range cells {
			cells[i] = new(sql.NullString)
		}
		require.NoError(w.t, rows.Scan(cells...))
		texts := make([]string, len(cells))
		for i, cell := range cells {
			texts[i] = cell.(*sql.NullString).String
		}
		lines = append(lines, strings.Join(texts, " "))
	}
	require.NoError(w.t, rows.Err())
	return lines
}

// holding returns the rows, of any table, that hold a text in any case.
func (w *world) holding(text string) (found []string) {
	for _, table := range w.query(w.tables) {
		for _, row := range w.query("SELECT * FROM " + table) {
			if strings.Contains(strings.ToLower(row), text) {
				found = append(found, fmt.Sprintf("%s: %s", table, row))
			}
		}
	}
	return found
}

func (w *world) as(user string) request.Identity {
	return must(w.Requests.Identify(w.t.Context(), auth.User(user)))
}

// submit has user 1 submit a new record, which is called Glaciers.
func (w *world) submit(title string) *models.Request {
	record := notify.NewRef("record", models.NewID())
	must(w.Directory.Put(w.t.Context(), record, notify.Object{"metadata": notify.Object{"title": "Glaciers"}, "owners": []any{"1"}}))
	return must(w.Requests.Create(w.t.Context(), w.as("1"), request.New{
		Type: "community-submission", Title: title, Receiver: notify.NewRef("community", "c"), Topic: record, Submit: true,
	}))
}

// deliver does what the workflows of pending notifications would.
func (w *world) deliver() {
	for _, id := range w.query("SELECT id FROM notifications WHERE status = 'pending' ORDER BY id") {
		apptest.Deliver(w.t, w.App, id)
	}
}
