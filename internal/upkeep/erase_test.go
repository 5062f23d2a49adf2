package upkeep_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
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
		must(w.Requests.MarkRead(ctx, w.as("1"), open))
		require.NotEmpty(t, w.query("SELECT request_id FROM read_marks WHERE reader = 'user:1'"))
		must(w.Requests.Act(ctx, w.as("1"), request.Target{ID: withdrawn.ID}, request.Cancel, new(request.TextComment("My private reason"))))
		guest := must(w.Requests.Create(ctx, must(w.Requests.Identify(ctx, auth.System)), request.New{
			Type: "guest-access-request", CreatedBy: notify.NewRef("email", "z.q@example.org"), Receiver: notify.User("2"), Topic: notify.NewRef("record", "r"),
			Payload: notify.Object{"full_name": "Zoë O'Quillon", "email": "z.q@example.org"}, Submit: true,
		}))
		// An invitation to their address, which someone else redeemed.
		must(w.db.Exec("UPDATE requests SET invited = 'z.q@example.org', creator = 'user:3' WHERE id = '" + w.submit("").ID + "'"))
		w.deliver()
		w.Store.Clock = func() time.Time { return time.Now().Add(25 * time.Hour) }
		must(w.Notifications.MakeDigest(ctx, "3"))
		w.deliver()
		require.NotEmpty(t, w.query("SELECT id FROM notifications WHERE type = 'digest' AND resolved LIKE '%Quillon%'"))
		require.NotEmpty(t, w.query("SELECT id FROM deliveries WHERE recipient = 'user:1' AND status = 'retrying'"))
		personal := []string{"quillon", "zoë", "zquill", "z.q@", "my private"}
		for _, text := range personal {
			require.NotEmpty(t, w.holding(text), text)
		}

		sent := w.smtp.Count()
		require.NoError(t, w.Directory.Delete(ctx, notify.User("1")))
		assert.Empty(t, w.query("SELECT request_id FROM read_marks"))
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

func (w *world) name(id, username, fullName string) {
	must(w.Directory.Put(w.t.Context(), notify.User(id), notify.Object{"username": username, "email": "user" + id + "@example.org", "profile": notify.Object{"full_name": fullName}}))
}

func (w *world) comment(user string, r *models.Request, text string) *models.RequestEvent {
	return must(w.Requests.AddComment(w.t.Context(), w.as(user), r.ID, "", request.TextComment(text)))
}

func (w *world) retitle(who request.Identity, r *models.Request, title string) {
	must(w.Requests.Update(w.t.Context(), who, request.Target{ID: r.ID}, request.Patch{Title: input.Optional[string]{Set: true, Value: title}}))
}

func (w *world) content(e *models.RequestEvent) string {
	return must(w.Store.RequestEvent(w.t.Context(), "", e.ID)).Payload.Content
}

func (w *world) askAsGuest(address, name string) *models.Request {
	return must(w.Requests.Create(w.t.Context(), must(w.Requests.Identify(w.t.Context(), auth.System)), request.New{
		Type: "guest-access-request", CreatedBy: notify.NewRef("email", address), Receiver: notify.User("1"), Topic: notify.NewRef("record", "r"),
		Payload: notify.Object{"full_name": name, "email": address, "permission": "view"}, Submit: true,
	}))
}

func TestErasingACuratorWhoseNameIsAWordChangesNobodyElsesText(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		ctx := t.Context()
		for _, name := range []string{"library", "12", "submitted", "p", time.Now().UTC().Format("2006")} {
			w.name("9", name, name)
			require.NoError(t, w.Store.Tx(ctx, func(ctx context.Context) error {
				return w.Directory.Join(ctx, notify.NewRef("community", "c"), notify.User("9"), "curator")
			}))
			title := "A " + name + " of coral genomes"
			r := w.submit(title)
			w.comment("9", r, "My private remark")
			kept := w.comment("1", r, "The "+name+" is ready")
			w.deliver()
			notAboutThem := "SELECT context, resolved FROM notifications WHERE actor = 'user:1' ORDER BY id"
			inbox := "SELECT body FROM inbox_items WHERE owner = 'user:1' AND request_id = '" + r.ID + "'"
			before, was := w.query(notAboutThem), w.query(inbox)
			require.Len(t, was, 1)

			require.NoError(t, w.Directory.Delete(ctx, notify.User("9")))
			after := must(w.Store.Request(ctx, r.ID))
			assert.Equal(t, []string{title, r.Search}, []string{after.Title, after.Search})
			assert.Equal(t, kept.Payload.Content, w.content(kept))
			assert.Equal(t, before, w.query(notAboutThem))
			assert.Equal(t, []string{"This message named a user who has been deleted."}, w.query(inbox), "it was about their comment")
		}
	})
}

func TestAOneWordNameGoesWhereDocketWroteIt(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		ctx := t.Context()
		var daily notification.PreferencesPatch
		require.NoError(t, input.JSON([]byte(`{"digest": "daily"}`), &daily))
		must(w.Notifications.SetPreferences(ctx, notify.User("1"), daily))
		w.name("9", "xq", "Xanthippe")
		system := must(w.Requests.Identify(ctx, auth.System))
		for _, in := range []request.New{
			{Type: "user-moderation", Receiver: notify.NewRef("group", "g"), Topic: notify.User("9")},
			{Type: "user-access-request", CreatedBy: notify.User("9"), Receiver: notify.User("1"), Topic: notify.NewRef("record", "r"), Payload: notify.Object{"permission": "view"}},
		} {
			in.Submit = true
			r := must(w.Requests.Create(ctx, system, in))
			w.retitle(system, r, "Renamed")
		}
		w.deliver()
		w.Store.Clock = func() time.Time { return time.Now().Add(25 * time.Hour) }
		must(w.Notifications.MakeDigest(ctx, "1"))
		w.deliver()
		require.NotEmpty(t, w.query("SELECT id FROM notifications WHERE type = 'digest' AND resolved LIKE '%Xanthippe%'"))

		require.NoError(t, w.Directory.Delete(ctx, notify.User("9")))
		w.deliver()
		assert.Empty(t, w.holding("anthippe"))
	})
}

func TestAnErasedReviewerLeavesTheRequestAndItsIndex(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		ctx := t.Context()
		w.name("9", "rv", "Rhea Vantongeren")
		review := func(r *models.Request, reviewers string) {
			var patch request.Patch
			require.NoError(t, input.JSON([]byte(`{"reviewers": `+reviewers+`}`), &patch))
			must(w.Requests.Update(ctx, w.as("2"), request.Target{ID: r.ID}, patch))
		}
		current, former := w.submit("For Rhea Vantongeren"), w.submit("")
		review(current, `[{"user": 9}, {"user": 3}]`)
		review(former, `[{"user": 9}]`)
		review(former, `[]`)
		w.retitle(w.as("1"), former, "Notes of Rhea Vantongeren")
		w.retitle(w.as("1"), former, "Notes")
		w.comment("2", former, "Rhea Vantongeren has no time")
		w.comment("2", w.submit(""), "Ask Rhea Vantongeren, USER9@example.org")
		w.deliver()

		require.NoError(t, w.Directory.Delete(ctx, notify.User("9")))
		assert.Empty(t, w.holding("antongeren"))
		assert.Empty(t, w.holding("user9@"))
		assert.Empty(t, w.query("SELECT token FROM grants WHERE token LIKE '%user.9'"))
		after := must(w.Store.Request(ctx, current.ID))
		assert.Equal(t, []notify.Ref{notify.User("3")}, after.Reviewers)
		assert.Contains(t, after.Search, "for deleted user")
		assert.True(t, after.IsOpen())
	})
}

func TestANamesakeAndTheTitleOfTheirWorkStay(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		ctx := t.Context()
		w.name("2", "one", "Rose Garden")
		w.name("3", "other", "Rose Garden")
		shared := w.submit("")
		w.comment("2", shared, "Mine")
		signed := w.comment("3", shared, "Regards, Rose Garden")
		record := notify.NewRef("record", "roses")
		must(w.Directory.Put(ctx, record, notify.Object{"metadata": notify.Object{"title": "Soil of the Rose Garden"}, "owners": []any{"1"}}))
		work := must(w.Requests.Create(ctx, w.as("1"), request.New{Type: "community-submission", Receiver: notify.NewRef("community", "c"), Topic: record, Submit: true}))
		w.comment("2", work, "Mine")
		w.deliver()

		require.NoError(t, w.Directory.Delete(ctx, notify.User("2")))
		assert.Equal(t, "<p>Regards, Rose Garden</p>", w.content(signed))
		assert.Equal(t, "Soil of the Rose Garden", must(w.Store.Request(ctx, work.ID)).Title)
		bodies := w.query("SELECT body FROM inbox_items WHERE owner = 'user:3' AND request_id = '" + shared.ID + "' AND type LIKE 'comment%'")
		require.Len(t, bodies, 1)
		assert.NotContains(t, bodies[0], "Rose Garden has commented")
	})
}

func TestAGuestIsErasedByTheirAddress(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		ctx, address := t.Context(), notify.NewRef("email", "Gwen@Example.net")
		asked, other := w.askAsGuest(address.ID, "Gwen Ystradgynlais"), w.askAsGuest("x.gwen@example.net", "Otto Berg")
		guest := must(w.Requests.Identify(ctx, auth.Guest(address, asked.ID)))
		must(w.Requests.AddComment(ctx, guest, asked.ID, "", request.TextComment("My private remark")))
		reply := w.comment("1", asked, "Dear Gwen Ystradgynlais, what for?")
		w.askAsGuest("mono@example.net", "Mononymous")
		w.deliver()

		require.NoError(t, w.Directory.Delete(ctx, address))
		require.NoError(t, w.Directory.Delete(ctx, address), "a repeat is harmless")
		require.NoError(t, w.Directory.Delete(ctx, notify.NewRef("email", "mono@example.net")))
		sent := len(w.query("SELECT id FROM deliveries WHERE recipient <> 'user:1' AND status = 'sent'"))
		w.deliver()
		assert.Len(t, w.query("SELECT id FROM deliveries WHERE recipient <> 'user:1' AND status = 'sent'"), sent)
		for _, text := range []string{"stradgynlais", "my private", "ononymous", "mono@"} {
			assert.Empty(t, w.holding(text), text)
		}
		for _, row := range w.holding("gwen@") {
			assert.NotContains(t, strings.ReplaceAll(row, "x.gwen@", ""), "gwen@")
		}
		assert.Equal(t, "<p>Dear Deleted user, what for?</p>", w.content(reply))
		after := must(w.Store.Request(ctx, asked.ID))
		assert.Equal(t, models.StatusCancelled, after.Status)
		assert.JSONEq(t, `{"full_name": "Deleted user", "email": "Deleted user", "permission": "view"}`, after.Payload)
		_, err := w.Requests.Get(ctx, guest, asked.ID)
		assert.Equal(t, http.StatusForbidden, fault.Status(err))
		untouched := must(w.Store.Request(ctx, other.ID))
		assert.Equal(t, []any{other.Payload, other.Creator, other.Status}, []any{untouched.Payload, untouched.Creator, untouched.Status})

		assert.Equal(t, http.StatusConflict, fault.Status(w.Directory.Delete(ctx, notify.NewRef("email", "cleo@example.org"))))
		assert.Equal(t, http.StatusBadRequest, fault.Status(w.Directory.Delete(ctx, notify.NewRef("email", "%"))))
	})
}
