package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/models"
)

// manyDeliveries is more than a workflow's own task should send.
const manyDeliveries = 2000

// Planned is the result of a notification's workflow.
type Planned = app.Planned

// Notification finds who should hear of something, then renders their messages
// and sends them. It carries one notification or, under a backlog, many. What
// fails goes on in a [Delivery] or [Endpoint] workflow.
func Notification(ctx workflow.Context, ids []string) (Planned, error) {
	if fromFirstRelease(ctx) {
		return firstNotification(ctx, ids)
	}
	plan, err := result[planning.Result](ctx, inTask(ctx, activities.ResolveRecipients, ids))
	if err == nil && plan.Outside {
		plan, err = result[planning.Result](ctx, atHost(ctx, activities.ResolveAtHost, ids))
	}
	planned := Planned{Deliveries: plan.ToSend, Type: plan.Type, RequestID: plan.RequestID}
	if err != nil {
		return planned, err
	}

	// It sends also when it planned none: an interrupted run may have left some.
	send := inTask
	if plan.ToSend > manyDeliveries {
		send = onQueue
	}
	counts, err := result[delivery.Counts](ctx, send(ctx, activities.RenderAndSend))
	if err != nil {
		return planned, err
	}
	status := ""
	if counts.Failed() > 0 || len(plan.Failed) > 0 {
		status = models.NotificationFailed
		if _, err := result[activities.Failures](ctx, onQueue(ctx, activities.ReportFailures, activities.Failures{Attempts: counts, Unplanned: plan.Failed})); err != nil {
			return planned, err
		}
	}
	return planned, show(ctx, attribute{AttributeRequest, plan.RequestID}, attribute{AttributeType, plan.Type}, attribute{AttributeStatus, status})
}
