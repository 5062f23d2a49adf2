package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"
)

// shortestWait keeps a clock that is ahead of the worker's from making a busy loop.
const shortestWait = 200 * time.Millisecond

// waiter waits for a change or a time.
type waiter struct {
	changes workflow.ReceiveChannel
	// The timer is kept across changes that do not move it.
	timer  workflow.Future
	at     time.Time
	cancel workflow.CancelFunc
}

func newWaiter(ctx workflow.Context) *waiter {
	return &waiter{changes: workflow.GetSignalChannel(ctx, SignalChanged)}
}

// changed drains the signals, and reports whether any tells of something newer
// than a revision. A signal without a revision always does.
func (w *waiter) changed(seen int) (changed bool) {
	for {
		var change Change
		if !w.changes.ReceiveAsync(&change) {
			return changed
		}
		changed = changed || change.Revision == 0 || change.Revision > seen
	}
}

// wait returns true at a time, unless that is zero; or false at a change before it.
func (w *waiter) wait(ctx workflow.Context, seen int, at time.Time, summary string) (due bool, err error) {
	if w.timer != nil && !w.at.Equal(at) {
		w.cancel()
		w.timer = nil
	}
	if w.timer == nil && !at.IsZero() {
		var timerCtx workflow.Context
		timerCtx, w.cancel = workflow.WithCancel(ctx)
		w.at, w.timer = at, workflow.NewTimerWithOptions(timerCtx, max(at.Sub(workflow.Now(ctx)), shortestWait), workflow.TimerOptions{Summary: summary})
	}
	for !w.changed(seen) {
		if err := workflow.Await(ctx, func() bool { return w.changes.Len() > 0 || w.timer != nil && w.timer.IsReady() }); err != nil {
			return false, err
		}
		if w.timer != nil && w.timer.IsReady() {
			w.timer = nil
			return true, ctx.Err()
		}
	}
	return false, nil
}
