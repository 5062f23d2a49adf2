package workflows

import (
	"slices"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/internal/request"
)

// shortestWait keeps a clock that is ahead of the worker's from making a busy loop.
const shortestWait = 200 * time.Millisecond

// waiter waits for a signal or a time.
type waiter struct {
	// The timer is kept across signals that do not move it.
	timer  workflow.Future
	at     time.Time
	cancel workflow.CancelFunc
}

// signals drains the signals, whatever their names, in the order of their revisions.
// One that is only a [Change] has no action.
func signals(ctx workflow.Context) (steps []request.Step) {
	for _, name := range slices.Sorted(slices.Values(unread(ctx))) {
		for channel := workflow.GetSignalChannel(ctx, name); ; {
			var step request.Step
			if !channel.ReceiveAsync(&step) {
				break
			}
			steps = append(steps, step)
		}
	}
	slices.SortStableFunc(steps, func(a, b request.Step) int { return a.Revision - b.Revision })
	return steps
}

// unread returns the names of the signals that wait, in any order.
//
//workflowcheck:ignore
func unread(ctx workflow.Context) []string { return workflow.GetUnhandledSignalNames(ctx) }

// changed drains the signals, and reports whether any tells of something newer
// than a revision. A signal without a revision always does.
func (*waiter) changed(ctx workflow.Context, seen int) bool {
	return slices.ContainsFunc(signals(ctx), func(s request.Step) bool { return s.Revision == 0 || s.Revision > seen })
}

// wait returns true at a time, unless that is zero; or false at a change before it.
func (w *waiter) wait(ctx workflow.Context, seen int, at time.Time, summary string) (due bool, err error) {
	for w.setTimer(ctx, at, summary); !w.changed(ctx, seen); {
		if due, err := w.await(ctx); due || err != nil {
			return due, err
		}
	}
	return false, nil
}

// setTimer moves the timer to a time, or stops it for the zero time.
func (w *waiter) setTimer(ctx workflow.Context, at time.Time, summary string) {
	if w.timer != nil && !w.at.Equal(at) {
		w.cancel()
		w.timer = nil
	}
	if w.timer == nil && !at.IsZero() {
		var timerCtx workflow.Context
		timerCtx, w.cancel = workflow.WithCancel(ctx)
		w.at, w.timer = at, workflow.NewTimerWithOptions(timerCtx, max(at.Sub(workflow.Now(ctx)), shortestWait), workflow.TimerOptions{Summary: summary})
	}
}

// await returns true when the timer fires, or false at a signal, which it leaves unread.
func (w *waiter) await(ctx workflow.Context) (due bool, err error) {
	fired := func() bool { return w.timer != nil && w.timer.IsReady() }
	if err := workflow.Await(ctx, func() bool { return fired() || len(unread(ctx)) > 0 }); err != nil || !fired() {
		return false, err
	}
	w.timer = nil
	return true, ctx.Err()
}

// errLongHistory ends a run whose history is long enough to continue as a new one.
func errLongHistory(ctx workflow.Context, ref string) error {
	if !workflow.GetInfo(ctx).GetContinueAsNewSuggested() {
		return nil
	}
	signals(ctx) // the new run reads the database first
	return workflow.NewContinueAsNewError(ctx, workflow.GetInfo(ctx).WorkflowType.Name, ref)
}
