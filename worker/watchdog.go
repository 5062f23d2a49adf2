package worker

import (
	"context"
	"sync"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/watchdog"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/workflows"
)

// Watch restarts stranded work until stop is called. It gives the first round a
// moment, so that new work is not taken for stranded.
func Watch(temporal client.Client, a *app.App) (stop func()) {
	w := &watchdog.Watchdog{
		Store: a.Store, Temporal: temporal, Workflows: map[models.Work]string{}, Every: time.Duration(a.Config.Watchdog),
		Reconcile: a.Upkeep.Reconcile, Repaired: a.Metrics.CountRepairs,
	}
	for _, kind := range workflows.Kinds() {
		w.Workflows[kind.Work] = kind.Name
		// A counter that is born with its value fires no alert.
		for _, cause := range watchdog.Causes {
			w.Repaired(kind.Work, cause, 0)
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	first, begun := context.WithTimeout(ctx, time.Second)
	var running sync.WaitGroup
	running.Go(func() { w.Run(ctx, begun) })
	<-first.Done()
	return func() {
		cancel()
		running.Wait()
	}
}
