package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"sync/atomic"
	"time"

	"go.temporal.io/sdk/client"
	sdklog "go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
)

// bareWorkflows is the baseline of a request's life, on the same Temporal: n
// workflows are started, and once all wait, each is signalled and completes.
func (r *rig) bareWorkflows(n int) cost {
	const name = "bare"
	ctx := context.Background()
	temporal := must(client.Dial(client.Options{HostPort: r.docket.Env["TEMPORAL_LISTEN"], Logger: sdklog.NewStructuredLogger(slog.New(slog.DiscardHandler))}))
	defer temporal.Close()
	var waiting, completed atomic.Int64
	w := worker.New(temporal, name, worker.Options{DeadlockDetectionTimeout: 5 * time.Second})
	w.RegisterWorkflowWithOptions(func(ctx workflow.Context) error {
		if !workflow.IsReplaying(ctx) {
			waiting.Add(1)
		}
		workflow.GetSignalChannel(ctx, name).Receive(ctx, nil)
		completed.Add(1)
		return nil
	}, workflow.RegisterOptions{Name: name})
	check(w.Start())
	defer w.Stop()

	var own float64
	c := r.measure(func() {
		start := processorTime(os.Getpid())
		paced(n, clients, 0, func(i int) {
			must(temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{ID: fmt.Sprint(name, "/", i), TaskQueue: name}, name))
		})
		poll("bare workflows to start", 10*time.Millisecond, func() bool { return waiting.Load() >= int64(n) })
		paced(n, clients, 0, func(i int) { check(temporal.SignalWorkflow(ctx, fmt.Sprint(name, "/", i), "", name, nil)) })
		poll("bare workflows to complete", 10*time.Millisecond, func() bool { return completed.Load() >= int64(n) })
		own = processorTime(os.Getpid()) - start
	})
	c.used.client = own
	return c
}
