package e2e

import (
	"log/slog"
	"testing"

	"github.com/stretchr/testify/require"
	enums "go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

var silent = log.NewStructuredLogger(slog.New(slog.DiscardHandler))

func temporalOf(t *testing.T, d *dockettest.Docket) client.Client {
	temporal, err := client.Dial(client.Options{HostPort: d.Env["TEMPORAL_LISTEN"], Logger: silent})
	require.NoError(t, err)
	t.Cleanup(temporal.Close)
	return temporal
}

func history(t *testing.T, d *dockettest.Docket, workflowID string) *historypb.History {
	return historyOfRun(t, temporalOf(t, d), workflowID, "")
}

func historyOfRun(t *testing.T, temporal client.Client, workflowID, runID string) *historypb.History {
	h := &historypb.History{}
	for events := temporal.GetWorkflowHistory(t.Context(), workflowID, runID, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT); events.HasNext(); {
		event, err := events.Next()
		require.NoError(t, err)
		h.Events = append(h.Events, event)
	}
	return h
}
