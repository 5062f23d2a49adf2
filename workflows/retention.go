package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
)

// Retention prunes old rows in small batches, rests for an hour, and begins again.
// It never ends, so the watchdog takes its absence for a loss of Temporal's data.
func Retention(ctx workflow.Context, ref string) (Progress, error) {
	if fromFirstRelease(ctx) {
		return takeSteps(ctx, activities.Prune, ref)
	}
	return runWithProgress(ctx, ref, func(ctx workflow.Context, r *progressRun) (err error) {
		for err == nil {
			if err = r.step(ctx, onQueue, activities.Prune); err == nil {
				_, err = r.sleep(ctx, "next pruning")
			}
		}
		return err
	})
}
