package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
)

// Reindex indexes requests for search anew, after an upgrade or a rename, until none is left.
func Reindex(ctx workflow.Context, ref string) (Progress, error) {
	return runWithProgress(ctx, ref, func(ctx workflow.Context, r *progressRun) error {
		for {
			if err := r.step(ctx, onQueue, activities.IndexRequests); err != nil || r.over(ctx) {
				return err
			}
			if _, err := r.sleep(ctx, "next step"); err != nil {
				return err
			}
		}
	})
}
