// Package retry is the schedule on which failed sends are tried again.
package retry

import "time"

// Schedule says when a failed send is tried again: after First, then at
// intervals of Every, until For has passed.
type Schedule struct{ First, Every, For time.Duration }

// eagerAttempts is how often a receiver may ask to be tried sooner than the
// schedule would. Without a limit, "Retry-After: 1" would last for a week.
const eagerAttempts = 10

// Wait returns the pause after an attempt has failed. Attempts count from 1,
// and asked is the receiver's Retry-After, or 0.
func (s Schedule) Wait(attempt int, asked time.Duration) time.Duration {
	switch {
	case asked > 0 && attempt <= eagerAttempts:
		return max(asked, time.Second)
	case attempt == 1:
		return s.First
	}
	return max(s.Every, asked)
}

// Next returns when to try again, or false if the schedule ends first.
func (s Schedule) Next(now, until time.Time, attempt int, asked time.Duration) (time.Time, bool) {
	next := now.Add(s.Wait(attempt, asked))
	if next.After(until) && asked > 0 && now.Before(until) {
		return until, true // a long Retry-After must not cost the last chance
	}
	return next, !next.After(until)
}
