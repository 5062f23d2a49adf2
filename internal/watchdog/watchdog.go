// Package watchdog restarts the workflows that should be running and are not.
//
// It reads no healthy row. It finds work that is overdue by indexes on due times,
// workflows that someone ended by Temporal's list of closed ones, and a Temporal
// that lost its data by a workflow that never ends. It runs outside Temporal,
// since it must outlive that loss, and repairs only by adding outbox rows.
package watchdog

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"slices"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
)

// The causes of a repair.
const (
	// CauseMissing is work whose workflow is not running.
	CauseMissing = "missing"
	// CauseAsleep is work whose workflow runs, but sleeps past its time.
	CauseAsleep = "asleep"
	// CauseEnded is a workflow that was terminated or cancelled, or that failed.
	CauseEnded = "ended"
	// CauseLost is work that was restarted because Temporal lost its data.
	CauseLost = "lost"
)

// Causes lists them.
var Causes = []string{CauseMissing, CauseAsleep, CauseEnded, CauseLost}

const (
	page = 500
	// overlap reaches back before the last round: for Temporal's lists, which lag,
	// and for writes that a power cut may have caught unsynced.
	overlap  = 2 * time.Minute
	property = "watchdog"
)

// Watchdog makes rounds.
type Watchdog struct {
	Store    *models.Store
	Temporal client.Client
	// Workflows names the workflow of each kind of work, since the namespace may have others.
	Workflows map[models.Work]string
	// Every is the time between rounds. Work is overdue after one and a half of them.
	Every time.Duration
	// Reconcile starts every workflow that should be running, and counts them.
	Reconcile func(context.Context) (map[models.Work]int, error)
	// Repaired hears of each repair.
	Repaired func(kind models.Work, cause string, n int)
}

// memory is what one round leaves for the next, in whichever process.
type memory struct {
	// At is when it began.
	At       time.Time `json:"at"`
	Sentinel sentinel  `json:"sentinel,omitzero"`
	// Resume has, for each need, where the search for overdue work goes on.
	Resume map[int]string `json:"resume,omitempty"`
}

// Run makes a round at once, and then at intervals until ctx ends. It calls done after each.
func (w *Watchdog) Run(ctx context.Context, done func()) {
	// After a start or an outage, Temporal may have lost its latest writes.
	afterOutage, warned := true, false
	for {
		pause := w.Every
		switch err := w.Round(ctx, afterOutage); {
		case err == nil:
			afterOutage, warned = false, false
		case errors.Is(err, models.ErrLeased):
			pause = min(pause, 2*time.Second)
		case ctx.Err() == nil:
			if afterOutage, pause = true, min(pause, 5*time.Second); !warned {
				warned = true
				slog.Warn("The watchdog cannot look for stranded work, and keeps trying", "error", err)
			}
		}
		done()
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

// Round looks for stranded work once. With recent set, it also checks all that changed lately.
func (w *Watchdog) Round(ctx context.Context, recent bool) error {
	return w.Store.WithLease(ctx, property, func(ctx context.Context) error {
		stored, err := w.Store.Property(ctx, property)
		if err != nil {
			return err
		}
		r := &round{Watchdog: w, now: w.Store.Now()}
		_ = json.Unmarshal([]byte(stored), &r.memory) // without a memory, it starts afresh
		if since := r.now.Sub(r.At); !recent && since >= 0 && since < w.Every/2 {
			return nil // another worker has just made one
		}
		if err := r.run(ctx, recent); err != nil {
			return err
		}
		r.At = r.now
		return w.Store.SetProperty(ctx, property, input.Encode(r.memory))
	})
}

type round struct {
	*Watchdog
	memory
	now time.Time
	// carried are the notifications in running workflows that carry several. It is nil until it is needed.
	carried map[string]bool
}

func (r *round) run(ctx context.Context, recent bool) error {
	if lost, err := r.checkSentinel(ctx); lost || err != nil {
		return err
	}
	// None of these waits for another to work.
	err := errors.Join(r.restartEnded(ctx), r.checkOverdue(ctx))
	if recent {
		err = errors.Join(err, r.checkRecent(ctx))
	}
	return err
}

func (r *round) repair(ctx context.Context, cause string, work []models.Outbox) error {
	if err := r.Store.Enqueue(ctx, work...); err != nil || len(work) == 0 {
		return err
	}
	for _, row := range work {
		r.Repaired(row.Kind, cause, 1)
	}
	slog.Warn("Stranded work was restarted", "cause", cause, "count", len(work), "first", work[0].WorkflowID())
	return nil
}

// withoutRelayed drops the work that the outbox is about to start anyway.
func (r *round) withoutRelayed(ctx context.Context, work []models.Outbox) ([]models.Outbox, error) {
	if len(work) == 0 {
		return nil, nil
	}
	relayed, err := r.Store.InOutbox(ctx, work)
	return slices.DeleteFunc(work, func(row models.Outbox) bool { return relayed[row.WorkflowID()] }), err
}
