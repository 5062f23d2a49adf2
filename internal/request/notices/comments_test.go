package notices_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// noted has a note on Ada's submission to a community that she curates herself, with Cleo, Otto and Dina.
type noted struct {
	*apptest.World
	requestID, noteID string
}

func (w noted) as(user string) request.Identity {
	who, err := w.Requests.Identify(w.T.Context(), auth.User(user))
	require.NoError(w.T, err)
	return who
}

func (w noted) curators(users ...string) {
	var members []notify.Object
	for _, user := range users {
		members = append(members, notify.Object{"user": user, "role": "curator"})
	}
	w.Import(input.Encode(notify.Object{"kind": "community", "id": "c", "members": members}))
}

func (w noted) prefer(owner notify.Ref, body string) {
	var patch notification.PreferencesPatch
	require.NoError(w.T, input.JSON([]byte(body), &patch))
	_, err := w.Notifications.SetPreferences(w.T.Context(), owner, patch)
	require.NoError(w.T, err)
}

func withNote(t *testing.T, base *apptest.World) noted {
	w, ctx := noted{World: base}, t.Context()
	for _, user := range strings.Fields("ada cleo otto dina sam") {
		w.Import(input.Encode(notify.Object{"kind": "user", "id": user, "username": user, "email": user + "@example.org"}))
	}
	w.Import(`{"kind":"record","id":"r","metadata":{"title":"Glaciers"},"owners":["ada","dina"]}`)
	w.curators("ada", "cleo", "otto", "dina")
	r, err := w.Requests.Create(ctx, w.as("ada"), request.New{
		Type: "community-submission", Receiver: notify.NewRef("community", "c"), Topic: notify.NewRef("record", "r"), Submit: true,
	})
	require.NoError(t, err)
	w.DeliverEach()
	file, err := w.Requests.Upload(ctx, w.as("cleo"), r.ID, request.Upload{Name: "hush.pdf", Content: strings.NewReader("")})
	require.NoError(t, err)
	note := request.TextComment("Hush now, @ada and @otto").AsNote()
	note.Files = []models.FileRef{{ID: file.ID}}
	event, err := w.Requests.AddComment(ctx, w.as("cleo"), r.ID, "", note)
	require.NoError(t, err)
	return noted{base, r.ID, event.ID}
}

// told returns who has had a word of the note, by mail or in their inbox.
func (w noted) told() []string {
	told := w.Query("SELECT owner FROM inbox_items WHERE lower(body || subject) LIKE '%hush%' OR subject LIKE '%note%'")
	for _, m := range w.SMTP.Messages() {
		if text := strings.ToLower(m.Subject + m.Plain + m.HTML); strings.Contains(text, "hush") || strings.Contains(text, "internal note") {
			told = append(told, m.To...)
		}
	}
	return told
}

func TestANoteReachesOnlyThoseWhoMayReadItWhenItIsSent(t *testing.T) {
	apptest.OnBoth(t, func(t *testing.T, base *apptest.World) {
		w, chat := withNote(t, base), dockettest.NewReceiver(t)
		w.prefer(notify.NewRef("community", "c"), `{"chat":{"service":"slack","url":"`+chat.URL+`/channel"}}`)
		mention, id := w.Pending()[0], w.Pending()[1]
		job := planning.Job{WorkflowID: models.WorkNotification.WorkflowID(id), IDs: []string{id}, Outside: true}
		_, err := w.Planner.Plan(t.Context(), job)
		require.NoError(t, err)
		w.curators("ada", "cleo", "otto") // Dina still reads the request, as an owner of its record
		_, err = w.Sender.SendAll(t.Context(), job.WorkflowID, 0)
		require.NoError(t, err)
		apptest.Deliver(t, w.App, mention)

		assert.Equal(t, []string{"user:otto", "otto@example.org"}, w.told())
		assert.Contains(t, w.SMTP.Messages()[w.SMTP.Count()-1].Plain, "Attachments: hush.pdf")
		assert.Empty(t, chat.Calls("/channel"))
		assert.Equal(t, []string{"user:dina access: the recipient may not read internal notes"},
			w.Query("SELECT recipient, reason FROM deliveries WHERE notification_id = $1 AND backend = 'email' AND recipient IN ('user:ada', 'user:dina')", id))
	})
}

func TestADigestDropsANoteThatItsReaderMayNoLongerRead(t *testing.T) {
	apptest.OnBoth(t, func(t *testing.T, base *apptest.World) {
		w, users := withNote(t, base), []string{"ada", "otto", "dina"}
		for _, user := range users {
			w.prefer(notify.User(user), `{"digest":"daily","types":{"*":{"inbox":false}}}`)
		}
		w.DeliverEach()
		w.curators("ada", "cleo", "otto")
		w.Store.Clock = func() time.Time { return time.Now().Add(25 * time.Hour) }
		for _, user := range users {
			_, err := w.Notifications.MakeDigest(t.Context(), user)
			require.NoError(t, err)
		}
		w.DeliverEach()
		assert.Equal(t, []string{"otto@example.org"}, w.told())
	})
}

func TestNoBuilderOrSenderTakesANoteToOthers(t *testing.T) {
	chat, config := dockettest.NewReceiver(t), filepath.Join(t.TempDir(), "docket.yaml")
	require.NoError(t, os.WriteFile(config, []byte(`
backends:
  ops: {service: mattermost, url: "`+chat.URL+`/ops"}
builders:
  comment-request-event.note:
    more_recipients: [{user: sam}, {key: request.created_by}, {email: archive@example.org}]
    backends: [email, inbox, ops]
  quote:
    context: [{key: request_event, kind: request_event}]
    recipients: [{user: ada}]
    templates: [comment-request-event.create]
`), 0o600))
	apptest.OnBoth(t, func(t *testing.T, base *apptest.World) {
		w := withNote(t, base)
		for typ, about := range map[string]notify.Object{
			request.CommentNotification:   {"request": w.requestID, "request_event": w.noteID},
			"community-submission.accept": {"request": w.requestID, request.CommentIDKey: w.noteID},
			"quote":                       {"request_event": w.noteID},
		} {
			_, err := w.Notifications.Send(t.Context(), auth.System, notification.New{Type: typ, Context: about})
			require.NoError(t, err)
		}
		w.DeliverEach()
		assert.Subset(t, strings.Fields("user:cleo user:otto user:dina cleo@example.org otto@example.org dina@example.org"), w.told())
		assert.Contains(t, w.told(), "otto@example.org")
		assert.Empty(t, chat.Calls("/ops"))
	}, "--config", config)
}
