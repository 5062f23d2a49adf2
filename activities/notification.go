package activities

import (
	"context"
	"strings"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/planning"
)

// resolveRecipients expands the contexts of a workflow's notifications, finds who
// should hear of each and by which backend, and stores one delivery for each.
// It asks only the database.
func (s services) resolveRecipients(ctx context.Context, ids []string) (planning.Result, error) {
	return s.plan(ctx, planning.Job{IDs: ids})
}

// resolveAtHost does the same for a notification that needs the host's resolvers
// or an extension. While they fail, so does it, and Temporal tries again.
func (s services) resolveAtHost(ctx context.Context, ids []string) (planning.Result, error) {
	return s.plan(ctx, planning.Job{IDs: ids, Outside: true})
}

func (s services) plan(ctx context.Context, job planning.Job) (planning.Result, error) {
	job.WorkflowID = workflowID(ctx)
	result, err := s.Planner.Plan(ctx, job)
	if err == nil && len(result.Failed) > 0 {
		err = setback(result, "Could not be planned: %s. /admin has each reason.", strings.Join(result.Failed, ", "))
	}
	return result, err
}

// renderAndSend makes the first attempt at each of a workflow's deliveries: it
// asks whether the recipient may still see the message, renders it for them,
// hands it to its backend, and records the attempt. The text never leaves the activity.
func (s services) renderAndSend(ctx context.Context) (delivery.Counts, error) {
	return sent(s.Sender.SendAll(ctx, workflowID(ctx), 0))
}

// sent reports a setback if an attempt failed.
func sent(counts delivery.Counts, err error) (delivery.Counts, error) {
	if err == nil && counts.Failed() > 0 {
		err = setback(counts, "%s", counts)
	}
	return counts, err
}
