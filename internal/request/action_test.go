package request_test

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// A letter says what an action does: T takes it, n finds it not possible now
// (400), and - is denied (403). The columns are the actions, in this order.
var (
	actions  = []string{"submit", "delete", "accept", "decline", "cancel", "expire"}
	leadsTo  = []string{"submitted", "deleted", "accepted", "declined", "cancelled", "expired"}
	expected = map[string]struct{ draft, submitted, closed string }{
		"creator":  {"TT--n-", "nn--T-", "nn--n-"},
		"owner":    {"------", "--TT--", "--nn--"},
		"manager":  {"------", "--TT--", "--nn--"},
		"curator":  {"------", "--TT--", "--nn--"},
		"grouped":  {"------", "--TT--", "--nn--"},
		"reader":   {"------", "------", "------"},
		"coauthor": {"------", "------", "------"},
		"reviewer": {"------", "------", "------"},
		"stranger": {"------", "------", "------"},
		"admin":    {"-T----", "-n----", "-n----"},
		"system":   {"TTnnnn", "nnTTTT", "nnnnnn"},
	}
)

func (w *world) submissionThatIs(status string) string {
	if status == "created" {
		return w.create("creator", draft(submission()))
	}
	id := w.create("creator", submission())
	require.NoError(w.t, w.patch("owner", id, `{"reviewers":[{"user":"reviewer"}]}`))
	if status != "submitted" {
		w.act("system", actions[slices.Index(leadsTo, status)], id)
	}
	return id
}

func TestEveryStatusActionAndRole(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		for _, status := range []string{"created", "submitted", "accepted", "declined", "cancelled", "expired"} {
			id := w.submissionThatIs(status)
			for role, rows := range expected {
				row, readers := rows.closed, "creator owner manager curator grouped coauthor reviewer admin system"
				switch status {
				case "created":
					row, readers = rows.draft, "creator admin system"
				case "submitted":
					row = rows.submitted
				}
				assert.Equal(t, slices.Contains(strings.Fields(readers), role), w.mayRead(role, id), "%s reads one that is %s", role, status)
				offered := w.show(role, id).Links.Actions
				for i, action := range actions {
					what := []any{"%s: %s while %s", role, action, status}
					assert.Equal(t, row[i] == 'T' && action != "delete", offered[action] != "", what...)
					require.Equal(t, map[byte]int{'T': 200, 'n': 400, '-': 403}[row[i]], statusOf(w.try(role, action, id)), what...)
					if row[i] == 'T' {
						assert.Equal(t, leadsTo[i], w.state(id).Status, what...)
						id = w.submissionThatIs(status)
					}
				}
			}
			assert.Equal(t, status, w.stored(id).Status)
			refused(t, w.try("system", "reopen", id), 400, "no action")
			refused(t, w.try("system", "create", id), 400, "already been created")
		}
	})
}

// race runs calls at once, and returns the indexes of those that won.
func race(t *testing.T, n int, call func(i int) error) (winners []int) {
	t.Helper()
	errs := make([]error, n)
	var all sync.WaitGroup
	for i := range errs {
		all.Go(func() { errs[i] = call(i) })
	}
	all.Wait()
	for i, err := range errs {
		if err == nil {
			winners = append(winners, i)
		} else {
			assert.Equal(t, 400, statusOf(err), "%v", err)
		}
	}
	return winners
}

func TestOfRacingActionsExactlyOneWins(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		for range 5 {
			id := w.create("creator", submission())
			winners := race(t, 8, func(i int) error { return w.try("system", actions[2+i%4], id) })
			require.Len(t, winners, 1)
			assert.Equal(t, leadsTo[2+winners[0]%4], w.stored(id).Status)
			assert.Len(t, w.timeline(id), 1)
			assert.Equal(t, []string{"community-submission.submit", "community-submission." + actions[2+winners[0]%4]}, w.notified(id, ""))
		}
	})
}

func TestADuplicateIsRefusedUntilTheFirstIsClosed(t *testing.T) {
	each(t, "record-claim: {receiver_among: []}", func(t *testing.T, w *world) {
		claim := ask("record-claim", "user:owner", "record:paper")
		require.Len(t, race(t, 6, func(int) error { return w.tryCreate("stranger", claim) }), 1)
		_, ids := w.find("stranger", request.Search{})
		refused(t, w.tryCreate("stranger", claim), 400, ids[0])
		w.create("reader", claim)

		other := w.create("stranger", draft(ask("record-claim", "user:manager", "record:paper")))
		refused(t, w.patch("stranger", other, `{"receiver":{"user":"owner"}}`), 400, "duplicate")
		w.act("owner", "decline", ids[0])
		w.create("stranger", claim)
	})
}

func TestTheHostsCheckAndEffectSurroundAnAccept(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		w.host.answer = fault.Invalid("The draft is not valid.")
		refused(t, w.try("creator", "accept", id), 403, "may not accept")
		refused(t, w.try("owner", "accept", id), 400, "The draft is not valid.")
		assert.Equal(t, []notify.Ref{notify.User("owner")}, w.host.asked)
		assert.Equal(t, 1, w.stored(id).Revision)

		w.host.answer, w.host.effect = nil, true
		w.act("owner", "accept", id)
		for _, effect := range []string{"pending", "failed"} {
			require.NoError(t, w.SettleEffect(w.ctx, id, effect))
			assert.Equal(t, effect, w.show("creator", id).Effect.Status)
			assert.Equal(t, effect == "failed", w.state(id).Finished)
			assert.Equal(t, []string{"community-submission.accept"}, w.notified(id, "held"))
		}
		require.NoError(t, w.SettleEffect(w.ctx, id, "done"))
		assert.Equal(t, []string{"community-submission.submit", "request.effect", "community-submission.accept"}, w.notified(id, "pending"))
		w.now = w.now.Add(time.Minute)
		started, err := w.Store.ClaimOutbox(w.ctx, models.WorkNotification, 10, 0)
		require.NoError(t, err)
		assert.Len(t, started, 3)

		declined := w.create("creator", submission())
		w.act("owner", "decline", declined)
		assert.Equal(t, []string{"community-submission.submit", "request.effect", "community-submission.decline"}, w.notified(declined, "pending"))
	})
}

func TestARefusedActionLeavesNoTrace(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		_, err := w.Act(w.ctx, w.as("owner"), request.Target{ID: id, Revision: 7}, "decline", nil)
		refused(t, err, 412, "revision 7")
		w.OnChange = append(w.OnChange, func(context.Context, request.Change) error { return fault.Invalid("Not today.") })
		_, err = w.Act(w.ctx, w.as("owner"), request.Target{ID: id, Revision: 1}, "decline", &request.Comment{Content: "Sorry"})
		refused(t, err, 400, "Not today.")
		assert.Equal(t, "submitted", w.stored(id).Status)
		assert.Empty(t, w.timeline(id))
		assert.Len(t, w.notified(id, ""), 1)
	})
}

const rules = `
quota-increase: {auto_accept: "to_number(payload.quota_size) <= ` + "`10`" + ` && created_by.username == 'creator'"}
community-membership-request: {auto_accept: "ends_with(created_by.email, '@example.org')"}
`

func TestARuleAcceptsAtOnceUnlessTheHostRefuses(t *testing.T) {
	each(t, rules, func(t *testing.T, w *world) {
		quota := func(size string) string {
			return w.create("creator", with(ask("quota-increase", "", "record:paper"), notify.Object{"quota_size": size}))
		}
		small := quota("5")
		assert.Equal(t, "accepted", w.stored(small).Status)
		assert.Equal(t, notify.System, w.timeline(small)[0].CreatedBy)
		assert.Empty(t, w.notified(small, ""))
		assert.Equal(t, "submitted", w.stored(quota("50")).Status)

		join := ask("community-membership-request", "community:physics", "")
		assert.Equal(t, "accepted", w.stored(w.create("stranger", join)).Status)
		assert.Equal(t, "submitted", w.stored(w.create("coauthor", with(join, notify.Object{"role": "owner"}))).Status)

		w.host.answer = fault.New(503, "The host is down.")
		assert.Equal(t, []string{"quota-increase.submit"}, w.notified(quota("5"), ""))
	})
}

func TestAcceptingAnInvitationOrMembershipRequestJoins(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		invite := func(user, role string) request.New {
			return with(ask("community-invitation", user, "community:physics"), notify.Object{"role": role})
		}
		refused(t, w.tryCreate("curator", invite("user:stranger", "reader")), 403, "in the name of community:physics")
		refused(t, w.tryCreate("manager", invite("user:stranger", "owner")), 403, "stronger than your own")
		refused(t, w.tryCreate("manager", invite("user:reader", "curator")), 400, "already a member")
		queued, id := w.create("creator", submission()), w.create("manager", invite("user:stranger", "curator"))
		assert.False(t, w.mayRead("stranger", queued))
		w.act("stranger", "accept", id)
		w.act("stranger", "accept", queued)

		id = w.create("coauthor", with(ask("community-membership-request", "community:physics", ""), notify.Object{"role": "owner"}))
		refused(t, w.try("manager", "accept", id), 403, "stronger than your own")
		require.Error(t, w.Directory.Belongs(w.ctx, ref("user:coauthor"), ref("community:physics")))
		w.act("owner", "accept", id)
		require.NoError(t, w.Directory.Belongs(w.ctx, ref("user:coauthor"), ref("community:physics"), "owner"))
	})
}

func TestAnExtraActionLeadsToAStatusOfItsOwn(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", ask("submission-approval", "user:owner", "submission:manuscript"))
		_, err := w.Act(w.ctx, w.as("owner"), request.Target{ID: id}, "request-changes", new(request.TextComment("1 < 2")))
		require.NoError(t, err)
		assert.True(t, w.show("owner", id).IsOpen)
		assert.Equal(t, "<p>1 &lt; 2</p>", w.show("owner", id).LastReply.Payload.Content)
		assert.ElementsMatch(t, []string{"submit", "cancel"}, slices.Collect(maps.Keys(w.show("coauthor", id).Links.Actions)))
		refused(t, w.try("owner", "accept", id), 400, "changes_requested")
		w.act("coauthor", "submit", id)
		w.act("owner", "accept", id)
		assert.Equal(t, []string{
			"SUBMISSION_APPROVAL_REQUESTED", "SUBMISSION_CHANGES_REQUESTED", "SUBMISSION_APPROVAL_REQUESTED", "SUBMISSION_SUBMISSION_SUCCESS",
		}, w.notified(id, ""))
	})
}

func TestDeletingAPartyClosesItsRequestsAndLeavesAGhost(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		for field, party := range []string{"user:creator", "community:physics", "record:paper"} {
			w.put(entities + `{"kind":"user","id":"creator"}`)
			unsent, open, done := w.submissionThatIs("created"), w.submissionThatIs("submitted"), w.submissionThatIs("accepted")
			unrelated := w.create("stranger", with(ask("record-deletion", "", ""), notify.Object{"reason": party}))
			require.NoError(t, w.Directory.Delete(w.ctx, ref(party)))

			assert.Equal(t, request.State{Status: "deleted", Finished: true}, w.state(unsent))
			assert.Equal(t, models.StatusCancelled, w.stored(open).Status)
			last := w.timeline(open)[1]
			assert.Equal(t, notify.System, last.CreatedBy)
			assert.Equal(t, "The "+ref(party).Kind+" was deleted.", last.Payload.Content)
			view := w.show("reviewer", done)
			assert.Equal(t, "accepted", view.Status)
			assert.Equal(t, true, []notify.Object{view.Expanded.CreatedBy, view.Expanded.Receiver, view.Expanded.Topic}[field]["is_ghost"])
			w.act("stranger", "cancel", unrelated)
		}
	})
}

func TestNoRequestStaysOpenOnARecordDeletedMeanwhile(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		for range 5 {
			w.put(entities)
			race(t, 7, func(i int) error {
				if i == 3 {
					return w.Directory.Delete(w.ctx, ref("record:paper"))
				}
				return w.tryCreate("creator", submission())
			})
			assert.Empty(t, w.titles("system", request.Search{IsOpen: new(true)}))
		}
	})
}

func TestPeopleWhoJoinAtOnceAllBecomeMembers(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		var ids []string
		for _, name := range users[1:6] {
			ids = append(ids, w.create(name, ask("community-membership-request", "community:biology", "")))
		}
		require.Len(t, race(t, len(ids), func(i int) error { return w.try("creator", "accept", ids[i]) }), len(ids))
		members, err := w.Store.Users(w.ctx, ref("community:biology"), []string{"reader"}, notify.Ref{}, 10)
		require.NoError(t, err)
		assert.Len(t, members, len(ids))
	})
}
