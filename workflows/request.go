package workflows

import (
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
	"github.com/docket-project/docket/internal/request"
)

// RequestState is the answer to a request workflow's query.
type RequestState = request.State

// Request is the life of a request.
//
// It begins as a draft, or is submitted at once. While it is open, people act on
// it. Each action arrives as a signal of its own name (submit, comment, accept),
// which says who took it, which notifications it started, and how the request
// then stands. If nobody decides, the receiver is reminded, and in the end the
// request expires. Once it is closed, the host may carry the outcome out; the
// signal effect says how that went. Then it is over.
func Request(ctx workflow.Context, id string) (RequestState, error) {
	if fromFirstRelease(ctx) {
		return firstRequest(ctx, id)
	}
	r := &requestRun{id: id}
	if err := workflow.SetQueryHandler(ctx, QueryState, func() (RequestState, error) { return r.state, nil }); err != nil {
		return r.state, err
	}
	err := r.live(ctx)
	return r.state, err
}

type requestRun struct {
	waiter
	id string
	// state is zero until the run knows the request.
	state RequestState
}

func (r *requestRun) live(ctx workflow.Context) error {
	for {
		if err := r.hearActions(ctx); err != nil {
			return err
		}
		if r.state.Finished {
			return nil
		}
		if err := errLongHistory(ctx, r.id); err != nil {
			return err
		}
		r.setTimer(ctx, r.state.DueAt, r.state.Due)
		due, err := r.await(ctx)
		switch {
		case err != nil:
		case !due: // someone acted first
		case r.state.Due == request.Remind:
			err = r.take(ctx, activities.RemindRequest)
		case r.state.Due == request.Expire:
			err = r.take(ctx, activities.ExpireRequest)
		default: // a guest never confirmed their address
			err = r.take(ctx, activities.DeleteDraft)
		}
		if err != nil {
			return err
		}
	}
}

// hearActions follows the actions that have been signalled. They say enough,
// unless this run did not see the request begin, or is only told that something
// changed. Then it asks the database, which decides.
func (r *requestRun) hearActions(ctx workflow.Context) error {
	for {
		steps, mustRead := signals(ctx), false
		known := r.state.Status != "" || slices.ContainsFunc(steps, request.Step.First)
		for _, step := range steps {
			switch {
			case step.Action == "" || !known:
				mustRead = mustRead || step.Revision == 0 || step.Revision > r.state.Revision
			case step.Revision > r.state.Revision:
				r.state = step.State
			}
		}
		if !mustRead && r.state.Status != "" {
			return show(ctx, attribute{AttributeRequest, r.id}, attribute{AttributeType, r.state.Type}, attribute{AttributeStatus, r.state.Status})
		}
		state, err := result[RequestState](ctx, inTask(ctx, activities.ReadRequest, r.id))
		if err != nil {
			return err
		}
		if r.state = state; len(state.Notifications) > 0 { // left by the first release
			if err := inTask(ctx, activities.StartNotifications, state.Notifications).Get(ctx, nil); err != nil {
				return err
			}
		}
	}
}

// take has the clock's action taken, if the row still says that it is due.
func (r *requestRun) take(ctx workflow.Context, activity string) error {
	step, err := result[request.Step](ctx, onQueue(ctx, activity, r.id))
	if err == nil {
		r.state = step.State
	}
	return err
}
