package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/subscription"
)

// Endpoint holds a destination's deliveries while it is paused or parked, probes
// a parked one on the retry schedule, and drains them at its pace once it answers.
func Endpoint(ctx workflow.Context, destinationID string) (Progress, error) {
	if fromFirstRelease(ctx) {
		return takeSteps(ctx, activities.TendEndpoint, destinationID)
	}
	return runWithProgress(ctx, destinationID, func(ctx workflow.Context, e *progressRun) error {
		for {
			if err := e.step(ctx, inTask, activities.CheckEndpoint); err != nil || e.over(ctx) {
				return err
			}
			// It waits for a probe's time, for its turn at a slow pace, for its owner, or until a delivery's 7 days are over.
			now, err := e.sleep(ctx, e.Status)
			switch {
			case err != nil || !now || !e.At.IsZero():
			case e.Status == delivery.EndpointParked:
				_, err = result[delivery.Counts](ctx, onQueue(ctx, activities.ProbeEndpoint, destinationID))
			default:
				_, err = result[delivery.Counts](ctx, onQueue(ctx, activities.DrainEndpoint, destinationID))
			}
			if err != nil {
				return err
			}
		}
	})
}

// Replay matches stored events against subscriptions that missed them, a page at
// a time. Each subscription's [Endpoint] workflow sends what it finds.
func Replay(ctx workflow.Context, id string) (Progress, error) {
	return runWithProgress(ctx, id, func(ctx workflow.Context, r *progressRun) error {
		for {
			signals(ctx)
			page, err := result[subscription.Replayed](ctx, onQueue(ctx, activities.ReplayEvents, id))
			if r.Progress = (Progress{Done: page.Done, At: page.At}); err != nil || r.over(ctx) {
				return err
			}
			if _, err := r.sleep(ctx, "gives way to new events"); err != nil {
				return err
			}
		}
	})
}
