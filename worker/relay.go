package worker

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/workflows"
)

const (
	// What does not fit in a lane is left to the sweep.
	laneSize = 20_000
	// hidden is how long a swept row is this process's alone.
	hidden = 5 * time.Second
	// A workflow carries at most this many events, or other notifications.
	maxEvents, maxNotifications = 1000, 100
	// Other work is taken in lots, of which this many calls run at once.
	maxLot, parallel = 100, 4
)

// Relay carries outbox rows to Temporal: at once for those that this process
// commits, and by a sweep for all that are missed. A row is deleted only after
// Temporal has taken it, and workflows do not mind hearing twice.
type Relay struct {
	store    *models.Store
	temporal client.Client
	lanes    map[models.Work]*lane
	failing  atomic.Bool
}

// lane keeps one kind of work from waiting behind another.
type lane struct {
	workflows.Kind
	rows chan *models.Outbox
	// swept asks the lane to look in the database once it has nothing else.
	swept chan struct{}
}

// NewRelay returns a relay that hears of the store's commits.
func NewRelay(store *models.Store, temporal client.Client) *Relay {
	r := &Relay{store: store, temporal: temporal, lanes: map[models.Work]*lane{}}
	for _, kind := range workflows.Kinds() {
		r.lanes[kind.Work] = &lane{kind, make(chan *models.Outbox, laneSize), make(chan struct{}, 1)}
	}
	store.Enqueued = func(rows []models.Outbox) {
		for i := range rows {
			select {
			case r.lanes[rows[i].Kind].rows <- &rows[i]:
			default:
			}
		}
	}
	return r
}

// Run relays until ctx ends. It sweeps at an interval, unless that is 0.
func (r *Relay) Run(ctx context.Context, sweep time.Duration) {
	var lanes sync.WaitGroup
	defer lanes.Wait()
	for _, l := range r.lanes {
		lanes.Go(func() { r.serve(ctx, l) })
	}
	for sweep > 0 && ctx.Err() == nil {
		kinds, err := r.store.DueWork(ctx)
		r.report(ctx, err)
		for _, kind := range kinds {
			// A newer Docket's kind of work is left to it.
			if l := r.lanes[kind]; l != nil {
				l.sweep()
			}
		}
		pause(ctx, sweep)
	}
}

// shares returns how many of a lane's rows may share a workflow, or 0 if each is for its own.
func (l *lane) shares() int {
	return map[models.Work]int{models.WorkEvent: maxEvents, models.WorkNotification: maxNotifications}[l.Work]
}

func (l *lane) sweep() {
	select {
	case l.swept <- struct{}{}:
	default:
	}
}

func (r *Relay) serve(ctx context.Context, l *lane) {
	limit := cmp.Or(l.shares(), maxLot)
	for {
		var rows []models.Outbox
		var err error
		select {
		case <-ctx.Done():
			return
		case row := <-l.rows:
			rows = r.fresh(l, *row, limit)
		case <-l.swept:
			if rows, err = r.store.ClaimOutbox(ctx, l.Work, limit, hidden); len(rows) == limit {
				l.sweep()
			}
		}
		if len(rows) == 0 {
			r.report(ctx, err)
			continue
		}
		began := time.Now()
		taken, err := r.carry(ctx, l, rows)
		if err == nil && l.shares() > 0 && len(rows) < limit {
			l.gather(ctx, began, len(rows))
		}
		if len(taken) > 0 {
			err = errors.Join(err, r.store.DeleteOutbox(context.WithoutCancel(ctx), taken))
		}
		if r.report(ctx, err); err != nil {
			pause(ctx, time.Second)
		} else if r.failing.Swap(false) {
			slog.Info("The outbox reaches Temporal again")
		}
	}
}

// fresh takes what waits in a lane, without the rows that a sweep may have by now.
func (r *Relay) fresh(l *lane, first models.Outbox, limit int) []models.Outbox {
	rows := []models.Outbox{first}
	for len(rows) < limit && len(l.rows) > 0 {
		rows = append(rows, *<-l.rows)
	}
	now := r.store.Now()
	return slices.DeleteFunc(rows, func(row models.Outbox) bool { return row.DueAt.Before(now) })
}

// gather lets rows collect after a batch of n has left. A lone one is
// followed almost at once; the more there are, the fewer workflows carry them.
// The end of a burst is not kept waiting.
func (l *lane) gather(ctx context.Context, since time.Time, n int) {
	const each, longest, burst = 20 * time.Millisecond, 80 * time.Millisecond, 50
	until := since.Add(min(time.Duration(n)*each, longest))
	for time.Now().Before(until) && ctx.Err() == nil {
		waiting := len(l.rows)
		if pause(ctx, min(each, time.Until(until))); n >= burst && len(l.rows) == waiting {
			return
		}
	}
}

// carry returns the ids of the rows that Temporal has taken.
func (r *Relay) carry(ctx context.Context, l *lane, rows []models.Outbox) (taken []int64, failure error) {
	ctx, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	var mu sync.Mutex
	var calls sync.WaitGroup
	slots := make(chan struct{}, parallel)
	for _, group := range l.group(rows) {
		slots <- struct{}{}
		calls.Go(func() {
			defer func() { <-slots }()
			n, err := r.start(ctx, l, group)
			mu.Lock()
			defer mu.Unlock()
			for _, row := range group[:n] {
				taken = append(taken, row.ID)
			}
			// The running one may not cover these rows, so they stay until it has ended.
			if err != nil && !temporal.IsWorkflowExecutionAlreadyStartedError(err) {
				failure = err
			}
		})
	}
	calls.Wait()
	return taken, failure
}

// report logs the first failure of an outage.
func (r *Relay) report(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil && !r.failing.Swap(true) {
		slog.Warn("The outbox cannot reach Temporal; its work is kept, and will follow", "error", err)
	}
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
