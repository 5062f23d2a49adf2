package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
	"github.com/docket-project/docket/internal/app"
)

// manyDeliveries is more than a workflow's own task should send.
const manyDeliveries = 1000

// Planned is the result of a notification's workflow.
type Planned = app.Planned

// Notification resolves contexts, plans deliveries and makes the first attempts.
// It carries one notification or, under a backlog, many events. What fails goes
// on in a [Delivery] or [Endpoint] workflow.
func Notification(ctx workflow.Context, ids []string) (planned Planned, err error) {
	if err := quick(ctx, activities.PlanDeliveries, ids).Get(ctx, &planned); err != nil {
		return planned, err
	}
	if err := show(ctx, attribute{AttributeRequest, planned.RequestID}, attribute{AttributeType, planned.Type}); err != nil {
		return planned, err
	}
	// It sends also when it planned none: an interrupted run may have left some.
	send := quick
	if planned.Deliveries > manyDeliveries {
		send = long
	}
	return planned, send(ctx, activities.SendDeliveries).Get(ctx, nil)
}
