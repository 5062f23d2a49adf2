package upkeep_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/smtptest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestAnErasedUserIsInNoTable(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		ctx := t.Context()
		var daily notification.PreferencesPatch
		require.NoError(t, input.JSON([]byte(`{"digest": "daily"}`), &daily))
		must(w.Notifications.SetPreferences(ctx, notify.User("3"), daily))
		must(w.Auth.CreateToken(ctx, auth.NewToken{Name: "zquill's laptop", Scopes: []string{"requests"}, User: "1"}))
		w.smtp.RefuseWith("Z.Q@example.org", 450, "4.2.0 z.q@example.org is busy")
		w.smtp.RefuseWith("z.q@example.org", 450, "4.2.0 z.q@example.org is busy")

		open, withdrawn := w.submit("Data of Zoë O'Quillon"), w.submit("")
		must(w.Requests.AddComment(ctx, w.as("1"), open.ID, "", request.TextComment("My private remark")))
		must(w.Requests.AddComment(ctx, w.as("2"), open.ID, "", request.TextComment("Thank you, Zoë O'Quillon (@zquill). Kept words")))
		must(w.Requests.Act(ctx, w.as("1"), request.Target{ID: withdrawn.ID}, request.Cancel, new(request.TextComment("My private reason"))))
		guest := must(w.Requests.Create(ctx, must(w.Requests.Identify(ctx, auth.System)), request.New{
			Type: "guest-access-request", CreatedBy: notify.NewRef("email", "z.q@example.org"), Receiver: notify.User("2"), Topic: notify.NewRef("record", "r"),
			Payload: notify.Object{"full_name": "Zoë O'Quillon", "email": "z.q@example.org"}, Submit: true,
		}))
		// An invitation to their address, which someone else redeemed.
		must(w.db.Exec("UPDATE requests SET invited = 'z.q@example.org', creator = 'user:3' WHERE id = '" + w.submit("").ID + "'"))
		w.deliver()
		w.Store.Clock = func() time.Time { return time.Now().Add(25 * time.Hour) }
		must(w.Notifications.StepDigest(ctx, "3"))
		w.deliver()
		require.NotEmpty(t, w.query("SELECT id FROM notifications WHERE type = 'digest' AND resolved LIKE '%Quillon%'"))
		require.NotEmpty(t, w.query("SELECT id FROM deliveries WHERE recipient = 'user:1' AND status = 'retrying'"))
		personal := []string{"quillon", "zoë", "zquill", "z.q@", "my private"}
		for _, text := range personal {
			require.NotEmpty(t, w.holding(text), text)
		}

		sent := w.smtp.Count()
		require.NoError(t, w.Directory.Delete(ctx, notify.User("1")))
		assert.Empty(t, w.query("SELECT id FROM deliveries WHERE recipient = 'user:1' AND status IN ('pending', 'retrying')"))
		w.deliver()
		for _, text := range personal {
			assert.Empty(t, w.holding(text), text)
		}
		assert.NotEmpty(t, w.holding("kept words"))
		assert.Empty(t, w.query("SELECT owner FROM members WHERE member = 'user:1'"))
		assert.Equal(t, []any{"2"}, must(w.Directory.Get(ctx, notify.NewRef("group", "g")))["members"])
		assert.Len(t, must(w.Directory.Get(ctx, notify.NewRef("community", "c")))["members"], 2)
		assert.Equal(t, models.StatusCancelled, must(w.Store.Request(ctx, open.ID)).Status)
		if r, err := w.Store.Request(ctx, guest.ID); err == nil {
			assert.True(t, r.IsClosed())
		}
		assert.Greater(t, w.smtp.Count(), sent)
		w.smtp.Wait(t, func(m smtptest.Message) bool {
			return m.For("cleo@example.org") && strings.HasSuffix(m.Header.Get("X-Docket-Type"), ".cancel") && strings.Contains(m.Plain, open.ID)
		})
	})
}
