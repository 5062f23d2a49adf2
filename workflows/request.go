package workflows

import (
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
	"github.com/docket-project/docket/internal/request"
)

// RequestState is the answer to a request workflow's query.
type RequestState = request.State

// Request follows a request from its creation until it is closed and the host's
// effect is settled. Each action signals it with the new revision.
func Request(ctx workflow.Context, id string) (RequestState, error) {
	r := &requestRun{id: id, waiter: newWaiter(ctx)}
	if err := workflow.SetQueryHandler(ctx, QueryState, func() (RequestState, error) { return r.state, nil }); err != nil {
		return r.state, err
	}
	err := r.run(ctx)
	return r.state, err
}

type requestRun struct {
	*waiter
	id      string
	state   RequestState
	started []string
}

func (r *requestRun) run(ctx workflow.Context) error {
	for {
		if err := r.read(ctx); err != nil {
			return err
		}
		if err := r.startNotifications(ctx); err != nil {
			return err
		}
		if r.changed(r.state.Revision) {
			continue
		}
		if r.state.Finished {
			return nil
		}
		if workflow.GetInfo(ctx).GetContinueAsNewSuggested() {
			return workflow.NewContinueAsNewError(ctx, Request, r.id)
		}
		due, err := r.wait(ctx, r.state.Revision, r.state.DueAt, r.state.Due)
		if err == nil && due {
			// Reminds or expires, if the row still says so.
			err = quick(ctx, activities.TickRequest, r.id).Get(ctx, nil)
		}
		if err != nil {
			return err
		}
	}
}

func (r *requestRun) read(ctx workflow.Context) error {
	var state RequestState
	if err := quick(ctx, activities.ReadRequest, r.id).Get(ctx, &state); err != nil {
		return err
	}
	r.state = state
	return show(ctx, attribute{AttributeRequest, r.id}, attribute{AttributeType, state.Type}, attribute{AttributeStatus, state.Status})
}

// startNotifications starts those of each transition. The host's effect is one
// of them, and the mail about an accept waits for it. They go through the outbox:
// as children, they would wake this workflow twice each, and double its cost.
func (r *requestRun) startNotifications(ctx workflow.Context) error {
	fresh := slices.DeleteFunc(slices.Clone(r.state.Notifications), func(id string) bool { return slices.Contains(r.started, id) })
	if r.started = r.state.Notifications; len(fresh) == 0 {
		return nil
	}
	return quick(ctx, activities.StartNotifications, fresh).Get(ctx, nil)
}
