package request_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

func TestEveryShippedTypeCanBeCreatedAndAccepted(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		cases := []struct {
			by, decider string
			in          request.New
		}{
			{"creator", "curator", submission()},
			{"creator", "curator", ask("community-inclusion", "community:physics", "record:paper")},
			{"stranger", "creator", with(ask("user-access-request", "user:creator", "record:paper"), notify.Object{"permission": "view"})},
			{"system", "creator", guestAccess()},
			{"creator", "system", with(ask("record-deletion", "", "record:paper"), notify.Object{"reason": "duplicate"})},
			{"creator", "clerk", ask("file-modification", "user:clerk", "record:paper")},
			{"creator", "system", with(ask("quota-increase", "", "record:paper"), notify.Object{"quota_size": "50"})},
			{"creator", "grouped", ask("community-invitation", "group:editors", "community:biology")},
			{"stranger", "manager", ask("community-membership-request", "community:physics", "")},
			{"creator", "manager", ask("subcommunity", "community:physics", "community:biology")},
			{"owner", "creator", request.New{Type: "subcommunity-invitation", CreatedBy: ref("community:physics"), Receiver: ref("community:biology")}},
			{"system", "clerk", ask("user-moderation", "group:staff", "user:stranger")},
			{"creator", "creator", ask("ownership-transfer", "user:creator", "record:paper")},
			{"stranger", "clerk", ask("record-claim", "group:staff", "record:paper")},
			{"coauthor", "owner", ask("submission-approval", "user:owner", "submission:manuscript")},
		}
		assert.Len(t, w.Types, len(cases)+1, "only a service answers an endorsement-request, as in e2e/coar")
		for _, c := range cases {
			id := w.create(c.by, c.in)
			_, waiting := w.find(c.decider, request.Search{Scope: request.Waiting})
			assert.Equal(t, []string{id}, waiting, c.in.Type)
			w.act(c.decider, "accept", id)
			assert.True(t, w.show(c.by, id).IsClosed, c.in.Type)
			sent := w.notified(id, "")
			if c.in.Type == "guest-access-request" {
				assert.Equal(t, request.ReceiptNotification, sent[0])
				sent = sent[1:]
			}
			assert.Len(t, sent, 2, c.in.Type)
		}
	})
}

func TestABadRequestIsRefusedByName(t *testing.T) {
	each(t, "record-claim: {actions: {submit: {by: [system]}}}", func(t *testing.T, w *world) {
		changed := func(change func(*request.New)) request.New {
			in := submission()
			change(&in)
			return in
		}
		quota := ask("quota-increase", "", "record:paper")
		for _, c := range []struct {
			in     request.New
			status int
			saying string
		}{
			{ask("nonsense", "", ""), 400, "community-submission"},
			{ask("community-submission", "user:owner", "record:paper"), 400, "receiver: This type needs"},
			{ask("community-submission", "community:physics", ""), 400, "topic: This type needs"},
			{ask("community-submission", "community:nowhere", "record:paper"), 400, `no community "nowhere"`},
			{ask("record-claim", "none:x", "record:paper"), 400, "receiver: This type needs"},
			{ask("record-claim", "", "record:paper"), 403, "may not submit"},
			{ask("ownership-transfer", "user:stranger", "record:paper"), 403, "only the owners"},
			{guestAccess(), 403, "in the name of email:"},
			{changed(func(in *request.New) { in.CreatedBy = ref("user:owner") }), 403, "in the name of user:owner"},
			{changed(func(in *request.New) { in.Title = strings.Repeat("é", 1001) }), 422, "limit is 1000"},
			{changed(func(in *request.New) { in.ExpiresAt.Time = w.now }), 400, "future"},
			{with(submission(), notify.Object{"a": "b"}), 400, "takes no payload"},
			{quota, 400, "payload.quota_size: It is required."},
			{with(quota, notify.Object{"quota_size": "lots"}), 400, "payload.quota_size"},
			{with(quota, notify.Object{"quota_size": "1", "extra": true}), 400, "extra"},
		} {
			refused(t, w.tryCreate("stranger", c.in), c.status, c.saying)
		}
		found, _ := w.find("system", request.Search{})
		assert.Zero(t, found.Total)
	})
}

func TestWhatIsDecidedOnChangesOnlyInADraft(t *testing.T) {
	each(t, "quota-increase: {receiver_among: []}", func(t *testing.T, w *world) {
		id := w.create("creator", draft(with(ask("quota-increase", "user:owner", "record:paper"), notify.Object{"quota_size": "5"})))
		assert.Equal(t, "Dark matter", w.stored(id).Title)
		const substance = `"receiver":{"user":"manager"},"payload":{"quota_size":"9"}`
		require.NoError(t, w.patch("creator", id, `{`+substance+`}`))
		w.act("creator", "submit", id)
		assert.False(t, w.mayRead("owner", id))

		refused(t, w.patch("creator", id, `{"payload":{"quota_size":"900"}}`), 400, "only before")
		refused(t, w.patch("coauthor", id, `{"title":"Mine"}`), 403, "may not update")
		refused(t, w.patch("creator", id, `{"title":" "}`), 400, "empty")
		require.NoError(t, w.patch("manager", id, `{"title":"More room",`+substance+`}`))
		for q, hits := range map[string]int{"room": 1, "dark": 1, "less": 0} {
			found, _ := w.find("manager", request.Search{Q: q})
			assert.Len(t, found.Rows, hits, q)
		}
		w.act("manager", "accept", id)
		refused(t, w.patch("system", id, `{"title":"Late"}`), 403, "accepted")
		assert.JSONEq(t, `{"quota_size":"9"}`, w.stored(id).Payload)
	})
}
