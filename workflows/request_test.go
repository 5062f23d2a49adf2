package workflows_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/workflows"
)

// notices returns when each notification about a request was made, oldest first.
func (w *world) notices(id string) (notices []string) {
	list, err := w.Store.FindNotifications(w.t.Context(), models.NotificationQuery{RequestID: id}, models.Page{Number: 1, Size: 50})
	require.NoError(w.t, err)
	for _, n := range list.Rows {
		notices = append([]string{n.Type + " after " + since(n.CreatedAt).String()}, notices...)
	}
	return notices
}

func TestAnUnansweredRequestRemindsTwiceAndExpires(t *testing.T) {
	w := newWorld(t)
	id := w.offer()
	env := w.env
	env.RegisterDelayedCallback(func() {
		var state workflows.RequestState
		answer, err := env.QueryWorkflow(workflows.QueryState)
		require.NoError(t, err)
		require.NoError(t, answer.Get(&state))
		assert.Equal(t, "submitted", state.Status)
		assert.Equal(t, request.Remind, state.Due)
		assert.Equal(t, 23*day, since(state.DueAt))
	}, day)
	w.run(models.WorkRequest, id)

	assert.Equal(t, []string{
		"ownership-transfer.submit after 0s", "ownership-transfer.remind after 552h0m0s",
		"ownership-transfer.remind after 696h0m0s", "ownership-transfer.expire after 720h0m0s",
	}, w.notices(id))
	r, err := w.Store.Request(t.Context(), id)
	require.NoError(t, err)
	assert.Equal(t, models.StatusExpired, r.Status)
}

func TestChangingTheExpiryMovesTheTimerAndRepeatedSignalsDoNothing(t *testing.T) {
	w := newWorld(t)
	id, env := w.offer(), w.env
	env.RegisterDelayedCallback(func() {
		patch := request.Patch{ExpiresAt: input.Given(input.Time{Time: start.Add(5 * day)})}
		r, err := w.Requests.Update(t.Context(), w.as("1"), request.Target{ID: id}, patch)
		require.NoError(t, err)
		for _, revision := range []int{r.Revision, r.Revision, r.Revision - 1} {
			env.SignalWorkflow(workflows.SignalChanged, workflows.Change{Revision: revision})
		}
	}, 2*day)
	w.run(models.WorkRequest, id)

	assert.Equal(t, []string{
		"ownership-transfer.submit after 0s", "ownership-transfer.remind after 96h0m0s", "ownership-transfer.expire after 120h0m0s",
	}, w.notices(id))
}

func TestAFreshRunConvergesFromTheRow(t *testing.T) {
	w := newWorld(t)
	id := w.offer()
	w.renew(start.Add(40 * day)) // Temporal was gone meanwhile
	w.run(models.WorkRequest, id)

	assert.Equal(t, []string{"ownership-transfer.submit after 0s", "ownership-transfer.expire after 960h0m0s"}, w.notices(id))
	assert.WithinDuration(t, start.Add(40*day), w.env.Now(), time.Minute)
}
