package workflows

import (
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
)

// This file holds the workflows as the first release ran them. Its runs go on
// here, and its histories replay here, so nothing in it may change.

// memoVersion is a key in the memo of the runs that the relay starts.
const memoVersion = "version"

// fromFirstRelease reports whether the first release began this run. The memo
// spares most runs GetVersion, which costs a write to Temporal's visibility store.
func fromFirstRelease(ctx workflow.Context) bool {
	if _, marked := workflow.GetInfo(ctx).Memo.GetFields()[memoVersion]; marked {
		return false
	}
	return workflow.GetVersion(ctx, "named-steps", workflow.DefaultVersion, 1) == workflow.DefaultVersion
}

// Arrears hands the replays that the first release left to their own workflows.
func Arrears(ctx workflow.Context, ref string) (Progress, error) {
	return takeSteps(ctx, activities.PlanArrears, ref)
}

func firstNotification(ctx workflow.Context, ids []string) (planned Planned, err error) {
	if err := inTask(ctx, activities.PlanDeliveries, ids).Get(ctx, &planned); err != nil {
		return planned, err
	}
	if err := show(ctx, attribute{AttributeRequest, planned.RequestID}, attribute{AttributeType, planned.Type}); err != nil {
		return planned, err
	}
	send := inTask
	if planned.Deliveries > 1000 {
		send = onQueue
	}
	return planned, send(ctx, activities.SendDeliveries).Get(ctx, nil)
}

func firstRequest(ctx workflow.Context, id string) (RequestState, error) {
	r := &firstRequestRun{id: id, waiter: &waiter{}}
	if err := workflow.SetQueryHandler(ctx, QueryState, func() (RequestState, error) { return r.state, nil }); err != nil {
		return r.state, err
	}
	err := r.run(ctx)
	return r.state, err
}

type firstRequestRun struct {
	*waiter
	id      string
	state   RequestState
	started []string
}

func (r *firstRequestRun) run(ctx workflow.Context) error {
	for {
		if err := r.read(ctx); err != nil {
			return err
		}
		if err := r.startNotifications(ctx); err != nil {
			return err
		}
		if r.changed(ctx, r.state.Revision) {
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
			err = inTask(ctx, activities.TickRequest, r.id).Get(ctx, nil)
		}
		if err != nil {
			return err
		}
	}
}

func (r *firstRequestRun) read(ctx workflow.Context) error {
	var state RequestState
	if err := inTask(ctx, activities.ReadRequest, r.id).Get(ctx, &state); err != nil {
		return err
	}
	r.state = state
	return show(ctx, attribute{AttributeRequest, r.id}, attribute{AttributeType, state.Type}, attribute{AttributeStatus, state.Status})
}

// startNotifications starts those that the first release left to the workflow.
func (r *firstRequestRun) startNotifications(ctx workflow.Context) error {
	fresh := slices.DeleteFunc(slices.Clone(r.state.Notifications), func(id string) bool { return slices.Contains(r.started, id) })
	if r.started = r.state.Notifications; len(fresh) == 0 {
		return nil
	}
	return inTask(ctx, activities.StartNotifications, fresh).Get(ctx, nil)
}

// takeSteps runs an activity until it reports that it is done: again at the
// time that it names, or sooner at a signal.
func takeSteps(ctx workflow.Context, activity, ref string) (p Progress, err error) {
	if err := workflow.SetQueryHandler(ctx, QueryState, func() (Progress, error) { return p, nil }); err != nil {
		return p, err
	}
	for w := (&waiter{}); ; {
		w.changed(ctx, 0) // the step sees all that these announce
		var next Progress
		if err := onQueue(ctx, activity, ref).Get(ctx, &next); err != nil {
			return p, err
		}
		p = next
		if err := show(ctx, attribute{AttributeStatus, p.Status}, attribute{AttributeBackend, p.Backend}); err != nil {
			return p, err
		}
		switch changed := w.changed(ctx, 0); {
		case p.Done && !changed:
			return p, nil
		case workflow.GetInfo(ctx).GetContinueAsNewSuggested():
			return p, workflow.NewContinueAsNewError(ctx, workflow.GetInfo(ctx).WorkflowType.Name, ref)
		case !changed && !p.At.IsZero():
			if _, err := w.wait(ctx, 0, p.At, activity); err != nil {
				return p, err
			}
		}
	}
}
