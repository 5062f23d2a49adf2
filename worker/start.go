package worker

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/workflows"
)

// group sorts rows by the workflow that they are for, each group in the order of its commits.
func (l *lane) group(rows []models.Outbox) (groups [][]models.Outbox) {
	slices.SortFunc(rows, func(a, b models.Outbox) int { return cmp.Compare(a.ID, b.ID) })
	places := map[string]int{}
	for _, row := range rows {
		key := row.Ref
		// A notification without a detail is a repair, of a workflow with exactly this id.
		if detail := detailOf(row); l.Work == models.WorkEvent || detail.Type != "" && !detail.Alone {
			key = ""
		}
		place, known := places[key]
		if !known {
			place, places[key], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[place] = append(groups[place], row)
	}
	return groups
}

func detailOf(row models.Outbox) (detail models.NotificationDetail) {
	if row.Kind == models.WorkNotification {
		_ = json.Unmarshal([]byte(row.Detail), &detail) // without it, the workflow finds out
	}
	return detail
}

// start starts or wakes the one workflow that some rows are for, and counts the rows that Temporal has taken.
func (r *Relay) start(ctx context.Context, l *lane, rows []models.Outbox) (taken int, err error) {
	switch {
	case l.shares() > 0:
		err = r.startNotification(ctx, l, rows)
	case l.Work == models.WorkRequest:
		for ; taken < len(rows); taken++ {
			if err := r.signalStep(ctx, l, rows[taken]); err != nil {
				return taken, err
			}
		}
	default:
		err = r.wake(ctx, l, l.StartOptions(rows[0].Ref), rows[0].Ref, 0)
	}
	if err != nil {
		return 0, err
	}
	return len(rows), nil
}

func (r *Relay) wake(ctx context.Context, l *lane, options client.StartWorkflowOptions, ref string, revision int) error {
	_, err := r.temporal.SignalWithStartWorkflow(ctx, options.ID, workflows.SignalChanged, workflows.Change{Revision: revision}, options, l.Name, ref)
	return err
}

// startNotification starts the workflow of one notification, or of several. Then
// its id is the first one's, a plus and the number of the others.
func (r *Relay) startNotification(ctx context.Context, l *lane, rows []models.Outbox) error {
	ids := make([]string, len(rows))
	for i, row := range rows {
		ids[i] = row.Ref
	}
	ids = slices.Compact(ids)
	options := l.StartOptions(ids[0])
	options.EnableEagerStart, options.WorkflowExecutionErrorWhenAlreadyStarted = true, true
	switch detail := detailOf(rows[0]); {
	case len(ids) > 1:
		options.ID += models.SharedMark + strconv.Itoa(len(ids)-1)
		options.StaticSummary = fmt.Sprintf("%d %ss", len(ids), l.Work)
	case detail.Type != "":
		options.StaticSummary = "`" + detail.Type + "`"
		options.TypedSearchAttributes = attributes(detail.RequestID, detail.Type, "")
	}
	_, err := r.temporal.ExecuteWorkflow(ctx, options, l.Name, ids)
	return err
}

// signalStep sends a request's workflow a step, as a signal of its action's name.
func (r *Relay) signalStep(ctx context.Context, l *lane, row models.Outbox) error {
	options := l.StartOptions(row.Ref)
	var step request.Step
	if json.Unmarshal([]byte(row.Detail), &step) != nil { // a repair
		if stored, err := r.store.Request(ctx, row.Ref); err == nil {
			step.State = request.Outline(stored)
		}
	}
	if step.Type != "" {
		options.StaticSummary = fmt.Sprintf("`%s` #%s", step.Type, step.Number)
		options.TypedSearchAttributes = attributes(row.Ref, step.Type, step.Status)
	}
	if step.Action == "" {
		return r.wake(ctx, l, options, row.Ref, row.Revision)
	}
	// A run believes a first step. So if that comes again after the request's end, it must start none.
	if step.First() {
		options.WorkflowIDReusePolicy = enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE
	}
	_, err := r.temporal.SignalWithStartWorkflow(ctx, options.ID, step.Action, step, options, l.Name, row.Ref)
	if step.First() && temporal.IsWorkflowExecutionAlreadyStartedError(err) {
		options.WorkflowIDReusePolicy = enums.WORKFLOW_ID_REUSE_POLICY_UNSPECIFIED
		return r.wake(ctx, l, options, row.Ref, 0)
	}
	return err
}

// attributes are set at the start, since each later change costs a write.
func attributes(requestID, typ, status string) temporal.SearchAttributes {
	var updates []temporal.SearchAttributeUpdate
	for key, value := range map[temporal.SearchAttributeKeyKeyword]string{workflows.AttributeRequest: requestID, workflows.AttributeType: typ, workflows.AttributeStatus: status} {
		if value != "" {
			updates = append(updates, key.ValueSet(value))
		}
	}
	return temporal.NewSearchAttributes(updates...)
}
