package request_test

import (
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func (w *world) tryClaim(name, id string) error {
	_, err := w.Claim(w.ctx, w.as(name), request.Target{ID: id})
	return err
}

func (w *world) assignees(id string) string {
	var names []string
	for _, user := range w.stored(id).Assignees {
		names = append(names, user.ID)
	}
	return strings.Join(names, " ")
}

// logged returns the names of a request's log entries.
func (w *world) logged(id string) (events []string) {
	for _, hit := range w.timeline(id) {
		if hit.Type == models.EventLog {
			events = append(events, hit.Payload.Event)
		}
	}
	return events
}

func TestDecidersAssignAmongDeciders(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		require.NoError(t, w.patch("owner", id, `{"reviewers":[{"user":"reviewer"}]}`))
		for _, name := range strings.Fields("creator coauthor reviewer reader stranger admin") {
			refused(t, w.patch(name, id, `{"assignees":[{"user":"curator"}]}`), 403, "Permission denied")
			refused(t, w.tryClaim(name, id), 403, "Permission denied")
		}
		w.put(`{"kind":"user","id":"manager","active":false}`)
		for _, who := range []string{`"user":"reader"`, `"user":"reviewer"`, `"user":"creator"`, `"user":"nobody"`, `"user":"system"`, `"user":"manager"`, `"group":"editors"`} {
			refused(t, w.patch("curator", id, `{"assignees":[{`+who+`}]}`), 400, "not a user who may decide")
		}
		refused(t, w.tryClaim("system", id), 403, "only a user")

		require.NoError(t, w.patch("curator", id, `{"assignees":[{"user":"owner"},{"user":"grouped"},{"user":"owner"}]}`))
		assert.Equal(t, "grouped owner", w.assignees(id))
		assert.Equal(t, "grouped", w.show("creator", id).Expanded.Assignees[0]["username"])
		revision := w.stored(id).Revision
		require.NoError(t, w.patch("creator", id, `{"assignees":[{"user":"owner"},{"user":"grouped"}],"labels":[]}`), "a client may send back what it read")
		require.NoError(t, w.tryClaim("owner", id))
		refused(t, w.tryClaim("curator", id), 409, "Someone else")
		assert.Equal(t, revision, w.stored(id).Revision)
		assert.Equal(t, []string{"assignees_updated"}, w.logged(id))

		users, err := w.Assignable(w.ctx, w.as("curator"), id)
		require.NoError(t, err)
		assert.Equal(t, []any{"curator", "grouped", "owner"}, []any{users[0]["id"], users[1]["id"], users[2]["id"]})
		assert.Len(t, users, 3)
		users, err = w.Assignable(w.ctx, w.as("creator"), id)
		require.NoError(t, err)
		assert.Empty(t, users)

		w.act("curator", "accept", id)
		refused(t, w.patch("owner", id, `{"assignees":[]}`), 403, "cannot be updated")
		refused(t, w.patch("creator", w.create("creator", draft(submission())), `{"assignees":[{"user":"owner"}]}`), 403, "once it is submitted")
	})
}

func TestOfRacingClaimsOneWins(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		for range 5 {
			id, names := w.create("creator", submission()), []string{"owner", "manager", "curator", "grouped"}
			statuses := make([]int, len(names))
			var claims sync.WaitGroup
			for i, name := range names {
				claims.Go(func() { statuses[i] = statusOf(w.tryClaim(name, id)) })
			}
			claims.Wait()
			require.ElementsMatch(t, []int{200, 409, 409, 409}, statuses)
			assert.Equal(t, names[slices.Index(statuses, 200)], w.assignees(id))
		}
	})
}

func TestLosingTheRoleInAnyWayUnassignsAndDropsTheApproval(t *testing.T) {
	each(t, "community-submission: {approvals: 3}", func(t *testing.T, w *world) {
		const physics = `{"kind":"community","id":"physics","members":[{"user":"owner","role":"owner"},{"group":"editors","role":"curator"},{"user":"curator","role":"%s"}]}`
		for way, lose := range map[string]struct {
			name string
			do   func()
		}{
			"a weaker role":  {"curator", func() { w.put(strings.Replace(physics, "%s", "reader", 1)) }},
			"left the group": {"grouped", func() { w.put(`{"kind":"group","id":"editors","members":[]}`) }},
			"group deleted":  {"grouped", func() { require.NoError(t, w.Directory.Delete(w.ctx, ref("group:editors"))) }},
			"blocked":        {"curator", func() { w.put(`{"kind":"user","id":"curator","active":false}`) }},
			"user deleted":   {"curator", func() { require.NoError(t, w.Directory.Delete(w.ctx, ref("user:curator"))) }},
			"the type's roles": {"curator", func() {
				w.Types["community-submission"].Roles = []string{"owner"}
				require.NoError(t, w.Regrant(w.ctx))
			}},
		} {
			w.Types["community-submission"].Roles = []string{"owner", "curator"}
			w.put(`{"kind":"user","id":"curator"}` + "\n" + entities)
			open, closed := w.create("creator", submission()), w.create("creator", submission())
			for _, id := range []string{open, closed} {
				require.NoError(t, w.patch("owner", id, `{"assignees":[{"user":"owner"},{"user":"`+lose.name+`"}]}`))
				w.act(lose.name, "approve", id)
			}
			w.act("owner", "decline", closed)
			lose.do()
			assert.Equal(t, "owner", w.assignees(open), way)
			assert.Empty(t, w.stored(open).Approvals, way)
			assert.Equal(t, []string{"assignees_updated", "approve", "assignees_updated", "voided"}, w.logged(open), way)
			assert.Len(t, w.stored(closed).Assignees, 2, way)
		}
	})
}

func TestAReviewerWhoDecidesIsUnassignedWithTheirReview(t *testing.T) {
	each(t, "community-submission: {actions: {accept: {by: [receiver, reviewer]}}}", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		require.NoError(t, w.patch("owner", id, `{"reviewers":[{"user":"reviewer"}]}`))
		require.NoError(t, w.tryClaim("reviewer", id))
		require.NoError(t, w.patch("owner", id, `{"reviewers":[],"assignees":[{"user":"reviewer"}]}`))
		assert.Equal(t, []notify.Ref{}, w.stored(id).Assignees)
	})
}
