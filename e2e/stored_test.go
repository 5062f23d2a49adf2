package e2e

import (
	"archive/zip"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
)

// What is stored must not age: its timers are far off, and nothing is pruned.
var ageless = Env{"RETRY_FIRST": "30000d", "RETRY_FOR": "36000d", "RETENTION": "0", "SECRET_KEY": "the key of the stored data in the tests"}

// The databases of one installation on Postgres, by what follows Docket's own name.
var databaseSuffixes = []string{"", "_temporal", "_temporal_visibility"}

// TestStoredDataContinues opens what each version left, and finishes its work.
// With RECORD set to a new folder, it first adds this version's.
func TestStoredDataContinues(t *testing.T) {
	t.Parallel()
	if dir := os.Getenv("RECORD"); dir != "" {
		require.NoError(t, os.MkdirAll(filepath.Dir(dir), 0o755))
		require.NoError(t, os.Mkdir(dir, 0o755), "recorded data is never replaced")
		recordInstallation(t, filepath.Join(dir, "sqlite.zip"), Env{})
		recordInstallation(t, filepath.Join(dir, "postgres.zip"), Env{"DATABASE_URL": pgtest.URL(t)})
	}
	archives, err := filepath.Glob("testdata/*/*.zip")
	require.NoError(t, err)
	require.NotEmpty(t, archives)
	for _, archive := range archives {
		t.Run(archive, func(t *testing.T) {
			t.Parallel()
			d := dockettest.Prepare(t, ageless)
			files, err := zip.OpenReader(archive)
			require.NoError(t, err)
			defer files.Close()
			require.NoError(t, os.CopyFS(d.Env["DATA"], files))
			if filepath.Base(archive) == "postgres.zip" {
				d.Env["DATABASE_URL"] = restore(t, files)
			}
			known, err := fs.ReadFile(files, "known.json")
			require.NoError(t, err)
			require.NoError(t, d.Start())
			finishWork(t, d, dockettest.Parse(known))
		})
	}
}

// leaveWork starts one of everything, and returns what finishWork needs to know.
func leaveWork(t *testing.T, d *dockettest.Docket) JSON {
	d.Seed()
	d.As("3").Put("/api/user/preferences", JSON{"digest": "weekly"})
	d.SMTP.Refuse("cleo@example.org", 451)
	open := d.Submit(JSON{"title": "Über Gletscher", "expires_at": "2099-01-01"})
	notification(d, "request="+open)
	d.As("4").Post(http.StatusCreated, "/api/requests/"+open+"/comments", comment("<p>Looks good</p>"))
	invited := d.Submit(JSON{"type": "submission-approval", "receiver": JSON{"email": "new@example.net"}, "topic": JSON{"submission": "s"}, "expires_at": "2099-01-01"})

	s := subscriber{API: d.As("1")}
	s.id = s.Expect(http.StatusCreated, http.MethodPut, subscriptions, JSON{"callback_url": "http://127.0.0.1:1/", "hmac_secret_key": "kept", "paused": true}).Text("uuid")
	publish(d.API, "CREATE", "held", nil)
	d.Await(s.path(""), is("stats.pending", 1))

	actor := d.Post(http.StatusCreated, "/api/notify/actors", JSON{"name": "Reviews", "actor_ids": []string{"https://reviews.example.org/"}})
	tokenWith(d, JSON{"scopes": []string{"notify:inbox"}, "actor": actor.Text("id")}).Post(http.StatusAccepted, "/api/notify/inbox", review("https://reviews.example.org/1"))
	d.Mail("ada@example.org", "endorsement-update")
	d.Await("/api/deliveries?status=retrying", is("hits.total", 2))
	temporal := temporalOf(t, d)
	require.Eventually(t, func() bool {
		return len(executions(t, temporal, "ExecutionStatus = 'Running' AND DocketStatus IN ('submitted', 'retrying', 'paused')")) == 5 &&
			len(executions(t, temporal, "ExecutionStatus = 'Running' AND WorkflowType IN ('Notification', 'COARMessage')")) == 0
	}, dockettest.Patience, 100*time.Millisecond)
	runs := JSON{}
	for _, e := range executions(t, temporal, "ExecutionStatus = 'Running' AND WorkflowType IN ('Request', 'Delivery', 'Endpoint')") {
		runs[e.Execution.WorkflowId] = e.Execution.RunId
	}
	token := d.Post(http.StatusCreated, "/api/tokens", JSON{"name": "ui", "scopes": []string{"requests"}, "user": 4}).Text("token")
	return JSON{"open": open, "invited": invited, "subscription": s.id, "token": token, "actor": actor.Any, "runs": runs}
}

func finishWork(t *testing.T, d *dockettest.Docket, known Value) {
	open, greta := known.Text("open"), d.Bearing(known.Text("token"))
	assert.Equal(t, "<p>Looks good</p>", greta.Get("/api/user/requests/waiting?q=uber").Text("hits.hits.0.last_reply.payload.content"))
	d.Await("/api/requests?q=ueber+ada", is("hits.total", 1)) // once it is indexed anew
	assert.Positive(t, greta.Get("/api/user/inbox").Int("unread"))
	greta.Post(http.StatusOK, action(open, "accept"), nil)
	d.Mail("ada@example.org", "community-submission.accept", open)
	d.Put("/api/requests/"+known.Text("invited"), JSON{"expires_at": time.Now().Add(2 * time.Second)})
	d.Mail("ada@example.org", "submission-approval.expire")

	for _, id := range d.Get("/api/deliveries?status=retrying").Each("hits.hits", "id") {
		d.Post(http.StatusOK, "/api/deliveries/"+id+"/retry", nil)
	}
	d.Mail("cleo@example.org", "community-submission.submit", open)
	d.As("3").Put("/api/user/preferences", JSON{"digest": "off"})
	d.Mail("otto@example.org", "digest", open)

	s := subscriber{d.As("1"), dockettest.NewReceiver(t), known.Text("subscription")}
	s.Expect(http.StatusOK, http.MethodPatch, s.path(""), JSON{"callback_url": s.URL + "/", "paused": false})
	assert.Equal(t, []string{"held"}, s.settled(1))
	assert.True(t, signedAsStandard(t, s.Calls("/")[0], "kept"))

	assert.Equal(t, "https://reviews.example.org/1", d.Get("/api/records/r/endorsements").Text("hits.hits.0.url"))
	d.With("Authorization", "").With("Content-Type", "application/x-www-form-urlencoded").Post(http.StatusOK, "/oauth/token",
		"grant_type=client_credentials&client_id="+known.Text("actor.client_id")+"&client_secret="+known.Text("actor.client_secret"))

	// The runs that were stored did this, not fresh ones in their place.
	temporal := temporalOf(t, d)
	for id, run := range known.At("runs").Any.(JSON) {
		assert.NoError(t, temporal.GetWorkflow(t.Context(), id, run.(string)).Get(t.Context(), nil), id)
	}
}

func recordInstallation(t *testing.T, archive string, database Env) {
	d := dockettest.Up(t, ageless, database)
	dir := d.Env["DATA"]
	write(t, dir, "known.json", Value{Any: leaveWork(t, d)}.String())
	require.NoError(t, d.Stop())
	if url := database["DATABASE_URL"]; url != "" {
		for _, suffix := range databaseSuffixes {
			dump, err := exec.Command("pg_dump", "--inserts", "--no-owner", "--no-privileges", withSuffix(t, url, suffix)).Output()
			require.NoError(t, err)
			write(t, dir, "docket"+suffix+".sql", regexp.MustCompile(`(?m)^\\(un)?restrict .*$`).ReplaceAllString(string(dump), ""))
		}
	}
	out, err := os.Create(archive)
	require.NoError(t, err)
	writer := zip.NewWriter(out)
	require.NoError(t, writer.AddFS(os.DirFS(dir)))
	require.NoError(t, writer.Close())
	require.NoError(t, out.Close())
}

func withSuffix(t *testing.T, url, suffix string) string {
	config, err := pgx.ParseConfig(url)
	require.NoError(t, err)
	return strings.Replace(url, "/"+config.Database, "/"+config.Database+suffix, 1)
}

func restore(t *testing.T, files fs.FS) (url string) {
	url = pgtest.URL(t)
	execute := func(url string, statement func(database string) string) {
		db, err := pgx.Connect(t.Context(), url)
		require.NoError(t, err)
		defer db.Close(t.Context())
		_, err = db.Exec(t.Context(), statement(db.Config().Database))
		require.NoError(t, err)
	}
	for _, suffix := range databaseSuffixes {
		if suffix != "" {
			execute(url, func(database string) string { return "CREATE DATABASE " + pgx.Identifier{database + suffix}.Sanitize() })
		}
		dump, err := fs.ReadFile(files, "docket"+suffix+".sql")
		require.NoError(t, err)
		execute(withSuffix(t, url, suffix), func(string) string { return string(dump) })
	}
	return url
}
