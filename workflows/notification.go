package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
)

// manyDeliveries is more than a workflow's own task should send.
const manyDeliveries = 1000

// Notification resolves contexts, plans deliveries and makes the first attempts.
// It carries one notification or, under a backlog, many events. What fails goes
// on in a [Delivery] or [Endpoint] workflow. It returns how many it planned to send.
func Notification(ctx workflow.Context, ids []string) (int, error) {
	var planned int
	if err := quick(ctx, activities.PlanDeliveries, ids).Get(ctx, &planned); err != nil {
		return 0, err
	}
	// It sends also when it planned none: an interrupted run may have left some.
	send := quick
	if planned > manyDeliveries {
		send = long
	}
	return planned, send(ctx, activities.SendDeliveries).Get(ctx, nil)
}
