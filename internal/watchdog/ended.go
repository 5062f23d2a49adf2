package watchdog

import (
	"context"
	"fmt"
	"slices"
	"time"

	"go.temporal.io/api/enums/v1"
	workflowpb "go.temporal.io/api/workflow/v1"

	"github.com/docket-project/docket/models"
)

// restartEnded restarts the workflows that have ended since the last round without
// finishing their work. A fresh run reads the database, and ends if there is none.
func (r *round) restartEnded(ctx context.Context) error {
	since := time.Unix(0, 0)
	if !r.At.IsZero() {
		since = r.At.Add(-overlap)
	}
	// One status at a time, so that the store's index on status and closing time serves.
	for _, status := range []string{"Terminated", "Canceled", "Failed", "TimedOut"} {
		query := fmt.Sprintf("ExecutionStatus = '%s' AND CloseTime > '%s'", status, since.UTC().Format(time.RFC3339))
		if err := r.list(ctx, query, func(runs []*workflowpb.WorkflowExecutionInfo) error { return r.restart(ctx, runs) }); err != nil {
			return err
		}
	}
	return nil
}

func (r *round) restart(ctx context.Context, runs []*workflowpb.WorkflowExecutionInfo) error {
	var candidates, ended []models.Outbox
	for _, run := range runs {
		work := models.WorkFor(run.Execution.WorkflowId)
		// Cancelling a delivery's workflow cancels the delivery.
		cancelled := work.Kind == models.WorkDelivery && run.Status == enums.WORKFLOW_EXECUTION_STATUS_CANCELED
		ours := r.Workflows[work.Kind] == run.Type.Name
		if ours && !cancelled && work.Kind != models.WorkRetention && !slices.Contains(candidates, work) {
			candidates = append(candidates, work)
		}
	}
	candidates, err := r.withoutRelayed(ctx, candidates)
	if err != nil {
		return err
	}
	for _, work := range candidates {
		latest, err := r.describe(ctx, work.WorkflowID())
		if err != nil {
			return err
		}
		if latest.WorkflowExecutionInfo != nil && !latest.running() && latest.Status != enums.WORKFLOW_EXECUTION_STATUS_COMPLETED {
			ended = append(ended, work)
		}
	}
	return r.repair(ctx, CauseEnded, ended)
}
