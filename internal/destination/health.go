// Package destination is where deliveries go: each has a pace, which limits the
// calls under way, and may have a health, which parks it while it fails.
package destination

import (
	"time"

	"github.com/docket-project/docket/internal/retry"
	"github.com/docket-project/docket/models"
)

const (
	// After this many failures in a row, the owner is told. If they were of as
	// many deliveries, the destination is parked: one payload that a receiver
	// chokes on must not hold up the rest.
	repeated = 5
	// A destination that has failed for this long, and for a whole schedule, is hopeless.
	hopelessAfter = 7 * 24 * time.Hour
)

// Failure is a failed attempt, as far as it bears on health.
type Failure struct {
	At time.Time
	// Retried says that the delivery had failed before.
	Retried bool
	// RetryAfter is the wait that the other side asked for, or 0.
	RetryAfter time.Duration
	// Gone says that the other side wants no more.
	Gone bool
}

// News is what a destination's owner should hear.
type News int

// The news.
const (
	NoNews News = iota
	// Failing is told once for each run of failures, and at most once a day.
	Failing
	Hopeless
	Gone
)

// ReasonGone explains the news [Gone].
const ReasonGone = "The endpoint answered 410 Gone."

// Succeed notes a successful attempt.
func Succeed(d *models.Destination) {
	d.Failures, d.FirstFailures, d.FailingSince, d.ProbeAt = 0, 0, nil, nil
}

// Fail notes a failed attempt.
func Fail(d *models.Destination, f Failure, schedule retry.Schedule) News {
	if d.Closed != "" {
		return NoNews
	}
	if d.Failures++; !f.Retried {
		d.FirstFailures++
	}
	// Days without any attempt are not days of failing.
	if d.FailingSince == nil || f.At.Sub(d.UpdatedAt) > schedule.Every+24*time.Hour {
		d.FailingSince = &f.At
	}
	switch {
	case f.Gone:
		d.Closed, d.Reason, d.ProbeAt = models.DeliveryFailed, "disabled: "+ReasonGone, nil
		return Gone
	case d.ProbeAt == nil && d.FirstFailures >= repeated:
		d.ProbeAt = new(f.At.Add(min(schedule.Wait(1, f.RetryAfter), schedule.For)))
	case d.ProbeAt != nil && !d.ProbeAt.After(f.At):
		d.ProbeAt = new(f.At.Add(max(schedule.Every, min(f.RetryAfter, schedule.For))))
	}
	switch {
	case f.At.Sub(*d.FailingSince) >= max(hopelessAfter, schedule.For):
		return Hopeless
	case d.Failures >= repeated && (d.WarnedAt == nil || d.WarnedAt.Before(*d.FailingSince) && f.At.Sub(*d.WarnedAt) > 24*time.Hour):
		d.WarnedAt = &f.At
		return Failing
	}
	return NoNews
}

// ProbeNow brings a parked destination's probe forward, for when someone may have repaired it.
func ProbeNow(d *models.Destination, now time.Time) {
	if d.ProbeAt != nil {
		d.ProbeAt = &now
	}
}

// Takes reports whether an attempt is in order. While a destination is parked,
// only its own workflow tries it, and only when a probe is due.
func Takes(d *models.Destination, ownWorkflow bool, now time.Time) bool {
	return d.Closed == "" && !d.Paused && (d.ProbeAt == nil || ownWorkflow && !d.ProbeAt.After(now))
}
