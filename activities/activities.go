// Package activities connects workflows to Docket's services. Arguments, results
// and errors go into workflow history, so they hold ids and nothing else.
package activities

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The names of the activities, which recorded histories depend on.
const (
	ReadRequest        = "ReadRequest"
	TickRequest        = "TickRequest"
	StartNotifications = "StartNotifications"
	PlanDeliveries     = "PlanDeliveries"
	SendDeliveries     = "SendDeliveries"
	RetryDelivery      = "RetryDelivery"
	MakeDigest         = "MakeDigest"
	TendEndpoint       = "TendEndpoint"
	PlanArrears        = "PlanArrears"
	ProcessMessage     = "ProcessMessage"
	Prune              = "Prune"
)

// Registry is a worker or a test environment.
type Registry interface {
	RegisterActivityWithOptions(a any, options activity.RegisterOptions)
}

// Register adds every activity.
func Register(r Registry, a *app.App) {
	add := func(name string, run any) { r.RegisterActivityWithOptions(run, activity.RegisterOptions{Name: name}) }
	add(ReadRequest, wrap(a.Requests.State))
	add(TickRequest, wrap(func(ctx context.Context, id string) (*struct{}, error) { return nil, a.Requests.Tick(ctx, id) }))
	add(StartNotifications, wrap(func(ctx context.Context, ids []string) (*struct{}, error) {
		return nil, a.Notifications.Start(ctx, ids...)
	}))
	add(PlanDeliveries, wrap(func(ctx context.Context, ids []string) (app.Planned, error) { return a.Plan(ctx, ids, workflowID(ctx)) }))
	add(SendDeliveries, func(ctx context.Context) error {
		defer beat(ctx)()
		return conceal(ctx, a.Sender.SendAll(ctx, workflowID(ctx), 0))
	})
	add(RetryDelivery, wrap(a.Sender.Step))
	add(MakeDigest, wrap(a.Notifications.StepDigest))
	add(TendEndpoint, wrap(a.Subscriptions.StepEndpoint))
	add(PlanArrears, wrap(func(ctx context.Context, _ string) (delivery.Progress, error) {
		return a.Subscriptions.StepArrears(ctx)
	}))
	add(ProcessMessage, wrap(a.COAR.Process))
	add(Prune, wrap(func(ctx context.Context, _ string) (delivery.Progress, error) { return a.Upkeep.Prune(ctx) }))
}

func workflowID(ctx context.Context) string { return activity.GetInfo(ctx).WorkflowExecution.ID }

func wrap[In, Out any](run func(context.Context, In) (Out, error)) func(context.Context, In) (Out, error) {
	return func(ctx context.Context, in In) (Out, error) {
		defer beat(ctx)()
		out, err := run(ctx, in)
		return out, conceal(ctx, err)
	}
}

// beat tells Temporal that the activity lives, until stop is called.
func beat(ctx context.Context) (stop func()) {
	if activity.GetInfo(ctx).IsLocalActivity {
		return func() {}
	}
	beating, stop := context.WithCancel(ctx)
	go func() {
		for {
			select {
			case <-beating.Done():
				return
			case <-time.After(2 * time.Second):
				activity.RecordHeartbeat(ctx)
			}
		}
	}()
	return stop
}

// conceal logs an error, and returns one that says only its kind.
func conceal(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	kind, message, level := "Internal", "an internal error; see the worker's log", slog.LevelError
	switch failure, outside := errors.AsType[*notify.Failure](err); {
	case ctx.Err() != nil:
		kind, message, level = "Interrupted", "the worker stopped", slog.LevelDebug
	case errors.Is(err, models.ErrLeased):
		kind, message, level = "Leased", err.Error(), slog.LevelDebug
	case outside:
		kind, message, level = "Host", "a resolver failed: "+string(failure.Cause), slog.LevelWarn
	case models.Unavailable(err):
		kind, message, level = "Database", "the database is unavailable", slog.LevelWarn
	}
	slog.Log(ctx, level, "An activity failed, and will be tried again", "activity", activity.GetInfo(ctx).ActivityType.Name, "workflow", workflowID(ctx), "error", err)
	return temporal.NewApplicationError(message, kind)
}
