package watchdog

import (
	"context"
	"log/slog"
	"time"

	"github.com/docket-project/docket/models"
)

// sentinel is how far the workflow that never ends had got. It is zero while that is being started.
type sentinel struct {
	FirstRun string    `json:"first_run"`
	Started  time.Time `json:"started"`
	Events   int64     `json:"events"`
}

// follows reports whether s can be a later state of the same workflow.
func (s sentinel) follows(before sentinel) bool {
	return s.FirstRun == before.FirstRun && (s.Started.After(before.Started) || s.Started.Equal(before.Started) && s.Events >= before.Events)
}

// checkSentinel restarts everything if Temporal was wiped, or put back to an earlier state.
func (r *round) checkSentinel(ctx context.Context) (lost bool, err error) {
	work := models.Outbox{Kind: models.WorkRetention, Ref: models.All}
	// Asked first, since the row is deleted only after the workflow has started.
	missed, err := r.withoutRelayed(ctx, []models.Outbox{work})
	if err != nil {
		return false, err
	}
	run, err := r.describe(ctx, work.WorkflowID())
	if err != nil {
		return false, err
	}
	before := r.Sentinel
	now := sentinel{run.GetFirstRunId(), run.GetStartTime().AsTime(), run.GetHistoryLength()}
	switch exists := run.WorkflowExecutionInfo != nil; {
	case before == sentinel{} && len(missed) == 0:
		return false, nil
	case exists && (before == sentinel{} || now.follows(before)):
		if r.Sentinel = now; run.running() {
			return false, nil
		}
		r.Sentinel = sentinel{}
		return false, r.repair(ctx, CauseEnded, missed)
	}
	counts, err := r.Reconcile(ctx)
	if err != nil {
		return true, err
	}
	r.Sentinel, r.Resume = sentinel{}, nil
	if r.At.IsZero() {
		return true, nil // the first round of all: what an import has stored never had a workflow
	}
	if delete(counts, work.Kind); len(counts) > 0 {
		slog.Warn("Temporal has lost its data, so every workflow that should be running is restarted", "counts", counts)
	}
	for kind, n := range counts {
		r.Repaired(kind, CauseLost, n)
	}
	return true, nil
}
