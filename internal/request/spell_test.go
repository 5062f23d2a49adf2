package request_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestExpandedEntitiesHaveWhatInvenioRDMReads(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(`{"kind":"community","id":"bare","metadata":{"title":{"en":"Bare"}},"members":[{"user":"owner","role":"owner"}]}
			{"kind":"user","id":"odd","username":["x"],"active":"false","profile":{"full_name":{"en":"Odd"}}}
			{"kind":"group","id":"nameless"}`)
		id := w.create("creator", ask("community-submission", "community:bare", "record:paper"))
		require.NoError(t, w.patch("owner", id, `{"reviewers": [{"user": "odd"}, {"group": "nameless"}, {"user": "reviewer"}, {"group": "editors"}]}`))
		for _, gone := range []string{"user:reviewer", "group:editors", "user:creator", "record:paper"} {
			require.NoError(t, w.Directory.Delete(w.ctx, ref(gone)))
		}
		shown := w.show("owner", id).Expanded
		for _, want := range []struct {
			entity     notify.Object
			path, text string
		}{
			{shown.Receiver, "metadata.title", "community bare"}, {shown.Receiver, "slug", "bare"},
			{shown.CreatedBy, "metadata.title", "Deleted user"}, {shown.Topic, "metadata.title", "Deleted record"},
			{shown.Reviewers[0], "profile.full_name", "user odd"}, {shown.Reviewers[1], "name", "group nameless"},
			{shown.Reviewers[2], "metadata.title", "Deleted user"}, {shown.Reviewers[3], "metadata.title", "Deleted group"},
		} {
			assert.Equal(t, want.text, notify.Lookup(want.entity, want.path))
		}
		assert.Nil(t, shown.Reviewers[0]["username"])
		assert.Equal(t, false, shown.Reviewers[0]["active"])

		id = w.create("coauthor", ask("community-membership-request", "community:physics", "community:physics"))
		w.put(`{"kind":"community","id":"physics","slug":"phys","access":{"visibility":"restricted"}}`)
		assert.Equal(t, "physics", w.show("coauthor", id).Expanded.Receiver["slug"], "the id, not the hidden slug")
	})
}

func TestEveryLogEntrySaysWhatHappened(t *testing.T) {
	each(t, "community-submission: {approvals: 2, actions: {put-off: {by: [receiver], from: [submitted]}}}", func(t *testing.T, w *world) {
		w.put(`{"kind":"user","id":"manager","profile":{"full_name":"M <&>"}}`)
		id := w.create("creator", submission())
		require.NoError(t, w.patch("owner", id, `{"assignees": [{"user": "owner"}]}`))
		require.NoError(t, w.patch("owner", id, `{"assignees": [{"user": "manager"}], "labels": ["R&D"]}`))
		_, err := w.Act(w.ctx, w.as("owner"), request.Target{ID: id}, "request-changes", new(request.TextComment("Why")))
		require.NoError(t, err)
		w.act("creator", "resubmit", id)
		w.act("owner", "put-off", id)
		w.act("owner", request.Approve, id)
		w.act("owner", request.Decline, id)
		var said []string
		for _, e := range w.timeline(id) {
			e.Spell()
			said = append(said, e.Payload.Format+" "+e.Payload.Content)
		}
		assert.Equal(t, []string{
			"html claimed the request", "html changed the assignees: M &lt;&amp;&gt;", "html set the labels: R&amp;D", "html asked for changes",
			"html <p>Why</p>", "html resubmitted this request", "html recorded: put off", "html approved this request", " ",
		}, said)
	})
}

func invite(user string, payload notify.Object) request.New {
	return with(ask("community-invitation", "user:"+user, "community:physics"), payload)
}

func TestAnInvitationsRoleStandsInForItsDescription(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("owner", invite("stranger", notify.Object{"role": "curator"}))
		described := func() string {
			view := w.show("stranger", id)
			w.Spell(&view)
			return view.Description
		}
		assert.Equal(t, "Accepting gives the role Curator.", described())
		require.NoError(t, w.patch("owner", id, `{"description": "Accepting gives the role Curator."}`))
		assert.Empty(t, w.timeline(id), "sending it back is no edit")
		require.NoError(t, w.patch("owner", id, `{"description": "Welcome"}`))
		assert.Equal(t, "Welcome", described())
	})
}

func TestAMessageBecomesTheFirstCommentQuietly(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		said := func(id string) (comments []string) {
			for _, e := range w.timeline(id) {
				comments = append(comments, e.CreatedBy.ID+": "+e.Payload.Content)
			}
			return comments
		}
		access := func(message string) request.New {
			return with(ask("user-access-request", "user:creator", "record:paper"), notify.Object{"permission": "view", "message": message})
		}
		id := w.create("stranger", access("If <b>x</b> & y\n@creator"))
		assert.Equal(t, []string{"stranger: <p>If &lt;b&gt;x&lt;/b&gt; &amp; y<br>@creator</p>"}, said(id))
		assert.Equal(t, []string{"user-access-request.submit"}, w.notified(id, ""))
		assert.Equal(t, models.EventComment, w.show("creator", id).LastReply.Type)
		assert.Empty(t, said(w.create("reader", access(" \n"))))

		id = w.create("clerk", draft(access("Twice")))
		assert.Empty(t, said(id))
		_, err := w.Act(w.ctx, w.as("clerk"), request.Target{ID: id}, request.Submit, &request.Comment{Content: "Twice"})
		require.NoError(t, err)
		assert.Equal(t, []string{"clerk: Twice"}, said(id), "InvenioRDM sends it as the submit's comment too")

		id = w.create("owner", invite("stranger", notify.Object{"message": "1 < 2 <script>"}))
		assert.Equal(t, []string{"owner: <p>1 &lt; 2 &lt;script&gt;</p>"}, said(id))
		assert.Equal(t, []string{"community-invitation.submit"}, w.notified(id, ""))
		assert.Equal(t, []string{"owner: <p>Join</p>"}, said(w.create("owner", invite("clerk", notify.Object{"message": `<p onclick="x()">Join</p>`}))))
	})
}

func TestDecidersSetAGuestLinksExpiration(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("system", with(ask("guest-access-request", "user:creator", "record:paper"), notify.Object{"email": "guest@example.org", "permission": "view"}))
		guest := request.NewIdentity(auth.Guest(ref("email:guest@example.org"), id), nil)
		asGuest := func(days string) error {
			payload := notify.Object{"email": "guest@example.org", "permission": "view", "secret_link_expiration": days}
			_, err := w.Update(w.ctx, guest, request.Target{ID: id}, request.Patch{Payload: input.Optional[notify.Object]{Set: true, Value: payload}})
			return err
		}
		view := w.show("creator", id)
		w.Spell(&view)
		assert.JSONEq(t, `{"email": "guest@example.org", "permission": "view", "secret_link_expiration": "0"}`, string(view.Payload))
		require.NoError(t, asGuest("0"), "sending the default back changes nothing")
		refused(t, asGuest("9999"), 403, "secret_link_expiration")

		w.OnChange = append(w.OnChange, func(_ context.Context, c request.Change) error {
			assert.NotEqual(t, request.Create, c.Action)
			return nil
		})
		require.NoError(t, w.patch("creator", id, `{"payload": {"email": "guest@example.org", "permission": "view", "secret_link_expiration": "30"}}`))
		require.NoError(t, w.patch("creator", id, `{"payload": {"secret_link_expiration": "7"}}`))
		for _, bad := range []string{`"NaN"`, `"-1"`, `""`, `7`, `null`, `"1.5"`} {
			refused(t, w.patch("creator", id, `{"payload": {"secret_link_expiration": `+bad+`}}`), 400, "payload.secret_link_expiration")
		}
		refused(t, w.patch("creator", id, `{"payload": {"secret_link_expiration": "8", "permission": "manage"}}`), 400, "only before")
		refused(t, w.patch("creator", id, `{"payload": {"email": "guest@example.org"}}`), 400, "only before")
		assert.JSONEq(t, `{"email": "guest@example.org", "permission": "view", "secret_link_expiration": "7"}`, w.stored(id).Payload)
		require.Len(t, w.timeline(id), 2)
		assert.Contains(t, w.timeline(id)[1].Payload.Content, ": <del>30</del> → <ins>7</ins>")

		w.act("creator", request.Accept, id)
		refused(t, w.patch("creator", id, `{"payload": {"secret_link_expiration": "9"}}`), 403, "accepted")
	})
	for _, bad := range []string{"guest-access-request: {receiver_sets: {email: {}}}", "community-invitation: {receiver_sets: {role: {}}}", "quota-increase: {receiver_sets: {quota_size: {type: 1}}}"} {
		_, err := loadTypes(bad)
		assert.ErrorContains(t, err, "receiver_sets")
	}
}

func TestNullStandsForAFieldLeftEmpty(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		deletion := request.New{Type: "record-deletion", Topic: ref("record:paper"), Submit: true}
		refused(t, w.tryCreate("creator", with(deletion, notify.Object{"reason": nil})), 400, "payload.reason: It is required")
		id := w.create("creator", with(deletion, notify.Object{"reason": "duplicate", "comment": nil}))
		assert.JSONEq(t, `{"reason": "duplicate"}`, w.stored(id).Payload)
		require.NoError(t, w.patch("creator", id, `{"payload": {"reason": "duplicate", "comment": null}}`))
	})
}

func TestACommunitysViewCanHaveInvenioRDMsScope(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		adoption := ask("subcommunity", "community:physics", "community:biology")
		ids := []string{w.create("creator", submission()), w.create("creator", adoption), w.create("stranger", ask("community-membership-request", "community:physics", "community:physics"))}
		for invenio, want := range map[bool][]string{false: ids[:1], true: ids[:2]} {
			w.InvenioCommunityView = invenio
			for _, name := range []string{"owner", "system"} {
				for _, q := range []string{"", "status:submitted"} {
					found, got := w.find(name, request.Search{Scope: request.OfCommunity, Of: "phys", Q: q})
					assert.ElementsMatch(t, want, got)
					assert.Equal(t, len(want), found.Total)
					assert.Len(t, found.Aggregations.Type.Buckets, len(want))
				}
			}
			_, all := w.find("owner", request.Search{Scope: request.OfCommunityAll, Of: "phys"})
			assert.ElementsMatch(t, ids, all)
		}
	})
}
