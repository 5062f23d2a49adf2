package activities

import (
	"context"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/planning"
)

// The activities of workflows that the first release started.
const (
	TickRequest        = "TickRequest"
	StartNotifications = "StartNotifications"
	PlanDeliveries     = "PlanDeliveries"
	SendDeliveries     = "SendDeliveries"
	RetryDelivery      = "RetryDelivery"
	TendEndpoint       = "TendEndpoint"
	PlanArrears        = "PlanArrears"
)

type none = *struct{}

func (s services) tickRequest(ctx context.Context, id string) (none, error) {
	return nil, s.Requests.Tick(ctx, id)
}

func (s services) startNotifications(ctx context.Context, ids []string) (none, error) {
	return nil, s.Notifications.Start(ctx, ids...)
}

func (s services) planDeliveries(ctx context.Context, ids []string) (app.Planned, error) {
	job := planning.Job{WorkflowID: workflowID(ctx), IDs: ids, Outside: true}
	result, err := s.Planner.Plan(ctx, job)
	return app.Planned{Deliveries: result.ToSend, Type: result.Type, RequestID: result.RequestID}, err
}

func (s services) sendDeliveries(ctx context.Context) (none, error) {
	_, err := s.Sender.SendAll(ctx, workflowID(ctx), 0)
	return nil, err
}

func (s services) retryDelivery(ctx context.Context, id string) (delivery.Progress, error) {
	p, _, err := s.Sender.Attempt(ctx, id)
	return p, err
}

func (s services) tendEndpoint(ctx context.Context, id string) (delivery.Progress, error) {
	p, err := s.checkEndpoint(ctx, id)
	switch {
	case err != nil || p.Done || !p.At.IsZero():
	case p.Status == delivery.EndpointParked:
		_, err = s.Sender.Probe(ctx, id)
	default:
		_, err = s.Sender.Drain(ctx, id)
	}
	return p, err
}

func (s services) planArrears(ctx context.Context, _ string) (delivery.Progress, error) {
	return delivery.Progress{Done: true}, s.Upkeep.StartReplays(ctx)
}
