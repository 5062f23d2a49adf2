package watchdog

import (
	"context"
	"errors"
	"strings"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/converter"

	"github.com/docket-project/docket/models"
)

const callTimeout = 10 * time.Second

// latestRun is what Temporal says of a workflow id. It is zero if there is no run.
type latestRun struct {
	*workflowpb.WorkflowExecutionInfo
	// busy says that it has a task or an activity under way.
	busy bool
}

func (l latestRun) running() bool { return l.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_RUNNING }

func (r *round) describe(ctx context.Context, workflowID string) (latestRun, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	answer, err := r.Temporal.DescribeWorkflowExecution(ctx, workflowID, "")
	if _, missing := errors.AsType[*serviceerror.NotFound](err); missing {
		return latestRun{}, nil
	}
	return latestRun{answer.GetWorkflowExecutionInfo(), answer.GetPendingWorkflowTask() != nil || len(answer.GetPendingActivities()) > 0}, err
}

// list pages through the runs that a visibility query selects.
func (r *round) list(ctx context.Context, query string, each func([]*workflowpb.WorkflowExecutionInfo) error) error {
	request := &workflowservice.ListWorkflowExecutionsRequest{Query: query, PageSize: page}
	for {
		call, cancel := context.WithTimeout(ctx, callTimeout)
		answer, err := r.Temporal.ListWorkflow(call, request)
		if cancel(); err == nil {
			err = each(answer.Executions)
		}
		if request.NextPageToken = answer.GetNextPageToken(); err != nil || len(request.NextPageToken) == 0 {
			return err
		}
	}
}

// isCarried reports whether a notification is among those of a running workflow that carries several.
func (r *round) isCarried(ctx context.Context, id string) (bool, error) {
	if r.carried != nil {
		return r.carried[id], nil
	}
	carried := map[string]bool{}
	err := r.list(ctx, "WorkflowType = 'Notification' AND ExecutionStatus = 'Running'", func(runs []*workflowpb.WorkflowExecutionInfo) error {
		for _, run := range runs {
			if !strings.Contains(run.Execution.WorkflowId, models.SharedMark) {
				continue
			}
			ids, err := r.argumentOf(ctx, run)
			if err != nil {
				return err
			}
			for _, id := range ids {
				carried[id] = true
			}
		}
		return nil
	})
	if err == nil {
		r.carried = carried
	}
	return carried[id], err
}

// argumentOf returns the ids that a notification's workflow was started with, or none if it is not running after all.
func (r *round) argumentOf(ctx context.Context, run *workflowpb.WorkflowExecutionInfo) (ids []string, err error) {
	// A list may still show a run that a power cut has taken.
	if latest, err := r.describe(ctx, run.Execution.WorkflowId); !latest.running() {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	events := r.Temporal.GetWorkflowHistory(ctx, run.Execution.WorkflowId, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	if !events.HasNext() {
		return nil, nil
	}
	first, err := events.Next()
	if err == nil {
		err = converter.GetDefaultDataConverter().FromPayloads(first.GetWorkflowExecutionStartedEventAttributes().GetInput(), &ids)
	}
	return ids, err
}
