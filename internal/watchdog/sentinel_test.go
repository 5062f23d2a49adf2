package watchdog_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/watchdog"
	"github.com/docket-project/docket/models"
)

// emptyTemporal has no workflows.
type emptyTemporal struct{ client.Client }

func (emptyTemporal) DescribeWorkflowExecution(context.Context, string, string) (*workflowservice.DescribeWorkflowExecutionResponse, error) {
	return nil, serviceerror.NewNotFound("no such workflow")
}

func TestNothingIsLostBeforeTheFirstRound(t *testing.T) {
	var started int
	var causes []string
	w := &watchdog.Watchdog{
		Store: apptest.Open(t, "", t.TempDir()).Store, Temporal: emptyTemporal{},
		Reconcile: func(context.Context) (map[models.Work]int, error) {
			started++
			return map[models.Work]int{models.WorkRequest: 3}, nil
		},
		Repaired: func(_ models.Work, cause string, _ int) { causes = append(causes, cause) },
	}
	require.NoError(t, w.Round(t.Context(), true))
	assert.Equal(t, 1, started)
	assert.Empty(t, causes)

	require.NoError(t, w.Round(t.Context(), true))
	assert.Equal(t, []string{watchdog.CauseLost}, causes, "what the first round started is gone")
}
