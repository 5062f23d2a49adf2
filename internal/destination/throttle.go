package destination

import (
	"cmp"
	"time"

	"github.com/docket-project/docket/internal/retry"
	"github.com/docket-project/docket/models"
)

const (
	// remembered is how long a destination stays slowed after it last said so.
	remembered = 10 * time.Minute
	// A learnt spacing starts here, and grows by half at each throttle up to the longest.
	firstSpacing, longestSpacing = 50 * time.Millisecond, time.Minute
	// relaxEvery is how often successes shorten it by a twentieth.
	relaxEvery    = time.Second
	shortestPause = time.Second
)

// Throttle is a destination's word to slow down.
type Throttle struct {
	Kind Kind
	// Began is when the refused call began, and At is now.
	Began, At  time.Time
	RetryAfter time.Duration
	// Repeated says that this message was throttled before, so the fault may be its own.
	Repeated bool
}

// Slowed reports whether only a destination's own workflow may call it. That
// runs on one worker at a time, so its pace holds however many there are.
func Slowed(d *models.Destination, route Route, now time.Time) bool {
	return route.Spacing > 0 || learnt(d, now)
}

func learnt(d *models.Destination, now time.Time) bool {
	if d.ThrottledSince != nil {
		return now.Sub(*d.NextCallAt) < remembered
	}
	return d.ThrottledAt != nil && now.Sub(*d.ThrottledAt) < remembered
}

// Limits returns the least time between calls, and the most calls at once.
func Limits(d *models.Destination, route Route, now time.Time) (spacing time.Duration, calls int) {
	if !learnt(d, now) {
		return route.Spacing, route.Calls
	}
	return max(route.Spacing, d.Spacing), min(route.Calls, cmp.Or(d.Calls, route.Calls))
}

// Slow notes a throttle. Calls pause for half as long as the destination has been
// refusing, and then go on more slowly, or fewer at once.
func Slow(d *models.Destination, route Route, t Throttle, schedule retry.Schedule) {
	if d.ThrottledAt != nil && t.Began.Before(*d.ThrottledAt) {
		return // it was under way at the last one
	}
	spacing, calls := Limits(d, route, t.At)
	if !learnt(d, t.At) {
		d.ThrottledSince = nil
	}
	switch {
	case t.Kind == Crowded:
		calls = max(1, calls/2)
	case d.ThrottledSince == nil && !t.Repeated:
		spacing = min(max(spacing*3/2, firstSpacing), longestSpacing)
	}
	d.Spacing, d.Calls, d.ThrottledAt, d.ThrottledSince = spacing, calls, &t.At, cmp.Or(d.ThrottledSince, &t.At)
	pause := max(shortestPause, min(t.At.Sub(*d.ThrottledSince)/2, schedule.First), min(t.RetryAfter, schedule.For))
	d.NextCallAt = new(t.At.Add(pause))
}

// Respace shortens a wait that an earlier, slower rate has set.
func Respace(d *models.Destination, route Route, now time.Time) {
	spacing, _ := Limits(d, route, now)
	// The latest call began before it was noted.
	if next := d.UpdatedAt.Add(spacing); d.ThrottledSince == nil && d.NextCallAt != nil && next.Before(*d.NextCallAt) {
		d.NextCallAt = &next
	}
}

// Pass notes a call, begun at some time, that a slowed destination did not throttle.
func Pass(d *models.Destination, route Route, began time.Time) {
	if d.ThrottledAt != nil && began.Before(*d.ThrottledAt) {
		return
	}
	d.ThrottledSince = nil
	if began.Truncate(relaxEvery).After(d.UpdatedAt) {
		d.Spacing -= d.Spacing / 20
	}
	// The time of the next call outlives a run, and a worker.
	spacing, _ := Limits(d, route, began)
	if next := began.Add(spacing); d.NextCallAt == nil || next.After(*d.NextCallAt) {
		d.NextCallAt = &next
	}
}
