package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
)

// Digest waits until a user's digest is due, and makes it.
func Digest(ctx workflow.Context, userID string) (Progress, error) {
	if fromFirstRelease(ctx) {
		return takeSteps(ctx, activities.MakeDigest, userID)
	}
	return runWithProgress(ctx, userID, func(ctx workflow.Context, d *progressRun) error {
		for {
			if err := d.step(ctx, onQueue, activities.NextDigest); err != nil || d.over(ctx) {
				return err
			}
			// A new item, or a change of preference, ends the wait early.
			due, err := d.sleep(ctx, "next digest")
			if err == nil && due {
				err = d.step(ctx, onQueue, activities.MakeDigest)
			}
			if err != nil {
				return err
			}
		}
	})
}
