package workflows

import (
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
)

// runner starts an activity.
type runner func(ctx workflow.Context, activity string, args ...any) workflow.Future

// result waits for an activity. A setback, such as a failed send, is a result too.
func result[T any](ctx workflow.Context, future workflow.Future) (out T, err error) {
	err = future.Get(ctx, &out)
	if setback, is := activities.SetbackOf[T](err); is {
		return setback, nil
	}
	return out, err
}

// untilItWorks retries an activity for as long as Docket itself cannot work, say
// without its database. A failed send follows the retry schedule instead.
func untilItWorks(longestPause time.Duration) *temporal.RetryPolicy {
	return &temporal.RetryPolicy{InitialInterval: time.Second, BackoffCoefficient: 1.5, MaximumInterval: longestPause}
}

// inTask runs an activity inside the workflow's own task, which spares Temporal
// the transitions that cost most.
func inTask(ctx workflow.Context, activity string, args ...any) workflow.Future {
	longestPause := time.Minute
	if activity == activities.PlanDeliveries {
		longestPause = 15 * time.Minute // a host's resolver may be down for days, and each try adds to the history
	}
	options := workflow.LocalActivityOptions{
		StartToCloseTimeout: 10 * time.Minute, ScheduleToCloseTimeout: 365 * 24 * time.Hour, RetryPolicy: untilItWorks(longestPause), Summary: activity,
	}
	return workflow.ExecuteLocalActivity(workflow.WithLocalActivityOptions(ctx, options), activity, args...)
}

// onQueue runs an activity that may take a while, and shows that it lives by heartbeats.
func onQueue(ctx workflow.Context, activity string, args ...any) workflow.Future {
	options := workflow.ActivityOptions{StartToCloseTimeout: 24 * time.Hour, HeartbeatTimeout: 10 * time.Second, RetryPolicy: untilItWorks(30 * time.Second)}
	return workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, options), activity, args...)
}

// atHost is onQueue for an activity that waits for the host, which may be down for days.
func atHost(ctx workflow.Context, activity string, args ...any) workflow.Future {
	options := workflow.ActivityOptions{TaskQueue: QueueHost, StartToCloseTimeout: 24 * time.Hour, HeartbeatTimeout: 10 * time.Second, RetryPolicy: untilItWorks(5 * time.Minute)}
	return workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, options), activity, args...)
}
