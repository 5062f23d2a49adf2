package pass_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/pass"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/passtest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type fields = passtest.Fields

const (
	site       = "https://pass.example.org"
	page       = site + "/app/submissions/17"
	token      = "BQ7XKZ2MWNDT4RVH6YLC3PJA5GEUSFIOBQ7XKZ2MWNDT4RVH6YLC"
	invitation = page + "?userToken=" + token
)

// world is Docket beside a pass-core, in which Ines (1) and Omar (2) have prepared
// the submission 17 for Petra (3), and 18 for someone without an account.
type world struct {
	*apptest.World
	core *passtest.Core
}

func onBoth(t *testing.T, test func(*testing.T, world), flags ...string) {
	for _, database := range []string{"sqlite", "postgres"} {
		t.Run(database, func(t *testing.T) {
			t.Parallel()
			url := ""
			if database == "postgres" {
				url = pgtest.URL(t)
			}
			test(t, open(t, url, flags...))
		})
	}
}

func open(t *testing.T, databaseURL string, flags ...string) world {
	core := passtest.New(t)
	core.Put("user", 1, fields{"email": "Ines@example.org", "displayName": "Ines Duarte"})
	core.Put("user", 2, fields{"email": "omar@example.org", "firstName": "Omar", "lastName": "Said"})
	core.Put("user", 3, fields{"email": "petra@example.org", "displayName": "Petra Novak"})
	core.Put("user", 4, fields{"displayName": "No Address"})
	const metadata = `{"title": "Ice loss", "journal-title": "Journal of Examples", "authors": [{"author": "P. Novak"}]}`
	core.Put("submission", 17, fields{"metadata": metadata, "submitter": 3, "preparers": []int{1, 2}})
	core.Put("submission", 18, fields{"metadata": metadata, "submitterEmail": "mailto:new%2Bpi@example.net", "submitterName": "New", "preparers": []int{1}})
	flags = append([]string{
		"--pass-core-url", core.URL + "/", "--pass-core-user", passtest.User, "--pass-core-password", passtest.Password, "--site-url", site,
		"--secret-key", strings.Repeat("a", 64),
	}, flags...)
	return world{apptest.Open(t, databaseURL, t.TempDir(), flags...), core}
}

func folder(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, content := range files {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	return dir
}

func (w world) event(id int, eventType string, submission, by int, more ...fields) {
	all := fields{"eventType": eventType, "submission": submission, "performedBy": by, "link": page, "performedDate": "2027-01-02T03:04:05.000-05", "performerRole": "preparer"}
	for _, f := range more {
		maps.Copy(all, f)
	}
	w.core.Put("submissionEvent", id, all)
}

func message(id int, approvalLink string) string {
	return input.Encode(pass.Message{Type: "SubmissionEvent", EventID: input.ID(fmt.Sprint(id)), ApprovalLink: approvalLink})
}

func (w world) post(body string) (string, error) {
	var e pass.Event
	if err := input.JSON([]byte(body), &e); err != nil {
		return "", err
	}
	return w.Submissions.Publish(w.T.Context(), auth.Caller{Ref: notify.System}, e)
}

func (w world) queue(body string) {
	w.T.Helper()
	require.NoError(w.T, w.Submissions.TakeQueued(w.T.Context(), []byte(body)))
}

// announce queues an event's message, and does what its workflow would.
func (w world) announce(id int, approvalLink string) *models.Notification {
	w.T.Helper()
	w.queue(message(id, approvalLink))
	w.DeliverEach()
	return w.notification(id)
}

func (w world) notification(eventID int) *models.Notification {
	w.T.Helper()
	ids := w.Query(fmt.Sprintf("SELECT id FROM notifications WHERE event_id = '%d'", eventID))
	require.Len(w.T, ids, 1)
	n, err := w.Store.Notification(w.T.Context(), ids[0])
	require.NoError(w.T, err)
	return n
}

// waits plans an event once, and checks that it is to be tried again, and why.
func (w world) waits(eventID int, reason string) {
	w.T.Helper()
	id := w.notification(eventID).ID
	_, err := w.Planner.Plan(w.T.Context(), planning.Job{WorkflowID: models.WorkNotification.WorkflowID(id), IDs: []string{id}, Outside: true})
	require.ErrorContains(w.T, err, reason)
	assert.NotContains(w.T, err.Error(), "Novak", "this error goes into a history")
	n := w.notification(eventID)
	assert.Equal(w.T, models.NotificationPending, n.Status)
	assert.Contains(w.T, n.Reason, reason)
}

// fates lists each recipient's mail, as "recipient status reason".
func (w world) fates(id string) []string {
	return slices.Sorted(slices.Values(w.Query("SELECT recipient, status, reason FROM deliveries WHERE backend = 'email' AND notification_id = $1", id)))
}

func (w world) mailTo(address string) smtptest.Message {
	w.T.Helper()
	for _, m := range slices.Backward(w.SMTP.Messages()) {
		if m.For(address) {
			return m
		}
	}
	require.FailNow(w.T, "no mail to "+address)
	return smtptest.Message{}
}

// stored returns all that the pipeline's tables hold.
func (w world) stored() string {
	var rows []string
	for _, table := range []string{"notifications", "deliveries", "attempts", "private_links", "outbox", "shared_data"} {
		rows = append(rows, w.Query("SELECT * FROM "+table)...)
	}
	return strings.Join(rows, "\n")
}
