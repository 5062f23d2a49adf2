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
	return s.Planner.Plan(ctx, job)
}

// renderAndSend makes the first attempt at each of a workflow's deliveries: it
// asks whether the recipient may still see the message, renders it for them,
// hands it to its backend, and records the attempt. The text never leaves the activity.
func (s services) renderAndSend(ctx context.Context) (delivery.Counts, error) {
	return s.Sender.SendAll(ctx, workflowID(ctx), 0)
}

// Failures is what went wrong in a notification's workflow.
type Failures struct {
	Attempts delivery.Counts `json:"attempts"`
	// Unplanned lists the first notifications that could not be planned.
	Unplanned []string `json:"unplanned,omitempty"`
}

// reportFailures only fails. Temporal Web shows that in red, as it does not for the local activities before it.
func reportFailures(_ context.Context, f Failures) (Failures, error) {
	text := f.Attempts.String()
	if len(f.Unplanned) > 0 {
		text = "Not planned, with the reason in /admin: " + strings.Join(f.Unplanned, ", ") + ". " + text
	}
	return f, setback(f, "%s", text)
}
