// Package worker runs Docket's workflows, and carries the outbox to Temporal.
package worker

import (
	"context"
	"log/slog"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"

	"github.com/docket-project/docket/activities"
	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/workflows"
)

// Start polls the task queues. Its stop lets the sends under way finish and be
// recorded, and begins no new ones.
func Start(temporal client.Client, a *app.App) (stop func(), err error) {
	worker.SetStickyWorkflowCacheSize(2000)
	working, interrupt := context.WithCancel(context.Background())
	var started []worker.Worker
	stop = func() {
		interrupt()
		for _, w := range started {
			w.Stop()
		}
		a.Sender.Wait()
	}
	for _, queue := range []string{workflows.QueueMain, workflows.QueueEvents, workflows.QueueRetries, workflows.QueueHost, workflows.QueueBuckets} {
		onlyActivities := queue == workflows.QueueHost || queue == workflows.QueueBuckets
		w := worker.New(temporal, queue, worker.Options{
			BackgroundActivityContext: working,
			WorkerStopTimeout:         5 * time.Second,
			// Most slots wait on receivers, not on the processor.
			MaxConcurrentActivityExecutionSize:      200,
			MaxConcurrentLocalActivityExecutionSize: 200,
			MaxConcurrentWorkflowTaskExecutionSize:  200,
			DisableWorkflowWorker:                   onlyActivities,
			// A run that cannot be replayed, as when an earlier version's worker took a step of it,
			// would be stuck for good. Once it has failed, the watchdog starts it afresh.
			WorkflowPanicPolicy: worker.FailWorkflow,
			// A busy machine is not a deadlock.
			DeadlockDetectionTimeout: 5 * time.Second,
		})
		if !onlyActivities {
			workflows.Register(w)
		}
		activities.Register(w, a)
		if err := w.Start(); err != nil {
			stop()
			return nil, err
		}
		started = append(started, w)
	}
	if err := a.Sender.ProbeRelay(working); err != nil {
		slog.Warn("A mail server that failed will be tried at its usual time, not now", "error", err)
	}
	return stop, nil
}
