package delivery

import (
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
	// Its owner may have paused or deleted it, in any process.
	if t.route.Health {
		if err := r.Destinations.RefreshAfter(ctx, stale); err != nil {
			return nil, err
		}
	}
	own, pace := t.WorkflowID == models.WorkEndpoint.WorkflowID(t.route.ID), r.Destinations.Pace(t.route)
	enter := pace.Enter
	if own {
		enter = pace.Queue
	}
	takes := func() bool {
		health := r.Destinations.Health(t.route.ID)
		return destination.Takes(&health, own, r.Store.Now())
	}
	queued := &result{delivery: t.Delivery, notification: t.notification, queued: true}
	if !takes() || !own && t.still.keptWaiting() || !enter(ctx) {
		return queued, nil
	}
	defer pace.Leave()
	if !takes() { // it was parked while this waited
		return queued, nil
	}
	outcome, err := r.call(ctx, t)
	if outcome != nil && outcome.skip == nil && t.route.Health && t.WorkflowID != ownWorkflow(t.Delivery) {
		pace.Note(outcome.failure == nil)
	}
	return outcome, err
}

func (r *run) call(ctx context.Context, t turn) (*result, error) {
	if wanted, err := t.still.wanted(ctx, r.Store, t.Delivery); !wanted {
		return nil, err
	}
	outcome := &result{delivery: t.Delivery, notification: t.notification, at: r.Store.Now()}
	var problem error
	err := r.watch.Item(ctx, t.ID, func() {
		// A send that has begun is finished, or it would be repeated.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), sendTimeout)
		defer cancel()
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
	return outcome, nil
}
