package workflows_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/workflows"
)

var silent = log.NewStructuredLogger(slog.New(slog.DiscardHandler))

// histories returns the recorded histories of a workflow. A file's name starts with it.
func histories(t *testing.T, name string) []string {
	files, err := filepath.Glob(filepath.Join("testdata", "*", strings.ToLower(name)+"-*.json"))
	require.NoError(t, err)
	require.NotEmpty(t, files, "make histories records them")
	return files
}

// TestReplay replays every recorded history or, if HISTORY is set, that file.
func TestReplay(t *testing.T) {
	replayer := worker.NewWorkflowReplayer()
	workflows.Register(replayer)
	if file := os.Getenv("HISTORY"); file != "" {
		require.NoError(t, replayer.ReplayWorkflowHistoryFromJSONFile(nil, file))
		return
	}
	for _, kind := range workflows.Kinds() {
		for _, file := range histories(t, kind.Name) {
			assert.NoError(t, replayer.ReplayWorkflowHistoryFromJSONFile(silent, file), file)
		}
	}
}

func TestReplayFailsWhenAWorkflowChangesIncompatibly(t *testing.T) {
	for _, kind := range workflows.Kinds() {
		newStep := func(ctx workflow.Context) {
			_ = workflow.ExecuteActivity(workflow.WithStartToCloseTimeout(ctx, time.Second), "New").Get(ctx, nil)
		}
		var changed any
		switch original := kind.Workflow.(type) {
		case func(workflow.Context, string) (workflows.RequestState, error):
			changed = after(newStep, original)
		case func(workflow.Context, string) (workflows.Progress, error):
			changed = after(newStep, original)
		case func(workflow.Context, []string) (workflows.Planned, error):
			changed = after(newStep, original)
		}
		replayer := worker.NewWorkflowReplayer()
		replayer.RegisterWorkflowWithOptions(changed, workflow.RegisterOptions{Name: kind.Name})
		for _, file := range histories(t, kind.Name) {
			assert.ErrorContains(t, replayer.ReplayWorkflowHistoryFromJSONFile(silent, file), "TMPRL1100", file)
		}
	}
}

// after returns a workflow that takes a new step before the original ones.
func after[In, Out any](step func(workflow.Context), original func(workflow.Context, In) (Out, error)) any {
	return func(ctx workflow.Context, in In) (Out, error) {
		step(ctx)
		return original(ctx, in)
	}
}
