package e2e

import (
	"archive/zip"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/cloudtest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/imaptest"
	"github.com/docket-project/docket/internal/testkit/oidctest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/proxytest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

// doctor runs docket doctor with a process's settings and some more, and returns what it printed.
func doctor(t *testing.T, p *dockettest.Process, exit int, more Env, extra ...string) string {
	t.Helper()
	run := dockettest.Process{Binary: p.Binary, Env: p.Env.With(more), Extra: append(cloudtest.Env(), extra...)}
	command := run.Command("doctor", "--timeout", "1m")
	out, _ := command.Output()
	assert.Equal(t, exit, command.ProcessState.ExitCode(), "%s", out)
	return string(out)
}

func assertLines(t *testing.T, out string, lines ...string) {
	t.Helper()
	for _, line := range lines {
		assert.Regexp(t, "(?m)^"+strings.ReplaceAll(line, " ", " +"), out)
	}
}

// contents returns every file below a folder, by its path.
func contents(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	require.NoError(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var content []byte
			content, err = os.ReadFile(path)
			files[path] = string(content)
		}
		return err
	}))
	return files
}

func TestDoctorTriesEveryPart(t *testing.T) {
	t.Parallel()
	const password = "a-secret-password"
	relay := smtptest.NewWith(t, smtptest.Options{StartTLS: true, Username: "docket", Password: password})
	mailbox, bucket, queue, squid := imaptest.New(t), cloudtest.NewBucket(t, "bundles"), cloudtest.NewQueue(t), proxytest.StartSquid(t, relay.Addr())
	issuer := oidctest.Start(t)
	d := dockettest.Up(t, Env{"DATABASE_URL": pgtest.DirectURL(t)})
	d.Seed()
	transfer := d.Submit(JSON{"type": "ownership-transfer", "receiver": JSON{"user": 6}})
	access := d.Submit(JSON{"type": "user-access-request", "receiver": JSON{"user": 1}, "payload": JSON{"permission": "view"}})
	mailbox.Add("Subject: Unread\r\n\r\nText\r\n")
	queue.Send([]byte("{}"))
	parts := Env{
		"SMTP_URL": relay.URL(), "IMAP_URL": mailbox.URL(), "BUCKET_AWS": bucket.S3URL, "BUCKET_GCP": bucket.GCSURL, "FILES_BUCKET": bucket.S3URL, "SQS_URL": queue.URL,
		"OIDC_ISSUER": issuer.URL, "OIDC_AUDIENCE": oidctest.ClientID,
	}

	out := doctor(t, d.Process, 0, parts, "HTTPS_PROXY="+squid.URL)
	assertLines(t, out, "ok settings", "ok config", "ok templates", `ok database Postgres \d`, "ok keys", "ok requests .*: 2", "ok proxy HTTPS_PROXY",
		"ok listen a Docket is running", "(ok|warn) temporal .* answers", "ok smtp .* the login and the sender docket@example.org", "ok imap .* folder: 1",
		"ok oidc .*: 1", "ok bucket DOCKET_BUCKET_AWS", "ok bucket DOCKET_BUCKET_GCP", "ok bucket DOCKET_FILES_BUCKET", "ok queue .* about: 1")
	_, unread := mailbox.Count()
	assert.Equal(t, []int{1, 1, 0, 0}, []int{unread, len(queue.Bodies()), len(bucket.Keys()), relay.Count()}, "it takes and leaves nothing")

	d.Put("/api/entities/record/r", JSON{"owners": []int{5}})
	bucket.Denied.Store(true)
	issuer.Down.Store(true)
	queue.Denials.Store(100)
	templates := filepath.Dir(write(t, t.TempDir(), "sign-in.jinja", "{% block subject %}{{ oops"))
	out = doctor(t, d.Process, 1, parts.With(Env{
		"SMTP_URL": strings.Replace(relay.URL(), password, "wrong-"+password, 1), "IMAP_URL": strings.Replace(mailbox.URL(), "word@", "word2@", 1),
		"SECRET_KEY": strings.Repeat("k", 32), "TEMPORAL_NAMESPACE": "elsewhere", "TEMPLATES_DIR": templates, "MAIL_ALOW": "@example.org", "RETRY_FIRST": "1ms",
	}), "HTTPS_PROXY=http://docket:"+password+"@"+squid.Address)
	assertLines(t, out, "FAIL settings DOCKET_RETRY_FIRST", "warn settings DOCKET_MAIL_ALOW .* DOCKET_MAIL_ALLOW", "FAIL templates", " .*sign-in.jinja",
		"ok database", "FAIL keys .* another key", "warn requests 2 of 2", " #.* "+access+": .*receiver_among", " #.* "+transfer+": .*topic_members_create",
		"FAIL proxy .* password", "FAIL temporal .* DOCKET_TEMPORAL_NAMESPACE", "FAIL smtp .* 535 .* password in DOCKET_SMTP_URL", "FAIL imap .* login was refused",
		"FAIL oidc .*503", "FAIL bucket DOCKET_BUCKET_AWS.*AccessDenied", "FAIL bucket DOCKET_BUCKET_GCP", "FAIL bucket DOCKET_FILES_BUCKET", "FAIL queue")
	assert.NotContains(t, out, password)

	database, err := url.Parse(d.Env["DATABASE_URL"])
	require.NoError(t, err)
	database.RawQuery += "&role=pg_read_all_data"
	assertLines(t, doctor(t, d.Process, 1, Env{"DATABASE_URL": database.String()}), "FAIL database .* read and write", "ok keys .* not tried")
	out = doctor(t, d.Process, 1, Env{"DATABASE_URL": "postgres://docket:" + password + "#x@" + database.Host + "/docket"})
	assertLines(t, out, "FAIL settings DOCKET_DATABASE_URL", "FAIL database it was not tried")
	assert.NotContains(t, out, password)

	closed := dockettest.FreeAddress()
	out = doctor(t, d.Process, 1, Env{
		"DATABASE_URL": "postgres://docket:" + password + "@" + closed + "/docket", "TEMPORAL_ADDRESS": closed, "SMTP_URL": "smtp://" + closed,
		"IMAP_URL": "pop3://" + password, "CONFIG": write(t, t.TempDir(), "docket.yaml", "request_typs: {}"),
	})
	assertLines(t, out, "FAIL config .*request_typs", "FAIL database .* Check DOCKET_DATABASE_URL", "FAIL temporal .* DOCKET_TEMPORAL_ADDRESS",
		"FAIL smtp .* connecting", "FAIL imap DOCKET_IMAP_URL")
	assert.NotContains(t, out, password)
}

func TestDoctorChangesNothing(t *testing.T) {
	t.Parallel()
	d := dockettest.Prepare(t)
	data := d.Env["DATA"]
	assertLines(t, doctor(t, d.Process, 0, Env{"DATA": filepath.Join(data, "new")}), "warn database there is none", "warn keys", "ok temporal .* not running")
	assert.NoDirExists(t, filepath.Join(data, "new"))

	files, err := zip.OpenReader("testdata/first/sqlite.zip")
	require.NoError(t, err)
	defer files.Close()
	require.NoError(t, os.CopyFS(data, files))
	before := contents(t, data)
	assertLines(t, doctor(t, d.Process, 0, ageless), "warn database SQLite .* pending", "ok keys .* open what is stored")
	assertLines(t, doctor(t, d.Process, 1, nil), "FAIL keys .* was used with a key")
	assert.Equal(t, before, contents(t, data))
}

func TestDoctorGivesUpOnAServerThatSaysNothing(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer silent.Close()
	at := silent.Addr().String()
	d := dockettest.Prepare(t, Env{
		"LISTEN": at, "DATABASE_URL": "postgres://u@" + at + "/d", "TEMPORAL_ADDRESS": at, "SMTP_URL": "smtp://" + at, "IMAP_URL": "imap://u:p@" + at,
	})
	out, err := d.Command("doctor", "--timeout", "1s").Output()
	require.Error(t, err)
	assertLines(t, string(out), "FAIL listen", "FAIL database", "FAIL temporal", "FAIL smtp", "FAIL imap")
}
