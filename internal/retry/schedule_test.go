package retry

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var usual = Schedule{First: 15 * time.Minute, Every: time.Hour, For: 168 * time.Hour}

func TestRetryAfterIsHonoured(t *testing.T) {
	now := time.Unix(0, 0)
	for _, c := range []struct {
		name        string
		attempt     int
		asked, want time.Duration
	}{
		{"sooner than the schedule", 1, 30 * time.Second, 30 * time.Second},
		{"later than the schedule", 50, 5 * time.Hour, 5 * time.Hour},
		{"but not sooner for ever", 11, time.Second, time.Hour},
		{"and not past the end", 1, 365 * 24 * time.Hour, usual.For},
	} {
		next, again := usual.Next(now, now.Add(usual.For), c.attempt, c.asked)
		assert.True(t, again, c.name)
		assert.Equal(t, c.want, next.Sub(now), c.name)
	}
}

func TestNoReceiverCanStretchOrCrowdTheSchedule(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		now, attempts := time.Unix(0, 0), 0
		until, longest := now.Add(usual.For), time.Second<<random.IntN(22)
		for again := true; again; {
			attempts++
			var next time.Time
			if next, again = usual.Next(now, until, attempts, time.Duration(random.Int64N(int64(longest)))); again {
				require.True(t, next.After(now) && !next.After(until))
				now = next
			}
		}
		require.LessOrEqual(t, attempts, 169+eagerAttempts)
	}
}
