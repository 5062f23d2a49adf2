package tracking_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/hook"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	accepted, commented = "community-submission.accept", request.CommentNotification
	remark              = "Lovely data"
)

// templates returns a folder with one template of a site's own.
func templates(t *testing.T, typ, subject, body string) string {
	dir := t.TempDir()
	source := fmt.Sprintf(`{%% extends "_request.jinja" %%}{%% block subject %%}%s{%% endblock %%}{%% block html_body %%}%s{%% endblock %%}`, subject, body)
	require.NoError(t, os.WriteFile(filepath.Join(dir, typ+".jinja"), []byte(source), 0o600))
	return dir
}

// failingHost has every effect fail until it is told otherwise.
func (w world) failingHost() *dockettest.Receiver {
	host := dockettest.NewReceiver(w.T)
	host.Answer("/effect", http.StatusInternalServerError, "")
	must(w.Hooks.Put(w.T.Context(), "community-submission", hook.Hooks{Effect: host.URL + "/effect"}))
	return host
}

// decide has Cleo take an action with a comment.
func (w world) decide(id, action string) {
	must(w.Requests.Act(w.T.Context(), w.as("2"), request.Target{ID: id}, action, new(request.TextComment(remark))))
	w.DeliverEach()
}

// quoting lists the mails that hold a text, by address and type.
func (w world) quoting(text string) (mails []string) {
	for _, m := range w.SMTP.Messages() {
		if name, _, _ := strings.Cut(m.To[0], "@"); strings.Contains(m.Plain, text) && strings.Contains(m.HTML, text) {
			mails = append(mails, strings.ToLower(name)+" "+m.Header.Get("X-Docket-Type"))
		}
	}
	return mails
}

func (w world) held(f filter) (lines []string) {
	for _, h := range must(w.search(f).Held(w.T.Context(), firstPage)).Rows {
		lines = append(lines, fmt.Sprint(h.Type, h.Recipients))
	}
	return lines
}

func TestHeldMailIsFoundAndReleasedWithItsComment(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.failingHost()
		id := w.submit()
		w.decide(id, request.Accept)
		assert.Empty(t, w.quoting(remark))
		toAda, toOtto := accepted+"[user:1]", commented+"[user:3]"
		for f, want := range map[filter][]string{
			{}: {toAda, toOtto}, {Request: id}: {toAda, toOtto}, {Status: "held"}: {toAda, toOtto}, {Status: "pending", Backend: "email"}: {toAda, toOtto},
			{Recipient: "ada@example.org"}: {toAda}, {Recipient: "1", Request: id}: {toAda}, {Name: "Otto"}: {toOtto},
			{Recipient: "2"}: nil, {Recipient: "sam@example.org"}: nil, {Name: "nobody"}: nil, {Request: "other"}: nil,
			{Status: "sent"}: nil, {Backend: "webhook"}: nil, {Until: "2020-01-01"}: nil,
		} {
			assert.Equal(t, want, w.held(f), "%+v", f)
		}
		assert.Empty(t, w.find(filter{Status: "held"}))

		// The effect's own comment does not wait.
		must(w.Requests.AddComment(t.Context(), w.as("2"), id, "", request.TextComment("Here is your link")))
		w.DeliverEach()
		assert.ElementsMatch(t, []string{"ada " + commented, "otto " + commented}, w.quoting("Here is your link"))

		require.NoError(t, w.Notifications.Retry(t.Context(), must(w.search(filter{Name: "Otto"}).Held(t.Context(), firstPage)).Rows[0].ID))
		w.DeliverEach()
		assert.ElementsMatch(t, []string{"ada " + accepted, "otto " + commented}, w.quoting(remark))
		assert.Empty(t, w.held(filter{}))
	})
}

func TestSomeonesHeldMailIsFoundBehindManyNewer(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		w.failingHost()
		w.decide(w.submit(), request.Accept)
		for range 120 {
			require.NoError(t, w.Store.AddNotifications(t.Context(), &models.Notification{
				Type: "grant-user-access.create", Status: models.NotificationHeld, Context: `{"record": "r", "receiver": "4"}`,
			}))
		}
		assert.Equal(t, []string{accepted + "[user:1]"}, w.held(filter{Recipient: "ada@example.org"}))
		assert.Equal(t, []string{commented + "[user:3]"}, w.held(filter{Recipient: "otto"}))
	})
}

func TestTheEffectReleasesADecisionAndItsComment(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		host := w.failingHost()
		w.decide(w.submit(), request.Accept)
		host.Answer("/effect", http.StatusOK, "")
		assert.Equal(t, 1, must(w.search(filter{Since: always}).Retry(t.Context())))
		w.attempt()
		w.DeliverEach()
		assert.ElementsMatch(t, []string{"ada " + accepted, "otto " + commented}, w.quoting(remark))
		assert.Equal(t, []string{"1 " + accepted, "3 " + commented}, w.Query("SELECT substr(owner, 6), type FROM inbox_items WHERE body LIKE '%Lovely%' ORDER BY owner"))
		assert.Len(t, w.Query("SELECT id FROM deliveries WHERE recipient = 'user:1' AND reason LIKE 'included:%'"), 2)
	})
}

func TestEveryoneGetsAnActionsCommentOnce(t *testing.T) {
	const declined = "community-submission.decline"
	off := func(typ string) notification.PreferencesPatch {
		return notification.PreferencesPatch{Types: input.Given(map[string]map[string]bool{typ: {"email": false}})}
	}
	own := func(body string) []string { return []string{"--templates-dir", templates(t, declined, "No", body)} }
	config := filepath.Join(t.TempDir(), "docket.yaml")
	require.NoError(t, os.WriteFile(config, []byte("builders: {"+declined+": {recipients: [{user: '3'}]}}"), 0o600))
	otto := "otto " + commented
	for name, c := range map[string]struct {
		ada   notification.PreferencesPatch
		flags []string
		want  []string
	}{
		"by default":                        {want: []string{"ada " + declined, otto}},
		"with comments turned off":          {ada: off(commented), want: []string{"ada " + declined, otto}},
		"with decisions turned off":         {ada: off(declined), want: []string{"ada " + commented, otto}},
		"with a template that prints it":    {flags: own("{{ context.comment|richtext }}"), want: []string{"ada " + declined, otto}},
		"with a template that only hints":   {flags: own("{% if context.comment %}See the comment.{% endif %}"), want: []string{"ada " + commented, otto}},
		"with a broken template":            {flags: own("{{ 1 // 0 }}"), want: []string{"ada " + commented, otto}},
		"with a builder that tells another": {flags: []string{"--config", config}, want: []string{"ada " + commented, "otto " + declined}},
	} {
		t.Run(name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, w world) {
				must(w.Notifications.SetPreferences(t.Context(), notify.User("1"), c.ada))
				w.failingHost() // only an accept waits for it
				w.decide(w.submit(), request.Decline)
				assert.ElementsMatch(t, c.want, w.quoting(remark))
			}, c.flags...)
		})
	}
}
