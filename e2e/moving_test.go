package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/inveniotest"
	"github.com/docket-project/docket/notify"
)

func movedID(n int) string { return fmt.Sprintf("00000000-0000-4000-8000-%012d", n) }

// siteToLeave has 60 declined submissions with a comment each, except that the first is overdue and the second open.
func siteToLeave(t *testing.T) *inveniotest.Site {
	site := inveniotest.New()
	t.Cleanup(site.Close)
	site.AddUser("1", "Ines Aalto")
	site.AddUser("2", "Omar Reyes")
	site.AddCommunity("c", "Oceans", inveniotest.Member{Ref: notify.User("2"), Role: "owner"})
	site.AddRecord("r", "Tide gauges", "1", "public", false)
	for n := range 60 {
		made := time.Date(2025, 1, 1, n, 0, 0, 0, time.UTC)
		site.Requests = append(site.Requests, &inveniotest.Request{
			ID: movedID(n), Created: made, Fields: dockettest.JSON{
				"number": fmt.Sprint(n + 1), "type": "community-submission", "status": "declined", "title": "Tide gauges",
				"created_by": notify.User("1"), "receiver": notify.NewRef("community", "c"), "topic": notify.NewRef("record", "r"),
			},
			Events: []*inveniotest.Event{{ID: movedID(100 + n), Type: "C", Created: made, CreatedBy: notify.User("2"), Payload: dockettest.JSON{"content": "Hello"}}},
		})
	}
	site.Requests[0].Fields["status"], site.Requests[0].Fields["expires_at"] = "submitted", "2025-02-01T00:00:00+00:00"
	site.Requests[1].Fields["status"], site.Requests[1].Fields["expires_at"] = "submitted", inveniotest.Date(time.Now().Add(time.Hour))
	return site
}

func TestASiteMovesInDespiteACrash(t *testing.T) {
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		site, d := siteToLeave(t), dockettest.Prepare(t, database)
		require.NoError(t, d.Command("migrate").Run())

		// With no server running, the import is killed amid its second batch.
		reached, killed := make(chan bool), make(chan bool)
		crashing := true
		site.Before = func(_ http.ResponseWriter, r *http.Request) bool {
			if crashing && strings.Contains(r.URL.Path, movedID(30)) {
				crashing = false
				close(reached)
				<-killed
			}
			return false
		}
		var said bytes.Buffer
		first := d.Command("import", "--from-invenio", site.URL, "--token", inveniotest.Token)
		first.Stdout, first.Stderr = &said, &said
		require.NoError(t, first.Start())
		ended := make(chan error, 1)
		go func() { ended <- first.Wait() }()
		select {
		case <-reached:
			require.NoError(t, first.Process.Kill())
			require.Error(t, <-ended)
			close(killed)
		case err := <-ended:
			require.Fail(t, "the import ended by itself", "%v: %s", err, &said)
		}
		assert.Contains(t, said.String(), movedID(0)+": It was due to expire")

		// The server starts, and gives away no number that is still to come.
		require.NoError(t, d.Start())
		draft := d.As("1").Post(http.StatusCreated, "/api/requests", dockettest.JSON{"type": "quota-increase", "topic": dockettest.JSON{"record": "r"}, "payload": dockettest.JSON{"quota_size": "5"}})
		assert.Equal(t, "61", draft.Text("number"))
		again := d.Command("import", "--from-invenio", site.URL+"/api", "--log-level=debug")
		again.Env = append(again.Env, "DOCKET_INVENIO_TOKEN="+inveniotest.Token)
		out, err := again.CombinedOutput()
		require.NoError(t, err, string(out))
		assert.Contains(t, string(out), "Requests: 35 new, 0 changed, 25 unchanged")
		assert.Contains(t, string(out), "60 of 60 requests")
		assert.NotContains(t, said.String()+string(out), inveniotest.Token)
		assert.Equal(t, 1, site.Calls(movedID(3)+"/timeline"))
		assert.Equal(t, 60, d.As("2").Get("/api/communities/oceans/requests").Int("hits.total"))
		assert.Equal(t, "expired", d.Get("/api/requests/"+movedID(0)).Text("status"))
		assert.Zero(t, d.Get("/api/deliveries").Int("hits.total"))

		// Its export, piped into an empty Docket, comes out the same.
		exported, err := d.Command("export").Output()
		require.NoError(t, err)
		empty := dockettest.Prepare(t)
		piped := empty.Command("import", "-")
		piped.Stdin = bytes.NewReader(exported)
		out, err = piped.CombinedOutput()
		require.NoError(t, err, string(out))
		copied, err := empty.Command("export").Output()
		require.NoError(t, err)
		assert.Equal(t, string(exported), string(copied))

		// The site moves the open request's deadline near, and Docket's timer follows.
		site.Requests[1].Fields["expires_at"], site.Requests[1].Fields["revision_id"] = inveniotest.Date(time.Now().Add(4*time.Second)), 3
		out, err = d.Command("import", "--from-invenio", site.URL, "--token", inveniotest.Token).CombinedOutput()
		require.NoError(t, err, string(out))
		d.Await("/api/requests/"+movedID(1), dockettest.Is("status", "expired"))
		if strings.Contains(string(out), "expired: 0") { // on a very slow machine, it is overdue by now
			d.Mail("user1@example.org", "community-submission.expire")
		}
	})
}

func TestMovingRefusesWhatCannotWork(t *testing.T) {
	t.Parallel()
	data := filepath.Join(t.TempDir(), "data")
	site, d := siteToLeave(t), dockettest.Prepare(t, Env{"DATA": data})
	for says, args := range map[string][]string{
		"name either a file":   {"import"},
		"DOCKET_INVENIO_TOKEN": {"import", "--from-invenio", site.URL},
		"administrator's":      {"import", "--from-invenio", site.URL, "--token", inveniotest.PlainToken},
		"there is no database": {"export"},
	} {
		out, err := d.Command(args...).CombinedOutput()
		require.Error(t, err)
		assert.Contains(t, string(out), says)
	}
	out, err := d.Command("import", "--dry-run", "--from-invenio", site.URL, "--token", inveniotest.Token).CombinedOutput()
	require.NoError(t, err, string(out))
	assert.Contains(t, string(out), "Requests: 60 new")
	_, err = os.Stat(data)
	require.ErrorIs(t, err, os.ErrNotExist)
}
