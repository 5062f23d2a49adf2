package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/internal/delivery"
)

// Progress is the result of a workflow that tends one row, and the answer to its query.
type Progress = delivery.Progress

// progressRun is what such workflows share: they show what their latest step said, and wait.
type progressRun struct {
	waiter
	Progress
	ref string
}

// runWithProgress runs a workflow's story, and answers its query meanwhile.
func runWithProgress(ctx workflow.Context, ref string, story func(workflow.Context, *progressRun) error) (Progress, error) {
	r := &progressRun{ref: ref}
	if err := workflow.SetQueryHandler(ctx, QueryState, func() (Progress, error) { return r.Progress, nil }); err != nil {
		return r.Progress, err
	}
	err := story(ctx, r)
	return r.Progress, err
}

// step runs an activity that reports progress. It reads the database, so it answers every signal before it.
func (r *progressRun) step(ctx workflow.Context, run runner, activity string) error {
	signals(ctx)
	p, err := result[Progress](ctx, run(ctx, activity, r.ref))
	if err != nil {
		return err
	}
	r.Progress = p
	return show(ctx, attribute{AttributeStatus, p.Status}, attribute{AttributeBackend, p.Backend})
}

// over reports whether the latest step was the last, and no signal has come since.
func (r *progressRun) over(ctx workflow.Context) bool { return r.Done && len(unread(ctx)) == 0 }

// sleep waits for the time that the latest step named. It returns false if a signal comes first.
func (r *progressRun) sleep(ctx workflow.Context, summary string) (due bool, err error) {
	if err := errLongHistory(ctx, r.ref); err != nil || len(unread(ctx)) > 0 {
		return false, err
	}
	if r.At.IsZero() {
		return true, nil
	}
	r.setTimer(ctx, r.At, summary)
	return r.await(ctx)
}
