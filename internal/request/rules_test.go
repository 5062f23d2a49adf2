package request_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

// "shelved" has one owner and one community, "solo" only an owner, and "orphan" nobody.
const moreRecords = `
{"kind":"record","id":"shelved","metadata":{"title":"Shelved"},"owners":["creator"],"communities":["physics"]}
{"kind":"record","id":"solo","owners":["creator"]}
{"kind":"record","id":"kept","parent":{"id":"p","communities":{"ids":["physics"]}}}
{"kind":"record","id":"orphan"}
{"kind":"community","id":"club","members":[{"user":"stranger","role":"owner"}]}
{"kind":"group","id":"friends","members":["stranger"]}
`

// valid is [ask] with the payload that a shipped type requires.
func valid(typ, receiver, topic string) request.New {
	return with(ask(typ, receiver, topic), map[string]notify.Object{
		"user-access-request": {"permission": "view"}, "record-deletion": {"reason": "spam"}, "quota-increase": {"quota_size": "5"},
	}[typ])
}

func from(creator string, in request.New) request.New {
	in.CreatedBy = ref(creator)
	return in
}

func TestPartiesMustFollowFromTheTopic(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(moreRecords)
		const creator, receiver = "topic_members_create", "receiver_among"
		for _, c := range []struct {
			by   string
			in   request.New
			rule string
		}{
			{"stranger", valid("community-submission", "community:club", "record:paper"), creator},
			{"curator", valid("community-inclusion", "community:physics", "record:shelved"), creator},
			{"stranger", valid("record-deletion", "user:stranger", "record:paper"), creator},
			{"clerk", valid("file-modification", "", "record:paper"), creator},
			{"admin", valid("quota-increase", "", "record:paper"), creator},
			{"creator", valid("record-deletion", "user:creator", "record:paper"), receiver},
			{"creator", valid("file-modification", "group:editors", "record:paper"), receiver},
			{"creator", valid("quota-increase", "user:system", "record:paper"), receiver},
			{"stranger", valid("record-deletion", "user:stranger", ""), receiver},
			{"stranger", valid("user-access-request", "user:stranger", "record:shelved"), receiver},
			{"stranger", valid("user-access-request", "user:curator", "record:shelved"), receiver},
			{"stranger", valid("user-access-request", "user:clerk", "record:shelved"), receiver},
			{"stranger", valid("user-access-request", "community:club", "record:shelved"), receiver},
			{"stranger", valid("record-claim", "group:friends", "record:shelved"), receiver},
			{"stranger", valid("record-claim", "community:physics", "record:paper"), receiver},
			{"stranger", valid("user-moderation", "group:friends", "user:creator"), "staff_create"},
			{"stranger", valid("user-moderation", "", "user:creator"), "staff_create"},
			{"clerk", valid("user-moderation", "group:friends", "user:creator"), receiver},
			{"stranger", from("community:club", valid("subcommunity", "community:club", "community:physics")), "topic_among"},
			{"stranger", from("community:club", valid("subcommunity-invitation", "community:club", "community:physics")), "topic_among"},
		} {
			refused(t, w.tryCreate(c.by, c.in), 403, "the rule "+c.rule)
			refused(t, w.tryCreate(c.by, draft(c.in)), 403, "the rule "+c.rule)
		}
		found, _ := w.find("system", request.Search{})
		assert.Zero(t, found.Total)

		for _, c := range []struct {
			by, decider string
			in          request.New
		}{
			{"creator", "creator", valid("community-submission", "community:biology", "record:paper")},
			{"stranger", "curator", valid("user-access-request", "community:physics", "record:shelved")},
			{"stranger", "coauthor", valid("record-claim", "user:coauthor", "record:paper")},
			{"stranger", "grouped", valid("record-claim", "community:physics", "record:kept")},
			{"creator", "clerk", valid("record-deletion", "", "record:paper")},
			{"creator", "clerk", valid("quota-increase", "group:staff", "record:paper")},
			{"clerk", "clerk", from("user:clerk", valid("user-moderation", "user:clerk", "user:stranger"))},
			{"system", "reader", from("user:stranger", valid("record-deletion", "user:reader", "record:paper"))},
		} {
			w.act(c.decider, "accept", w.create(c.by, c.in))
		}
	})
}

func TestEditingADraftIsHeldToTheRules(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(moreRecords + `{"kind":"record","id":"own","metadata":{"title":"Own"},"owners":["stranger"]}`)
		deletion := w.create("stranger", draft(valid("record-deletion", "", "")))
		access := w.create("stranger", draft(valid("user-access-request", "user:stranger", "record:own")))
		vouched := w.create("system", from("user:stranger", draft(valid("quota-increase", "user:stranger", "record:own"))))
		for _, by := range []string{"stranger", "admin"} {
			refused(t, w.patch(by, deletion, `{"topic":{"record":"paper"}}`), 403, "topic_members_create")
			refused(t, w.patch(by, access, `{"topic":{"record":"paper"}}`), 403, "receiver_among")
			refused(t, w.patch(by, vouched, `{"topic":{"record":"paper"}}`), 403, "topic_members_create")
		}
		require.NoError(t, w.patch("stranger", access, `{"topic":{"record":"solo"},"receiver":null}`))
		assert.Equal(t, ref("user:creator"), w.stored(access).Receiver)
		assert.Equal(t, "record solo", w.stored(access).Title, "the title follows the topic")

		require.NoError(t, w.patch("stranger", vouched, `{"payload":{"quota_size":"6"}}`))
		w.act("stranger", "submit", vouched)
		w.act("stranger", "accept", vouched)
	})
}

func TestAnOmittedReceiverIsDerivedWhereThereIsOneChoice(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(moreRecords + `{"kind":"user","id":"coauthor","active":false}`)
		for _, c := range []struct{ by, typ, topic, want string }{
			{"stranger", "user-access-request", "record:solo", "user:creator"},
			{"stranger", "user-access-request", "record:paper", "user:creator"},
			{"stranger", "user-access-request", "record:kept", "community:physics"},
			{"stranger", "record-claim", "record:solo", ""},
			{"stranger", "community-membership-request", "community:physics", "community:physics"},
			{"clerk", "user-moderation", "user:stranger", "group:staff"},
			{"system", "user-moderation", "user:reader", "group:staff"},
		} {
			assert.Equal(t, c.want, w.stored(w.create(c.by, valid(c.typ, "", c.topic))).Receiver.String(), "%v", c)
		}
		for topic, saying := range map[string]string{"record:shelved": "choose one", "record:orphan": "nobody to ask", "record:none": `topic: There is no record`, "": "topic: This type needs"} {
			refused(t, w.tryCreate("reader", valid("user-access-request", "", topic)), 400, saying)
		}
	})
}

func TestTheRulesAreAskedAgainAtEachStep(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(moreRecords)
		unsent := w.create("creator", draft(valid("record-deletion", "", "record:shelved")))
		submitted := w.create("creator", valid("community-submission", "community:biology", "record:shelved"))
		transfer := w.create("creator", valid("ownership-transfer", "user:stranger", "record:shelved"))
		toOwner := w.create("system", from("user:reader", valid("user-access-request", "user:creator", "record:shelved")))
		toCommunity := w.create("reader", valid("user-access-request", "community:physics", "record:shelved"))
		moderation := w.create("system", valid("user-moderation", "user:clerk", "user:reader"))
		w.put(`{"kind":"record","id":"shelved","owners":["coauthor"]}` + "\n" + `{"kind":"group","id":"staff"}`)

		refused(t, w.try("creator", "submit", unsent), 403, "topic_members_create")
		refused(t, w.try("creator", "accept", submitted), 403, "topic_members_create")
		refused(t, w.try("stranger", "accept", transfer), 403, "topic_members_create")
		for id, by := range map[string]string{toOwner: "creator", toCommunity: "curator", moderation: "clerk"} {
			refused(t, w.try(by, "accept", id), 403, "receiver_among")
			refused(t, w.try(by, "decline", id), 403, "receiver_among")
			refused(t, w.patch(by, id, `{"reviewers":[{"user":"reviewer"}]}`), 403, "receiver_among")
		}
		assert.Nil(t, w.show("creator", toOwner).Expanded.CreatedBy["email"], "they no longer decide")

		w.act("creator", "delete", unsent)
		w.act("creator", "cancel", submitted)
		w.act("stranger", "decline", transfer)
		w.act("reader", "cancel", toOwner)
		w.act("system", "accept", toCommunity)
	})
}

func TestARequestFromBeforeTheRulesCannotBeAcceptedAgainstThem(t *testing.T) {
	each(t, "record-deletion: {topic_members_create: false, receiver_among: []}", func(t *testing.T, w *world) {
		id := w.create("stranger", valid("record-deletion", "user:stranger", "record:paper"))
		w.declare("")
		refused(t, w.try("stranger", "accept", id), 403, "topic_members_create")
		w.act("system", "decline", id)
	})
}

func TestOneSubmissionIsOpenForEachRecordAndCommunity(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		earlier := w.create("coauthor", submission()) // as if from before the rule
		w.declare("")
		refused(t, w.tryCreate("creator", submission()), 400, "one_open")
		unsent := w.create("creator", draft(submission()))
		refused(t, w.try("creator", "submit", unsent), 400, earlier)
		w.create("creator", ask("community-inclusion", "community:physics", "record:paper"))
		w.create("creator", ask("community-submission", "community:biology", "record:paper"))

		w.act("owner", "decline", earlier)
		owners := []string{"creator", "coauthor"}
		assert.Len(t, race(t, 6, func(i int) error { return w.tryCreate(owners[i%2], submission()) }), 1)
	})
}

func TestStaffDecideWhatHasNoReceiverWhicheverGroupTheyAre(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.titled("open", "creator", valid("record-deletion", "", "record:paper"))
		w.titled("draft", "creator", draft(valid("quota-increase", "", "record:paper")))
		w.titled("other", "creator", submission())
		assert.Equal(t, "open", w.titles("clerk", request.Search{}))
		assert.Equal(t, "open", w.titles("clerk", request.Search{Scope: request.Waiting}))
		assert.Equal(t, "open", w.titles("clerk", request.Search{Q: "dark"}))

		w.Staff = notify.Ref{}
		assert.False(t, w.mayRead("clerk", id))
		refused(t, w.tryCreate("clerk", valid("user-moderation", "", "user:reader")), 403, "DOCKET_STAFF_GROUP")
		w.Staff = ref("group:editors")
		assert.Empty(t, w.titles("clerk", request.Search{}))
		assert.Equal(t, "other open", w.titles("grouped", request.Search{Scope: request.Waiting}))
		w.act("grouped", "accept", id)
	})
}

func TestOnlyTheInvitingSideChangesTheDeadline(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(moreRecords)
		invitation := with(ask("community-invitation", "user:stranger", "community:physics"), notify.Object{"role": "owner"})
		for inviter, in := range map[string]request.New{
			"owner": invitation, "creator": ask("ownership-transfer", "user:stranger", "record:paper"),
			"manager":  from("community:physics", ask("subcommunity-invitation", "community:club", "")),
			"coauthor": ask("submission-approval", "user:stranger", "submission:manuscript"),
		} {
			in.ExpiresAt.Time = w.now.Add(day)
			id := w.create(inviter, in)
			for _, at := range []string{`null`, `"2099-01-01"`, `"2030-01-01T13:00:00Z"`} {
				refused(t, w.patch("stranger", id, `{"expires_at":`+at+`}`), 403, "deadline_by")
			}
			require.NoError(t, w.patch("stranger", id, `{"expires_at":"2030-01-02T12:00:00Z"}`), "as it was")
			if inviter == "owner" {
				refused(t, w.patch("manager", id, `{"expires_at":null}`), 403, "stronger than your own")
			}
			require.NoError(t, w.patch(inviter, id, `{"expires_at":null}`))
			assert.Nil(t, w.stored(id).ExpiresAt)
		}
		require.NoError(t, w.patch("curator", w.create("creator", submission()), `{"expires_at":"2099-01-01"}`))
	})
}

func TestEditsAreLoggedAndAStaleAcceptIsRefused(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", draft(submission()))
		require.NoError(t, w.patch("creator", id, `{"description":"First"}`))
		w.act("creator", "submit", id)
		require.NoError(t, w.patch("creator", id, `{"description":"Second"}`))
		seen := request.Target{ID: id, Revision: w.stored(id).Revision}
		require.NoError(t, w.patch("creator", id, `{"title":"A <b>","description":"Second","expires_at":"2031-01-01T00:00:00Z"}`))
		require.NoError(t, w.patch("creator", id, `{"title":"A <b>"}`))
		assert.Len(t, w.timeline(id), 2, "a draft's edit and a repeat log nothing")

		_, err := w.Act(w.ctx, w.as("curator"), seen, "accept", nil)
		refused(t, err, 412, "It has changed")
		edits, err := w.EditsSince(w.ctx, w.as("curator"), seen)
		require.NoError(t, err)
		require.Len(t, edits, 1)
		assert.Equal(t, []string{"title", "expires_at"}, edits[0].Payload.Fields)
		assert.Equal(t, "<p>Title: <del>Dark matter</del> → <ins>A &lt;b&gt;</ins></p><p>Deadline: <del>(none)</del> → <ins>1 Jan 2031, 00:00:00 UTC</ins></p>", edits[0].Payload.Content)
	})
}

func TestARequestInADroppedStatusCanBeCancelledAndExpired(t *testing.T) {
	const loan = "loan: {creator: [user], receiver: [user], actions: {cancel: {from: [submitted]}"
	each(t, loan+", hold: {by: [receiver], from: [submitted], to: on_hold}}}", func(t *testing.T, w *world) {
		var ids []string
		for range 4 {
			in := ask("loan", "user:owner", "")
			in.ExpiresAt.Time = w.now.Add(day)
			ids = append(ids, w.create("creator", in))
			w.act("owner", "hold", ids[len(ids)-1])
		}
		refused(t, w.try("creator", "cancel", ids[0]), 400, "on_hold")
		w.declare(loan + "}}")
		assert.Contains(t, w.show("creator", ids[0]).Links.Actions, "cancel")
		refused(t, w.try("owner", "accept", ids[0]), 400, "on_hold")
		refused(t, w.try("owner", "cancel", ids[0]), 403, "may not cancel")
		w.act("creator", "cancel", ids[0])
		w.act("system", "cancel", ids[1])
		w.act("system", "expire", ids[2])
		w.tickAt(w.now.Add(day), ids[3])
		assert.Equal(t, "expired", w.stored(ids[3]).Status)
		refused(t, w.try("system", "cancel", ids[3]), 400, "expired")
	})
}

func TestAMistakeInARuleIsNamed(t *testing.T) {
	for declared, saying := range map[string]string{
		"receiver_among: [owners]": `"owners" is not one of topic_members, topic_communities, staff`,
		"topic_among: [reviewer]":  `"reviewer" is not one of creator, receiver`,
		"deadline_by: []":          "deadline_by must list",
	} {
		_, err := loadTypes("record-claim: {" + declared + "}")
		require.ErrorContains(t, err, saying)
	}
}
