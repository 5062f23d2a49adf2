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
	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The names of the activities, which recorded histories depend on.
const (
	ReadRequest   = "ReadRequest"
	RemindRequest = "RemindRequest"
	ExpireRequest = "ExpireRequest"
	DeleteDraft   = "DeleteDraft"

	ResolveRecipients = "ResolveRecipients"
	ResolveAtHost     = "ResolveAtHost"
	RenderAndSend     = "RenderAndSend"
	ReportFailures    = "ReportFailures"

	ReadDelivery    = "ReadDelivery"
	AttemptDelivery = "AttemptDelivery"
	CancelDelivery  = "CancelDelivery"

	CheckEndpoint = "CheckEndpoint"
	ProbeEndpoint = "ProbeEndpoint"
	DrainEndpoint = "DrainEndpoint"
	ReplayEvents  = "ReplayEvents"
	ReadBucket    = "ReadBucket"

	NextDigest     = "NextDigest"
	MakeDigest     = "MakeDigest"
	ProcessMessage = "ProcessMessage"
	Prune          = "Prune"
	IndexRequests  = "IndexRequests"
)

// Registry is a worker or a test environment.
type Registry interface {
	RegisterActivityWithOptions(a any, options activity.RegisterOptions)
}

// Register adds every activity.
func Register(r Registry, a *app.App) {
	s := services{a}
	for name, run := range map[string]any{
		ReadRequest: wrap(a.Requests.State), RemindRequest: wrap(a.Requests.TakeDue), ExpireRequest: wrap(a.Requests.TakeDue), DeleteDraft: wrap(a.Requests.TakeDue),

		ResolveRecipients: wrap(s.resolveRecipients), ResolveAtHost: wrap(s.resolveAtHost), RenderAndSend: wrapBare(s.renderAndSend),
		ReportFailures: reportFailures,

		ReadDelivery: wrap(a.Sender.Read), AttemptDelivery: wrap(s.attemptDelivery), CancelDelivery: wrap(a.Sender.CancelOwn),

		CheckEndpoint: wrap(s.checkEndpoint), ProbeEndpoint: wrap(s.probeEndpoint), DrainEndpoint: wrap(s.drainEndpoint),
		ReplayEvents: wrap(a.Subscriptions.StepReplay), ReadBucket: wrap(s.readBucket),

		NextDigest: wrap(a.Notifications.NextDigest), MakeDigest: wrap(a.Notifications.MakeDigest),
		ProcessMessage: wrap(a.COAR.Process), Prune: wrap(s.prune), IndexRequests: wrap(s.indexRequests),

		TickRequest: wrap(s.tickRequest), StartNotifications: wrap(s.startNotifications), PlanDeliveries: wrap(s.planDeliveries),
		SendDeliveries: wrapBare(s.sendDeliveries), RetryDelivery: wrap(s.retryDelivery), TendEndpoint: wrap(s.tendEndpoint), PlanArrears: wrap(s.planArrears),
	} {
		r.RegisterActivityWithOptions(run, activity.RegisterOptions{Name: name})
	}
}

type services struct{ *app.App }

func (s services) prune(ctx context.Context, _ string) (delivery.Progress, error) {
	return s.Upkeep.Prune(ctx)
}

func (s services) indexRequests(ctx context.Context, _ string) (delivery.Progress, error) {
	done, err := s.Requests.StepReindex(ctx)
	return delivery.Progress{Done: done}, err
}

func workflowID(ctx context.Context) string { return activity.GetInfo(ctx).WorkflowExecution.ID }

// wrap keeps an activity alive while it runs, and its error's words out of history.
func wrap[In, Out any](run func(context.Context, In) (Out, error)) func(context.Context, In) (Out, error) {
	return func(ctx context.Context, in In) (Out, error) {
		defer beat(ctx)()
		var out Out
		err := crash.Contain(func() (err error) {
			out, err = run(ctx, in)
			return err
		})
		return out, conceal(ctx, err)
	}
}

// wrapBare is wrap for an activity without an argument.
func wrapBare[Out any](run func(context.Context) (Out, error)) func(context.Context) (Out, error) {
	wrapped := wrap(func(ctx context.Context, _ struct{}) (Out, error) { return run(ctx) })
	return func(ctx context.Context) (Out, error) { return wrapped(ctx, struct{}{}) }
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
	if failure, ok := errors.AsType[*temporal.ApplicationError](err); err == nil || ok && failure.Type() == ErrorSetback {
		return err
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
