package e2e

import (
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func TestTheMainJob(t *testing.T) {
	t.Parallel()
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := dockettest.Up(t, database, quickly)
		d.Seed()
		run := scenarios(t, d)

		run("curators hear of a submission, and its creator of the outcome", func(t *testing.T, d *dockettest.Docket) {
			id := d.Submit()
			mail := d.Mail("cleo@example.org", "community-submission.submit", id)
			assert.Contains(t, mail.Subject, "Glaciers")
			assert.Contains(t, mail.HTML, d.URL()+"/requests/"+id)
			assert.Equal(t, fate{"2": "sent", "3": "sent", "4": "sent"}, fates(notification(d, "request="+id), "email"))

			d.As("1").Post(http.StatusForbidden, action(id, "accept"), nil)
			d.As("5").Post(http.StatusForbidden, action(id, "accept"), nil)
			assert.Equal(t, "accepted", d.As("4").Post(http.StatusOK, action(id, "accept"), nil).Text("status"))
			outcome := d.Mail("ada@example.org", "community-submission.accept", id)
			assert.Equal(t, mail.Header.Get("References"), outcome.Header.Get("References"))
			d.As("2").Post(http.StatusBadRequest, action(id, "decline"), nil)
		})

		run("of racing actions exactly one wins", func(t *testing.T, d *dockettest.Docket) {
			id, statuses := d.Submit(), make([]int, 12)
			var racers sync.WaitGroup
			for i := range statuses {
				racers.Go(func() {
					response, _ := d.As([]string{"2", "3", "1"}[i%3]).Client.Do(http.MethodPost, action(id, []string{"accept", "decline", "cancel"}[i%3]), nil)
					statuses[i] = response.Status
				})
			}
			racers.Wait()
			assert.ElementsMatch(t, []int{200, 400, 400, 400, 400, 400, 400, 400, 400, 400, 400, 400}, statuses)
			assert.Equal(t, 1, d.Get("/api/requests/"+id+"/timeline").Int("hits.total"))
		})

		run("mail waits out an SMTP outage, under one Message-ID", func(t *testing.T, d *dockettest.Docket) {
			id := d.Submit()
			notification(d, "request="+id)
			d.SMTP.Down()
			d.As("2").Post(http.StatusOK, action(id, "decline"), nil)
			query := "/api/deliveries?backend=email&recipient=ada@example.org&request=" + id
			failing := d.Await(query, func(v Value) bool { return len(v.List("hits.hits.0.attempts")) >= 2 }).At("hits.hits.0")
			assert.Equal(t, "retrying", failing.Text("status"))
			assert.Equal(t, "connection", failing.Text("attempts.0.cause"))
			assert.Equal(t, "delivery/"+failing.Text("id"), failing.Text("workflow_id"))
			assert.NotEmpty(t, failing.Text("next_attempt_at"))
			d.SMTP.Up()
			assert.Contains(t, d.Mail("ada@example.org", "community-submission.decline", id).Header.Get("Message-ID"), failing.Text("id"))
			d.Await(query, is("hits.hits.0.status", "sent"))
		})

		run("a refused address is final, holds up nobody, and can be corrected", func(t *testing.T, d *dockettest.Docket) {
			d.SMTP.Refuse("otto@example.org", 550)
			id := d.Submit()
			assert.Equal(t, fate{"2": "sent", "3": "failed address", "4": "sent"}, fates(notification(d, "request="+id), "email"))
			failed := d.Get("/api/deliveries?status=failed&request=" + id).At("hits.hits.0")
			assert.Equal(t, 550, failed.Int("attempts.0.code"))
			d.Put("/api/entities/user/3", JSON{"email": "otto@example.net"})
			d.Post(http.StatusOK, "/api/deliveries/"+failed.Text("id")+"/retry", nil)
			d.Mail("otto@example.net", "community-submission.submit", id)
		})

		run("a SIGKILL just after a 2xx loses neither mail nor timer", func(t *testing.T, d *dockettest.Docket) {
			expiring := d.Submit(JSON{"expires_at": time.Now().Add(3 * time.Second).Format(time.RFC3339Nano)})
			d.SMTP.Hang(true) // so that the mail cannot have left before the kill
			id := d.Submit()
			d.Kill()
			d.SMTP.Hang(false)
			require.NoError(t, d.Start())
			d.Mail("cleo@example.org", "community-submission.submit", id)
			d.Mail("ada@example.org", "community-submission.expire", expiring)
			assert.Equal(t, "system", d.Get("/api/requests/"+expiring+"/timeline").Text("hits.hits.0.created_by.user"))
		})

		require.NoError(t, d.Stop())
		assert.NotContains(t, d.Log(), "level=ERROR")
	})
}

func TestTheDemoPrintsALineThatWorksAndSurvivesARestart(t *testing.T) {
	t.Parallel()
	d := dockettest.Prepare(t, Env{"ADMIN_TOKEN": "", "SMTP_URL": "", "MAIL_FROM": "", "TEMPORAL_UI_LISTEN": dockettest.FreeAddress()})
	d.Args = []string{"up", "--demo"}
	for range 2 {
		seen := len(d.Log())
		require.NoError(t, d.Start())
		curl := regexp.MustCompile(`curl -H "Authorization: Bearer (\w+)" -H 'X-Docket-User: (\w+)' (\S+)`).FindStringSubmatch(d.Log()[seen:])
		require.NotNil(t, curl)
		waiting := d.Bearing(curl[1]).As(curl[2]).Get(curl[3])
		assert.Equal(t, 9, waiting.Int("hits.total"))
		figures := d.Bearing(curl[1]).Get("/api/communities/climate/figures?weeks=20")
		assert.Equal(t, []int{11, 43}, []int{figures.Int("open"), figures.Int("decision.count")})
		d.Bearing(curl[1]).Await("/api/deliveries?status=sent&backend=email", is("hits.total", 9))
		mail, err := filepath.Glob(filepath.Join(d.Env["DATA"], "mail", "*.eml"))
		require.NoError(t, err)
		assert.Len(t, mail, 9)

		rebound, err := http.NewRequestWithContext(t.Context(), http.MethodGet, d.URL()+"/metrics", nil)
		require.NoError(t, err)
		rebound.Host = "rebound.example"
		answer, err := http.DefaultClient.Do(rebound)
		require.NoError(t, err)
		require.NoError(t, answer.Body.Close())
		assert.Equal(t, http.StatusForbidden, answer.StatusCode)

		web := dockettest.NewAPI(t, d.URL())
		web.Client = dockettest.Client{URL: "http://" + d.Env["TEMPORAL_UI_LISTEN"], Header: http.Header{}}
		web.Await("/api/v1/namespaces/default/workflows?query=DocketType%3D'community-submission'+AND+DocketStatus%3D'submitted'",
			func(found dockettest.Value) bool {
				return strings.Contains(found.String(), "request/"+waiting.Text("hits.hits.0.id"))
			})
		require.NoError(t, d.Stop())
	}
}

func TestAGeneratedAdminTokenIsShownOnce(t *testing.T) {
	t.Parallel()
	d := dockettest.Up(t, Env{"ADMIN_TOKEN": ""})
	token := regexp.MustCompile(`dkt_\w+`).FindString(d.Log())
	d.Kill()
	require.NoError(t, d.Start())
	assert.Equal(t, 1, strings.Count(d.Log(), "dkt_"))
	assert.Equal(t, 1, d.Bearing(token).Get("/api/tokens").Int("hits.total"))

	second, err := d.Command("token", "create").Output()
	require.NoError(t, err)
	assert.Equal(t, 2, d.Bearing(strings.TrimSpace(string(second))).Get("/api/tokens").Int("hits.total"))
}

func TestAWrongSettingNamesItsRemedy(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer taken.Close()
	dir := t.TempDir()
	for _, c := range []struct{ name, value, want string }{
		{"LISTEN", taken.Addr().String(), "set DOCKET_LISTEN to a free address"},
		{"TEMPORAL_LISTEN", taken.Addr().String(), "set DOCKET_TEMPORAL_LISTEN to a free address"},
		{"LISTEN", "8080", "DOCKET_LISTEN"},
		{"RETRY_FIRST", "soon", "DOCKET_RETRY_FIRST"},
		{"RETRY_EVERY", "10ms", "DOCKET_RETRY_EVERY must be at least 1s"},
		{"RATE_LIMIT", "many", "DOCKET_RATE_LIMIT"},
		{"OUTBOUND_ALLOW", "intranet", "not a CIDR"},
		{"DATABASE_URL", "mysql://db", "DOCKET_DATABASE_URL"},
		{"DATABASE_URL", "postgres://docket:hunter2@" + dockettest.FreeAddress() + "/docket", "Check DOCKET_DATABASE_URL"},
		{"SMTP_URL", "http://docket:hunter2@localhost", "DOCKET_SMTP_URL"},
		{"SECRET_KEY", "hunter2", "DOCKET_SECRET_KEY"},
		{"PUBLIC_URL", "example.org", "DOCKET_PUBLIC_URL"},
		{"TEMPLATES_DIR", filepath.Join(dir, "none"), "DOCKET_TEMPLATES_DIR"},
		{"CONFIG", write(t, dir, "type.yaml", "request_types:\n  loan:\n    creatr: [user]\n"), `type.yaml:3: unknown key "creatr"`},
		{"CONFIG", write(t, dir, "top.yaml", "# ours\nbuilder: {}\n"), `top.yaml:2: unknown key "builder"`},
		{"CONFIG", write(t, dir, "backend.yaml", "builders:\n  record-claim.accept:\n    backends: [pager]\n"), `backend.yaml:3: there is no backend "pager"`},
		{"CONFIG", write(t, dir, "bare.yaml", "builders:\n  news:\n    recipients: [{user: 1}]\n"), "bare.yaml:2: there is no template for news"},
	} {
		out, err := dockettest.Prepare(t, Env{c.name: c.value}).Command("up").CombinedOutput()
		assert.Error(t, err, c.name)
		assert.Contains(t, string(out), c.want)
		assert.NotContains(t, string(out), "hunter2")
	}
}

func TestImportReportsBadLinesByNumber(t *testing.T) {
	t.Parallel()
	d := dockettest.Prepare(t)
	file := write(t, t.TempDir(), "people.jsonl", "\ufeff"+`{"kind":"user","id":7,"email":"zoë@example.org"}`+"\r\n\r\n"+`{"kind":"user","id":8,"email":"nobody"}`+"\r\n")
	out, err := d.Command("import", file).CombinedOutput()
	assert.Error(t, err)
	assert.Contains(t, string(out), "people.jsonl:3: email:")
	assert.Contains(t, string(out), "Imported: 1. Failed: 1.")

	require.NoError(t, os.WriteFile(file, []byte(`{"kind":"group","id":"g","name":"Caf`+"\xe9"+`"}`), 0o600))
	out, _ = d.Command("import", file).CombinedOutput()
	assert.Contains(t, string(out), "legacy code page")
	require.NoError(t, d.Command("import", "--charset", "windows-1252", file).Run())
	require.NoError(t, d.Start())
	assert.Equal(t, "zoë@example.org", d.Get("/api/entities/user/7").Text("email"))
	assert.Equal(t, "Café", d.Get("/api/entities/group/g").Text("name"))
}
