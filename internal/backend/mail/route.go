package mail

import (
	"context"
	"errors"
	"time"

	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Route makes the mail server the destination of every mail.
func (b *Backend) Route(notify.Ref) destination.Route {
	route := destination.Route{ID: models.Relay, Calls: 16, Health: true, Shared: true, Adapts: true}
	if b.pool != nil {
		s := b.pool.server
		route.Calls, route.Spacing, route.Timeout = s.poolSize, s.spacing, mailTimeout
		if len(b.cc)+len(b.bcc) > 0 {
			route.Spacing *= 2 // the copies are a mail of their own
		}
	}
	return route
}

// sendPatiently is for copies, which have no delivery that could wait for them.
func (p *pool) sendPatiently(ctx context.Context, e envelope) (refused []string, err error) {
	const tries = 6
	for try, pause := 1, p.server.spacing; ; try, pause = try+1, max(2*pause, time.Second) {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(min(pause, time.Minute)):
		}
		_, refused, err = p.send(ctx, e)
		if trouble, _ := errors.AsType[*destination.Trouble](err); !trouble.Throttles() || try == tries {
			return refused, err
		}
	}
}
