package delivery

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/models"
)

const (
	// lineTerm is how long one step sends, so that the workflow can keep its history short.
	lineTerm = time.Minute
	// A wait that is longer than shortWait is a timer of the workflow's.
	shortWait = 5 * time.Second
	// lookEvery is how often the line is read again while sends are under way.
	lookEvery = 200 * time.Millisecond
)

// line sends what waits for a destination whose pace adapts. It keeps reading
// the head of the line, so that at any pace a newcomer can go ahead of a mailing.
type line struct {
	*run
	route destination.Route
	// page is what was last read, less what has begun since.
	page    []turn
	begun   int
	changed chan struct{}

	mu sync.Mutex
	// last is when the latest call began.
	last time.Time
	// calls has the start of each call under way. unrecorded also has those that wait for their commit.
	calls      map[string]time.Time
	unrecorded map[string]bool
	// refusals counts the unrecorded results that may slow or park the destination.
	refusals int
	// throttled are those that were told to slow down since the page was read.
	throttled map[string]bool
}

func (s *Sender) sendLine(ctx context.Context, route destination.Route) (Counts, error) {
	return s.withRun(ctx, models.WorkEndpoint.WorkflowID(route.ID), func(ctx context.Context, r *run) error {
		l := &line{
			run: r, route: route, changed: make(chan struct{}, 1),
			calls: map[string]time.Time{}, unrecorded: map[string]bool{}, throttled: map[string]bool{},
		}
		for began := time.Now(); ctx.Err() == nil; {
			wait, over, err := l.step(ctx, time.Since(began) > lineTerm)
			if err != nil || over {
				return err
			}
			if wait > 0 {
				select {
				case <-ctx.Done():
				case <-l.changed:
				case <-time.After(min(wait, lookEvery)):
				}
			}
		}
		return nil
	})
}

// step begins the next call, or says how long to wait, or that the run is over.
func (l *line) step(ctx context.Context, late bool) (wait time.Duration, over bool, err error) {
	if err := l.Destinations.RefreshAfter(ctx, stale); err != nil {
		return 0, false, err
	}
	l.mu.Lock()
	calls, unrecorded, refusals, last := len(l.calls), len(l.unrecorded), l.refusals, l.last
	// A run ends only with its last call, and one that stalls must not hold up the rest.
	stalled := slices.ContainsFunc(slices.Collect(maps.Values(l.calls)), func(at time.Time) bool { return time.Since(at) > shortWait })
	l.mu.Unlock()

	now, health := l.Store.Now(), l.Destinations.Health(l.route.ID)
	spacing, most := destination.Limits(&health, l.route, now)
	if wait = spacing - time.Since(last); health.NextCallAt != nil {
		wait = max(wait, health.NextCallAt.Sub(now))
	}
	switch {
	case health.Holds() || health.Closed != "" || late && !stalled || wait > shortWait && unrecorded == 0:
		return 0, true, nil
	case refusals > 0 || calls >= most || unrecorded >= window:
		return lookEvery, false, nil
	case wait > 0:
		return wait, false, nil
	}
	if err := l.read(ctx); err != nil || len(l.page) == 0 {
		return lookEvery, unrecorded == 0, err
	}
	l.begin(ctx, l.page[0])
	l.page = l.page[1:]
	return 0, false, nil
}

// read reads the head of the line, unless the page is fresh.
func (l *line) read(ctx context.Context) (err error) {
	l.mu.Lock()
	if len(l.page) > 0 && len(l.throttled) == 0 && time.Since(l.page[0].still.read) < stale {
		l.mu.Unlock()
		return nil
	}
	// What is recorded during the query may still be in its answer.
	taken, throttled := maps.Clone(l.unrecorded), l.throttled
	l.throttled = map[string]bool{}
	l.mu.Unlock()

	size := min(2*l.begun+2, pageSize) + len(throttled)
	rows, err := l.Store.FirstInLine(ctx, models.WorkEndpoint.WorkflowID(l.route.ID), size+len(taken), inlineData)
	if err != nil {
		return err
	}
	rows = slices.DeleteFunc(rows, func(d models.Delivery) bool { return taken[d.ID] })
	// A mail that was just throttled lets another go first, in case the fault is its own.
	if i := slices.IndexFunc(rows, func(d models.Delivery) bool { return !throttled[d.ID] }); i > 0 && l.route.Shared {
		rows = slices.Concat(rows[i:i+1], rows[:i], rows[i+1:])
	}
	if l.page, l.begun = nil, 0; len(rows) > 0 {
		l.page, err = l.turns(ctx, rows)
	}
	return err
}

func (l *line) begin(ctx context.Context, t turn) {
	began := time.Now()
	l.begun++
	l.change(func() { l.last, l.calls[t.ID], l.unrecorded[t.ID] = began, began, true })
	l.sends.Go(func() {
		outcome, err := l.attempt(ctx, t)
		refusals := 0
		if outcome != nil && outcome.trouble != nil {
			refusals = 1
		}
		l.change(func() {
			delete(l.calls, t.ID)
			if outcome != nil && outcome.skip != nil && l.last.Equal(began) {
				l.last = time.Time{} // it made no call, so the next need not wait
			}
			if l.refusals += refusals; outcome != nil && outcome.trouble.Throttles() {
				l.throttled[t.ID] = true
			}
		})
		l.keep(outcome, err, func() {
			l.change(func() {
				delete(l.unrecorded, t.ID)
				l.refusals -= refusals
			})
		})
	})
}

func (l *line) change(edit func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	edit()
	select {
	case l.changed <- struct{}{}:
	default:
	}
}
