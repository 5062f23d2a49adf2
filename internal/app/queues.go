package app

import (
	"context"
	"fmt"
	"slices"

	"github.com/docket-project/docket/internal/cloud"
	"github.com/docket-project/docket/internal/storage"
)

// Queue is an SQS queue that workers read.
type Queue struct {
	// Setting is the name of the variable that holds the URL.
	Setting, URL string
	Handle       cloud.Handler
}

// Queues lists the queues that the settings name.
func (a *App) Queues() []Queue {
	return slices.DeleteFunc([]Queue{
		{"DOCKET_SQS_URL", a.Config.Storage.SQSURL, a.ingestStorageEvent},
		{"DOCKET_PASS_SQS_URL", a.Config.PASS.SQSURL, a.Submissions.TakeQueued},
	}, func(q Queue) bool { return q.URL == "" })
}

func (a *App) ingestStorageEvent(ctx context.Context, body []byte) error {
	message, err := storage.Read(body)
	if err != nil {
		return fmt.Errorf("unreadable message: %w", err)
	}
	_, err = a.Subscriptions.Ingest(ctx, message)
	return err
}
