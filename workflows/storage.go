package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
)

// StorageChanges reads from the bucket what each change to one bundle means, in
// order, and publishes that. While the bucket cannot be read, it waits and tries again.
func StorageChanges(ctx workflow.Context, bundle string) (Progress, error) {
	return runWithProgress(ctx, bundle, func(ctx workflow.Context, c *progressRun) error {
		for {
			if err := c.step(ctx, atBucket, activities.ReadBucket); err != nil || c.over(ctx) {
				return err
			}
			// A new change, or an operator's retry, ends the wait early.
			if _, err := c.sleep(ctx, "next attempt"); err != nil {
				return err
			}
		}
	})
}

// atBucket is onQueue for an activity that waits for a bucket.
func atBucket(ctx workflow.Context, activity string, args ...any) workflow.Future {
	return onQueue(workflow.WithTaskQueue(ctx, QueueBuckets), activity, args...)
}
