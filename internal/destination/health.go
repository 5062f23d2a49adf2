// Package destination is where deliveries go: each has a pace, which limits the
// calls under way, and may have a health, which parks it while it fails.
package destination

import (
	"cmp"
	"time"

	"github.com/docket-project/docket/internal/retry"
	"github.com/docket-project/docket/models"
)

const (
	// After this many failures in a row, the owner is told. If they were of as
	// many deliveries, the destination is parked: one payload that a receiver
	// chokes on must not hold up the rest.
	repeated = 5
	// Refused logins park it sooner, since five lock many an account.
	repeatedDenials = 3
	// soon is how long after a failure new mail may try the relay.
	soon = 3 * time.Second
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
	d.Failures, d.FirstFailures, d.FailingSince, d.ProbeAt, d.Denied = 0, 0, nil, nil, false
	if d.Closed == "" {
		d.Reason = ""
	}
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

// FailShared notes the trouble of a destination that serves many. next is when
// the message that met it would be tried again.
func FailShared(d *models.Destination, t *Trouble, f Failure, next time.Time, schedule retry.Schedule) {
	at := f.At
	if d.Failures++; !f.Retried {
		d.FirstFailures++
	}
	d.FailingSince, d.Denied, d.Reason = cmp.Or(d.FailingSince, &at), t.Kind == Denied, t.Error()
	parked, probed := d.ProbeAt != nil, d.ProbeAt != nil && !d.ProbeAt.After(at)
	switch {
	case !parked && d.FirstFailures < repeated && (!d.Denied || d.Failures < repeatedDenials):
	case !d.Denied && (!parked || probed || next.Before(*d.ProbeAt)):
		d.ProbeAt = &next
	case d.Denied && !parked:
		d.ProbeAt = new(at.Add(schedule.First))
	case d.Denied && probed:
		d.ProbeAt = new(at.Add(schedule.Every))
	}
}

// ProbeSoon lets a message that has yet to be tried be a shared destination's
// next probe, so that a short outage holds up no new mail. It risks no account.
func ProbeSoon(d *models.Destination) {
	if at := d.UpdatedAt.Add(soon); d.ProbeAt != nil && !d.Denied && at.Before(*d.ProbeAt) {
		d.ProbeAt = &at
	}
}

// ProbeNow brings a parked destination's probe forward, for when someone may have repaired it.
func ProbeNow(d *models.Destination, now time.Time) {
	if d.ProbeAt != nil {
		d.ProbeAt = &now
	}
	if d.ThrottledSince != nil {
		d.NextCallAt = &now
	}
}

// Takes reports whether an attempt is in order. While a destination is parked or
// slowed, only its own workflow tries it; a parked one only when a probe is due.
func Takes(d *models.Destination, route Route, ownWorkflow bool, now time.Time) bool {
	if d.Closed != "" || d.Paused {
		return false
	}
	if ownWorkflow {
		return d.ProbeAt == nil || !d.ProbeAt.After(now)
	}
	return d.ProbeAt == nil && !Slowed(d, route, now)
}
