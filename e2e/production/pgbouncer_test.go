package production

import (
	"archive/zip"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
)

// TestEveryCommandWorksThroughPgBouncer takes the first release's data through an upgrade
// and a day's work. The pool has one connection, so work that needed two at once would hang.
func TestEveryCommandWorksThroughPgBouncer(t *testing.T) {
	const firstKey = "the key of the stored data in the tests"
	direct := pgtest.DirectURL(t)
	known := restoreFirstRelease(t, direct)
	pooled := pgtest.Bouncer{Size: 1}.Through(t, direct)
	d := dockettest.Prepare(t, Env{"DATABASE_URL": pooled, "SECRET_KEY": firstKey, "RETENTION": "0"})
	run := func(args ...string) string {
		cmd, problems := d.Command(args...), &strings.Builder{}
		cmd.Stderr = problems
		out, err := cmd.Output()
		assert.NoError(t, err, "docket %s: %s", args[0], problems)
		return string(out)
	}

	var all sync.WaitGroup
	for range 3 {
		all.Go(func() { assert.Contains(t, run("migrate"), "The schema is up to date.") })
	}
	all.Wait()
	require.ErrorContains(t, d.Start(), "set DOCKET_TEMPORAL_DATABASE_URL")
	d.Env["TEMPORAL_DATABASE_URL"] = direct
	d.Env["SECRET_KEY"] = strings.Repeat("n", 32) + "," + firstKey
	require.NoError(t, d.Start())
	assert.Contains(t, d.Log(), "behind a connection pooler")
	worker := like(t, d.Process, Env{"TEMPORAL_ADDRESS": d.Env["TEMPORAL_LISTEN"]})
	worker.Args = []string{"worker"}
	require.NoError(t, worker.Start())

	open := known.Text("open")
	d.Await("/api/requests?q=ueber+ada", dockettest.Is("hits.total", 1))
	d.As("4").Post(http.StatusOK, "/api/requests/"+open+"/actions/accept", nil)
	d.Mail("ada@example.org", "community-submission.accept", open)
	d.Mail("cleo@example.org", "community-submission.submit", d.Submit())

	assert.NotContains(t, run("rotate-key"), "Changed: 0.")
	run("reconcile")
	export := filepath.Join(t.TempDir(), "export.jsonl")
	require.NoError(t, os.WriteFile(export, []byte(run("export")), 0o600))
	other := pgtest.Bouncer{Size: 1}.Through(t, pgtest.DirectURL(t))
	run("migrate", "--database-url", other)
	run("import", export, "--database-url", other)
	assert.Contains(t, run("export", "--database-url", other), "Über Gletscher")

	assert.Empty(t, pgtest.Leftovers(t, pooled, 1))
	assert.Empty(t, pgtest.Leftovers(t, other, 1))
}

// restoreFirstRelease fills Docket's own database, and returns what is known of its content.
func restoreFirstRelease(t *testing.T, url string) dockettest.Value {
	files, err := zip.OpenReader("../testdata/first/postgres.zip")
	require.NoError(t, err)
	defer files.Close()
	dump, err := fs.ReadFile(files, "docket.sql")
	require.NoError(t, err)
	known, err := fs.ReadFile(files, "known.json")
	require.NoError(t, err)
	db, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	defer db.Close(t.Context())
	_, err = db.Exec(t.Context(), string(dump))
	require.NoError(t, err)
	return dockettest.Parse(known)
}
