package api

import (
	"context"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/planning"
)

// Plan plans the deliveries of a workflow's notifications.
//
// Deprecated: The worker plans them.
func (s *Server) Plan(ctx context.Context, ids []string, workflowID string) (app.Planned, error) {
	result, err := s.Planner.Plan(ctx, planning.Job{WorkflowID: workflowID, IDs: ids, Outside: true})
	return app.Planned{Deliveries: result.ToSend, Type: result.Type, RequestID: result.RequestID}, err
}
