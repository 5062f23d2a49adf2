package activities

import (
	"context"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// attemptDelivery renders and sends a delivery again, if that is due.
func (s services) attemptDelivery(ctx context.Context, id string) (delivery.Progress, error) {
	p, failed, err := s.Sender.Attempt(ctx, id)
	if err != nil || !failed {
		return p, err
	}
	return p, setback(p, "%s", p.Describe())
}

func (s services) checkEndpoint(ctx context.Context, id string) (delivery.Progress, error) {
	p, err := s.Sender.CheckEndpoint(ctx, id)
	if id == models.Relay {
		p.Backend = notify.BackendEmail
	} else if p.Backend == "" && p.Status != delivery.EndpointDraining { // only subscriptions are also paused, parked or closed
		p.Backend = subscription.Backend
	}
	return p, err
}

func (s services) probeEndpoint(ctx context.Context, id string) (delivery.Counts, error) {
	return sent(s.Sender.Probe(ctx, id))
}

func (s services) drainEndpoint(ctx context.Context, id string) (delivery.Counts, error) {
	return sent(s.Sender.Drain(ctx, id))
}

// sent reports a setback if an attempt failed.
func sent(counts delivery.Counts, err error) (delivery.Counts, error) {
	if err == nil && counts.Failed() > 0 {
		err = setback(counts, "%s", counts)
	}
	return counts, err
}
