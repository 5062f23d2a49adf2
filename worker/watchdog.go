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
		Repaired: a.Metrics.CountRepairs,
		Reconcile: func(ctx context.Context) (map[models.Work]int, error) {
			// A Temporal that lost its workflows has lost these too, and starts none without them.
			if err := ensureAttributes(ctx, temporal, a.Config.Temporal.Namespace); err != nil {
				return nil, err
			}
			return a.Upkeep.Reconcile(ctx)
		},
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
