package destination_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

var relay = destination.Route{ID: models.Relay, Calls: 8, Health: true, Shared: true, Adapts: true}

// drain sends n messages to a server that takes some in any window. It returns the time and the refusals that this took.
func drain(n, limit int, window, retryAfter time.Duration) (took time.Duration, refusals int) {
	var d models.Destination
	var taken []time.Time
	now := start
	for sent := 0; sent < n; now = now.Add(time.Millisecond) {
		if d.NextCallAt != nil && d.NextCallAt.After(now) {
			now = *d.NextCallAt
		}
		if taken = slices.DeleteFunc(taken, func(at time.Time) bool { return now.Sub(at) >= window }); len(taken) < limit {
			taken, sent = append(taken, now), sent+1
			destination.Pass(&d, relay, now)
		} else {
			refusals++
			destination.Slow(&d, relay, destination.Throttle{Kind: destination.Busy, Began: now, At: now, RetryAfter: retryAfter}, schedule)
		}
		d.UpdatedAt = now
	}
	return now.Sub(start), refusals
}

func TestThePaceComesNearAnyLimitWithFewRefusals(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		limit, window := 1+random.IntN(60), []time.Duration{time.Second, 10 * time.Second, time.Minute}[random.IntN(3)]
		n := 200 + 30*limit
		took, refusals := drain(n, limit, window, time.Duration(random.IntN(2))*time.Second)
		require.Less(t, took, 2*window*time.Duration(n/limit), "%d in %s", limit, window)
		require.Less(t, refusals, max(n/2, 12*n/limit), "%d in %s", limit, window)
	}
}

func TestThrottlesOfCallsThatRanTogetherCountOnceAndAreForgotten(t *testing.T) {
	var d models.Destination
	at := start.Add(time.Second)
	for range 5 {
		destination.Slow(&d, relay, destination.Throttle{Kind: destination.Crowded, Began: start, At: at, RetryAfter: time.Hour}, schedule)
	}
	destination.Pass(&d, relay, start)
	_, calls := destination.Limits(&d, relay, at)
	assert.Equal(t, 4, calls)
	assert.Equal(t, at.Add(time.Hour), *d.NextCallAt)
	assert.False(t, destination.Takes(&d, relay, false, at.Add(59*time.Minute)))
	assert.True(t, destination.Takes(&d, relay, false, at.Add(2*time.Hour)))
}

func TestARefusedLoginIsProbedOnlyOnTheSchedule(t *testing.T) {
	for kind, probes := range map[destination.Kind][]time.Duration{
		destination.Denied: {15 * time.Minute, time.Hour, time.Hour},
		destination.Down:   {3 * time.Second, 3 * time.Second, 3 * time.Second},
	} {
		var d models.Destination
		now, trouble := start, &destination.Trouble{Failure: &notify.Failure{}, Kind: kind}
		for _, want := range probes {
			for failed := false; !failed || d.ProbeAt == nil; failed = true {
				destination.FailShared(&d, trouble, destination.Failure{At: now}, now.Add(schedule.First), schedule)
			}
			d.UpdatedAt = now
			destination.ProbeSoon(&d) // new mail has come
			assert.Equal(t, want, d.ProbeAt.Sub(now))
			now = *d.ProbeAt
		}
	}
}
