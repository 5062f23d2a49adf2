package workflows

import (
	"cmp"
	"fmt"
	"strconv"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
)

// Delivery retries a delivery whose first attempt failed: after 15 minutes, then
// hourly, for 7 days. Those are the defaults of the retry schedule. Each attempt
// writes the next one's time to the delivery's row, and the workflow keeps it.
//
// Cancelling the workflow cancels the delivery.
func Delivery(ctx workflow.Context, id string) (p Progress, err error) {
	if fromFirstRelease(ctx) {
		p, err = takeSteps(ctx, activities.RetryDelivery, id)
		if !temporal.IsCanceledError(err) || workflow.GetVersion(ctx, "cancel-delivery", workflow.DefaultVersion, 1) == workflow.DefaultVersion {
			return p, err
		}
	} else if p, err = runWithProgress(ctx, id, retryOnSchedule); !temporal.IsCanceledError(err) {
		return p, err
	}
	return p, cmp.Or(cancelDelivery(ctx, id), err)
}

func retryOnSchedule(ctx workflow.Context, d *progressRun) error {
	// How did the first attempt fail, and when is the second due?
	err := d.step(ctx, inTask, activities.ReadDelivery)

	// Done is when one succeeds, is refused for good, or is the last of the 7 days.
	for err == nil && !d.over(ctx) {
		// 15 minutes after the first attempt, and an hour after each later one.
		var due bool
		due, err = d.sleep(ctx, nextAttempt(d.Progress))
		switch {
		case err != nil:
		case due:
			err = d.step(ctx, onQueue, activities.AttemptDelivery)
		default: // an operator has retried or cancelled it
			err = d.step(ctx, inTask, activities.ReadDelivery)
		}
	}
	return err
}

// nextAttempt labels the timer, as in "attempt 2 at 14:15 UTC, after rejected 451".
func nextAttempt(p Progress) string {
	label := fmt.Sprintf("attempt %d at %s", p.Attempts+1, p.At.UTC().Format("Jan 2 15:04 MST"))
	if p.Cause != "" {
		label += ", after " + string(p.Cause)
	}
	if p.Cause != "" && p.Code != 0 {
		label += " " + strconv.Itoa(p.Code)
	}
	return label
}

func cancelDelivery(ctx workflow.Context, id string) error {
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	p, err := result[Progress](ctx, inTask(ctx, activities.CancelDelivery, id))
	if err != nil {
		return err
	}
	return show(ctx, attribute{AttributeStatus, p.Status})
}
