package delivery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// result is what became of a delivery's turn.
type result struct {
	delivery     *models.Delivery
	notification *models.Notification
	// queued says that no attempt was made, and that the destination's workflow takes the delivery.
	queued  bool
	at      time.Time
	took    time.Duration
	receipt notify.Receipt
	// Both are nil after a success.
	skip    *notify.Skip
	failure *notify.Failure
	// trouble is set if the failure is the destination's. A throttle is queued, and has no failure.
	trouble *destination.Trouble
	// unsettled is why its observers cannot be run.
	unsettled error
}

// attempt sends a delivery if its destination takes it now. It returns no result
// for one that is no longer this run's to send.
func (r *run) attempt(ctx context.Context, t turn) (*result, error) {
	if ctx.Err() != nil {
		return nil, nil
	}
	if t.route.ID == "" {
		return r.call(ctx, t)
	}
	// Any process may have paused, parked or slowed it.
	if t.route.Health || t.route.Adapts {
		if err := r.Destinations.RefreshAfter(ctx, stale); err != nil {
			return nil, err
		}
	}
	own, pace := t.WorkflowID == models.WorkEndpoint.WorkflowID(t.route.ID), r.Destinations.Pace(t.route)
	takes := func() bool {
		health := r.Destinations.Health(t.route.ID)
		return destination.Takes(&health, t.route, own, r.Store.Now())
	}
	enter, queued := pace.Enter, &result{delivery: t.Delivery, notification: t.notification, queued: true}
	if own {
		enter, queued = pace.Queue, nil // it is there already
	}
	if !takes() || !own && t.still.keptWaiting() || !enter(ctx) {
		return queued, nil
	}
	defer pace.Leave()
	if !takes() { // it was parked while this waited
		return queued, nil
	}
	outcome, err := r.call(ctx, t)
	switch {
	case outcome == nil || outcome.skip != nil:
	case outcome.queued, outcome.trouble != nil && outcome.trouble.Kind == destination.Denied:
		pace.Refusing()
	case t.WorkflowID == ownWorkflow(t.Delivery): // one delivery's retries say little of the rest
	case t.route.Shared:
		pace.Note(outcome.trouble == nil)
	case t.route.Health:
		pace.Note(outcome.failure == nil)
	}
	return outcome, err
}

func (r *run) call(ctx context.Context, t turn) (*result, error) {
	if wanted, err := t.still.wanted(ctx, r.Store, t.Delivery); !wanted {
		return nil, err
	}
	outcome := &result{delivery: t.Delivery, notification: t.notification, at: r.Store.Now()}
	if until, limited := r.usefulUntil(t.notification); limited && outcome.at.After(until) {
		outcome.skip = &notify.Skip{Reason: reasonExpired}
		return outcome, nil
	}
	var problem error
	err := r.watch.Item(ctx, t.ID, func() {
		// A send that has begun is finished, or it would be repeated.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cmp.Or(t.route.Timeout, sendTimeout))
		defer cancel()
		if t.route.Timeout > sendTimeout {
			defer context.AfterFunc(r.abandoned, cancel)()
		}
		began := time.Now()
		problem = crash.Contain(func() (err error) {
			outcome.receipt, err = t.send(ctx, t.Delivery)
			return err
		})
		outcome.took = time.Since(began)
	})
	if errors.Is(err, crash.ErrFatal) {
		problem = &notify.Failure{Cause: notify.CauseInternal, Detail: err.Error() + ".", Permanent: true}
	} else if err != nil {
		return nil, err
	}
	if problem == nil {
		return outcome, nil
	}
	if halt, ok := errors.AsType[*NotAttempted](problem); ok {
		return nil, halt.Err
	}
	if outcome.skip, _ = errors.AsType[*notify.Skip](problem); outcome.skip != nil {
		return outcome, nil
	}
	if panicked, ok := errors.AsType[*crash.Panic](problem); ok {
		problem = fmt.Errorf("The backend panicked: %.300v", panicked.Value) //nolint:staticcheck // a detail that operators read
	}
	if outcome.failure, _ = errors.AsType[*notify.Failure](problem); outcome.failure == nil {
		outcome.failure = &notify.Failure{Cause: notify.CauseInternal, Detail: problem.Error()}
	}
	if outcome.trouble, _ = errors.AsType[*destination.Trouble](problem); outcome.trouble.Throttles() {
		if outcome.queued = t.route.Adapts && t.Throttles < maxThrottles; outcome.queued {
			outcome.failure = nil
		} else {
			outcome.trouble = nil // the fault may be this message's, so it follows the retry schedule
		}
	}
	return outcome, nil
}
