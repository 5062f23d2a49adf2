package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/docket-project/docket/activities"
)

// COARMessage processes a message from a peer-review service, and again if an operator asks meanwhile.
func COARMessage(ctx workflow.Context, id string) (Progress, error) {
	if fromFirstRelease(ctx) {
		return takeSteps(ctx, activities.ProcessMessage, id)
	}
	return runWithProgress(ctx, id, func(ctx workflow.Context, m *progressRun) (err error) {
		for err == nil && !m.over(ctx) {
			err = m.step(ctx, atHost, activities.ProcessMessage)
		}
		return err
	})
}
