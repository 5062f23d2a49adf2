package request_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
)

func (w *world) report(name, id, check string, report request.CheckReport) error {
	_, err := w.ReportCheck(w.ctx, w.as(name), request.Target{ID: id}, check, report)
	return err
}

func (w *world) pass(id, check string) {
	w.t.Helper()
	require.NoError(w.t, w.report("system", id, check, request.CheckReport{Status: "success"}))
}

func (w *world) tryChanges(name, id string) error {
	_, err := w.Act(w.ctx, w.as(name), request.Target{ID: id}, "request-changes", new(request.TextComment("Add a licence")))
	return err
}

func (w *world) offered(name, id string) []string {
	return slices.Sorted(maps.Keys(w.show(name, id).Links.Actions))
}

func (w *world) waitingFor(name string) []string {
	_, ids := w.find(name, request.Search{Scope: request.Waiting})
	return ids
}

func TestAskingForChangesPassesTheTurn(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		assert.Equal(t, []string{"accept", "decline", "request-changes"}, w.offered("curator", id))
		refused(t, w.try("curator", "request-changes", id), 400, "needs a comment")
		refused(t, w.try("creator", "resubmit", id), 400, "waits on its receiver")
		refused(t, w.tryChanges("creator", id), 403, "Permission denied")

		require.NoError(t, w.tryChanges("curator", id))
		view := w.show("creator", id)
		assert.Equal(t, "submitted creator", view.Status+" "+string(*view.WaitingOn))
		assert.Equal(t, []string{"cancel", "resubmit"}, w.offered("creator", id))
		assert.Equal(t, [][]string{{id}, nil, nil}, [][]string{w.waitingFor("creator"), w.waitingFor("curator"), w.waitingFor("coauthor")})
		refused(t, w.tryChanges("owner", id), 400, "waits on its creator")
		refused(t, w.try("curator", "resubmit", id), 403, "Permission denied")

		w.act("creator", "resubmit", id)
		assert.Equal(t, [][]string{nil, {id}}, [][]string{w.waitingFor("creator"), w.waitingFor("curator")})
		require.NoError(t, w.tryChanges("curator", id))
		w.act("curator", "decline", id)
		assert.Nil(t, w.show("creator", id).WaitingOn)
		assert.Empty(t, w.waitingFor("creator"))

		approval := w.create("creator", ask("submission-approval", "user:reader", "submission:manuscript"))
		w.act("reader", "request-changes", approval)
		assert.Equal(t, []string{approval}, w.waitingFor("coauthor"))
		w.act("coauthor", "submit", approval)
		assert.Equal(t, [][]string{nil, {approval}}, [][]string{w.waitingFor("coauthor"), w.waitingFor("reader")})
	})
}

func TestARequiredCheckHoldsBackEveryAccept(t *testing.T) {
	each(t, "community-submission: {required_checks: [licence, virus scan]}", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		for _, name := range []string{"creator", "owner", "admin"} {
			refused(t, w.report(name, id, "licence", request.CheckReport{Status: "success"}), 403, "only the host")
		}
		refused(t, w.report("system", id, "licence", request.CheckReport{Status: "passed"}), 400, "status")
		refused(t, w.report("system", id, "licence", request.CheckReport{Status: "success", URL: "javascript:alert(1)"}), 400, "url")
		refused(t, w.report("system", id, " ", request.CheckReport{Status: "success"}), 400, "name")
		require.NoError(t, w.report("system", id, "Licence", request.CheckReport{Status: "failure", Summary: "None"}))
		require.NoError(t, w.report("system", id, "style", request.CheckReport{Status: "failure"}))
		for _, name := range []string{"curator", "system"} {
			refused(t, w.try(name, "accept", id), 400, ": Licence (failure), virus scan (pending).")
		}
		assert.NotContains(t, w.offered("curator", id), "accept")

		checked := w.stored(id).Revision
		for range 2 {
			w.pass(id, "licence")
		}
		assert.Equal(t, checked+1, w.stored(id).Revision, "a repeat changes nothing")
		require.NoError(t, w.report("system", id, "virus scan", request.CheckReport{Status: "success", RevisionID: checked}))
		assert.Contains(t, w.offered("curator", id), "accept")

		require.NoError(t, w.patch("creator", id, `{"description":"Now with a virus"}`))
		refused(t, w.report("system", id, "licence", request.CheckReport{Status: "success", RevisionID: checked}), 409, "Run the check again")
		refused(t, w.try("curator", "accept", id), 400, "licence (pending), virus scan (pending)")
		w.pass(id, "licence")
		w.pass(id, "virus scan")
		w.act("curator", "accept", id)
		refused(t, w.report("system", id, "licence", request.CheckReport{Status: "failure"}), 403, "accepted")
	})
}

func TestAnAcceptNeedsDifferentDecidersWhoAreNotTheCreator(t *testing.T) {
	each(t, "community-submission: {approvals: 2}\nquota-increase: {approvals: 2}", func(t *testing.T, w *world) {
		w.put(`{"kind":"record","id":"own","owners":["manager"]}`)
		id := w.create("manager", ask("community-submission", "community:physics", "record:own"))
		assert.Equal(t, []string{"approve", "decline", "request-changes"}, w.offered("curator", id))
		refused(t, w.try("manager", "approve", id), 403, "creator cannot")
		refused(t, w.try("system", "approve", id), 403, "a person's")
		refused(t, w.try("system", "accept", id), 400, "2 different deciders")
		w.act("curator", "approve", id)
		refused(t, w.try("curator", "approve", id), 400, "already")
		for _, name := range []string{"curator", "manager"} {
			refused(t, w.try(name, "accept", id), 400, "2 different deciders")
		}
		assert.Equal(t, []string{id}, w.waitingFor("owner"))
		w.act("owner", "accept", id)
		view := w.show("manager", id)
		assert.Equal(t, []string{"curator", "owner"}, []string{view.Approvals[0].User, view.Approvals[1].User})

		refused(t, w.tryCreate("creator", valid("quota-increase", "user:clerk", "record:paper")), 400, "cannot go to one person")
		plain := w.create("creator", ask("community-inclusion", "community:physics", "record:paper"))
		refused(t, w.try("curator", "approve", plain), 400, "needs no approvals")
	})
}

func TestOnlyAChangeOfContentVoidsApprovalsAndChecks(t *testing.T) {
	each(t, "community-submission: {approvals: 2}", func(t *testing.T, w *world) {
		patch := func(name, body string) func(string) {
			return func(id string) { require.NoError(t, w.patch(name, id, body)) }
		}
		for change, c := range map[string]struct {
			voids bool
			do    func(id string)
		}{
			"title": {true, patch("creator", `{"title":"Other"}`)}, "description": {true, patch("owner", `{"description":"Other"}`)},
			"the same title": {false, patch("creator", `{"title":"Dark matter"}`)}, "deadline": {false, patch("creator", `{"expires_at":"2031-01-01"}`)},
			"labels": {false, patch("owner", `{"labels":["x"],"assignees":[{"user":"owner"}]}`)},
			"resubmit": {true, func(id string) {
				require.NoError(t, w.tryChanges("owner", id))
				w.act("creator", "resubmit", id)
			}},
		} {
			id := w.create("creator", submission())
			w.pass(id, "licence")
			w.act("curator", "approve", id)
			c.do(id)
			r := w.stored(id)
			assert.Equal(t, []bool{c.voids, c.voids, c.voids}, []bool{len(r.Approvals) == 0, len(r.Checks) == 0, slices.Contains(w.logged(id), "voided")}, change)
		}
		w.put(`{"kind":"record","id":"other","metadata":{"title":"Dark matter"},"owners":["creator"]}`)
		id := w.create("creator", draft(submission()))
		w.pass(id, "licence")
		require.NoError(t, w.patch("creator", id, `{"topic":{"record":"other"}}`))
		assert.Empty(t, w.stored(id).Checks, "a draft cannot carry one record's checks to another")
	})
}

func TestACommunityRaisesTheApprovalsAndACuratorCannotLowerThem(t *testing.T) {
	each(t, "community-inclusion: {approvals: 2}", func(t *testing.T, w *world) {
		earlier := w.create("creator", submission())
		refused(t, w.tryDesk("curator", `{"approvals":{"community-submission":2}}`), 403, "owners and managers")
		for body, saying := range map[string]string{
			`{"community-inclusion":1}`: "only raise", `{"community-submission":5}`: "Only 4", `{"ownership-transfer":2}`: "not a type", `{"community-submission":0}`: "only raise",
		} {
			refused(t, w.tryDesk("manager", `{"approvals":`+body+`}`), 400, saying)
		}
		require.NoError(t, w.tryDesk("manager", `{"approvals":{"community-submission":2}}`))
		require.NoError(t, w.tryDesk("curator", `{"approvals":{"community-submission":2},"labels":[]}`))
		refused(t, w.tryDesk("curator", `{"approvals":null}`), 403, "owners and managers")
		for _, id := range []string{earlier, w.create("creator", submission())} {
			assert.Equal(t, 2, w.show("creator", id).ApprovalsRequired)
			refused(t, w.try("curator", "accept", id), 400, "2 different deciders")
		}
		require.NoError(t, w.tryDesk("owner", `{"approvals":{"community-submission":1}}`))
		w.act("curator", "accept", earlier)
		assert.Equal(t, []string{"approvals_lowered", "accepted"}, w.logged(earlier))
	})
}

func TestTheRuleWaitsForChecksAndApprovals(t *testing.T) {
	const declared = "community-submission: {auto_accept: \"title == 'Dark matter'\", required_checks: [licence]}"
	each(t, declared, func(t *testing.T, w *world) {
		status := func(id string) string { return w.stored(id).Status }
		checkedFirst := w.create("creator", draft(submission()))
		w.pass(checkedFirst, "licence")
		w.act("creator", "submit", checkedFirst)
		assert.Equal(t, "accepted", status(checkedFirst))

		waits, edited, returned := w.create("creator", submission()), w.create("creator", submission()), w.create("creator", submission())
		assert.Equal(t, "submitted", status(waits))
		require.NoError(t, w.patch("creator", edited, `{"title":"Something else"}`))
		require.NoError(t, w.tryChanges("curator", returned))
		w.act("creator", "resubmit", returned)
		for _, id := range []string{waits, edited, returned} {
			w.pass(id, "licence")
		}
		assert.Equal(t, []string{"accepted", "submitted", "submitted"}, []string{status(waits), status(edited), status(returned)})
		assert.Equal(t, []string{"community-submission.submit", "community-submission.accept"}, w.notified(waits, ""))

		require.NoError(t, w.tryDesk("owner", `{"approvals":{"community-submission":2}}`))
		id := w.create("creator", submission())
		w.pass(id, "licence")
		w.act("curator", "approve", id)
		assert.Equal(t, "submitted", status(id), "the rule is no decider")
		w.act("owner", "approve", id)
		assert.Equal(t, "accepted", status(id))
	})
}

func TestMistakesInTheDesksKeysAreRefusedAtTheStart(t *testing.T) {
	for declared, saying := range map[string]string{
		"community-submission: {approvals: 0}": "from 1 to 10",
		"ownership-transfer: {approvals: 2}":   "several deciders",
		"community-submission: {approvals: 2, actions: {approve: {by: [receiver], from: [submitted]}}}":   "one of its own",
		"community-submission: {required_checks: ['']}":                                                   "required_checks",
		"community-submission: {actions: {ask: {by: [receiver], from: [submitted], waits_on: reviewer}}}": "creator or receiver",
	} {
		_, err := loadTypes(declared)
		assert.ErrorContains(t, err, saying)
	}
}

func TestActionsThatASiteNamedBeforeKeepTheirMeaning(t *testing.T) {
	const declared = `
community-submission:
  actions:
    approve: {by: [reviewer, receiver], from: [submitted]}
    request-changes: {by: [receiver], from: [submitted], to: returned}
    resubmit: {by: [creator], from: [returned], to: submitted}`
	each(t, declared, func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		for _, step := range [][2]string{{"curator", "approve"}, {"curator", "approve"}, {"curator", "request-changes"}, {"creator", "resubmit"}, {"curator", "accept"}} {
			w.act(step[0], step[1], id)
		}
		assert.Contains(t, w.notified(id, ""), "community-submission.approve")
	})
}
