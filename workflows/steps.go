package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
	"github.com/docket-project/docket/internal/delivery"
)

// Progress is the result of a step, and the answer to the query of a workflow that takes steps.
type Progress = delivery.Progress

// Delivery retries a delivery whose first attempt failed, until it is sent or its schedule ends.
func Delivery(ctx workflow.Context, id string) (Progress, error) {
	return takeSteps(ctx, activities.RetryDelivery, id)
}

// Digest waits until a user's digest is due, and makes it.
func Digest(ctx workflow.Context, userID string) (Progress, error) {
	return takeSteps(ctx, activities.MakeDigest, userID)
}

// Endpoint holds a subscription's deliveries while it is paused or failing,
// probes it on the retry schedule, and drains them when it answers.
func Endpoint(ctx workflow.Context, subscriptionID string) (Progress, error) {
	return takeSteps(ctx, activities.TendEndpoint, subscriptionID)
}

// Arrears plans the deliveries of events that were put off or are replayed.
func Arrears(ctx workflow.Context, ref string) (Progress, error) {
	return takeSteps(ctx, activities.PlanArrears, ref)
}

// COARMessage processes a message from a peer-review service.
func COARMessage(ctx workflow.Context, id string) (Progress, error) {
	return takeSteps(ctx, activities.ProcessMessage, id)
}

// Retention prunes old rows in small batches, for as long as Docket runs.
func Retention(ctx workflow.Context, ref string) (Progress, error) {
	return takeSteps(ctx, activities.Prune, ref)
}

// takeSteps runs an activity until it reports that it is done: again at the
// time that it names, or sooner at a signal.
func takeSteps(ctx workflow.Context, activity, ref string) (p Progress, err error) {
	if err := workflow.SetQueryHandler(ctx, QueryState, func() (Progress, error) { return p, nil }); err != nil {
		return p, err
	}
	for w := newWaiter(ctx); ; {
		w.changed(0) // the step sees all that these announce
		var next Progress
		if err := long(ctx, activity, ref).Get(ctx, &next); err != nil {
			return p, err
		}
		p = next
		if err := show(ctx, attribute{AttributeStatus, p.Status}, attribute{AttributeBackend, p.Backend}); err != nil {
			return p, err
		}
		switch changed := w.changed(0); {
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
