package destination_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/internal/retry"
	"github.com/docket-project/docket/models"
)

var (
	schedule = retry.Schedule{First: 15 * time.Minute, Every: time.Hour, For: 7 * 24 * time.Hour}
	start    = time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)
)

// fail notes a failure and stores the destination, as the sender does.
func fail(d *models.Destination, f destination.Failure) destination.News {
	defer func() { d.UpdatedAt = f.At }()
	return destination.Fail(d, f, schedule)
}

func TestFiveDeliveriesThatFailParkADestinationButOneThatFailsFiveTimesDoesNot(t *testing.T) {
	for retried, parked := range map[bool]bool{false: true, true: false} {
		var d models.Destination
		var news []destination.News
		for range 6 {
			news = append(news, fail(&d, destination.Failure{At: start, Retried: retried}))
		}
		assert.Equal(t, []destination.News{4: destination.Failing, 5: destination.NoNews}, news)
		assert.Equal(t, parked, d.Holds())
	}
}

func TestOnlyItsOwnWorkflowTriesAParkedDestinationAndOnlyWhenDue(t *testing.T) {
	d := models.Destination{ProbeAt: new(start.Add(time.Hour))}
	assert.False(t, destination.Takes(&d, destination.Route{}, true, start))
	assert.False(t, destination.Takes(&d, destination.Route{}, false, start.Add(time.Hour)))
	assert.True(t, destination.Takes(&d, destination.Route{}, true, start.Add(time.Hour)))
	d.Paused = true
	assert.False(t, destination.Takes(&d, destination.Route{}, true, start.Add(time.Hour)))
}

func TestGoneClosesADestinationWhateverItsReasonSays(t *testing.T) {
	var d models.Destination
	assert.Equal(t, destination.Gone, fail(&d, destination.Failure{At: start, Gone: true}))
	d.Reason = "in other words"
	assert.False(t, destination.Takes(&d, destination.Route{}, true, start))
	assert.Equal(t, destination.NoNews, fail(&d, destination.Failure{At: start, Gone: true}))
}

func TestHealthKeepsItsRulesOverRandomAttempts(t *testing.T) {
	hopeless := 0
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		var d models.Destination
		now, lastSuccess, lastWarning := start, start, time.Time{}
		for range 400 {
			now = now.Add(time.Duration(random.IntN(120)) * time.Minute)
			if random.IntN(100) == 0 {
				destination.Succeed(&d)
				lastSuccess = now
				require.True(t, destination.Takes(&d, destination.Route{}, false, now), "seed %d: a success ends the parking", seed)
				continue
			}
			switch fail(&d, destination.Failure{At: now, Retried: random.IntN(2) == 0, RetryAfter: time.Duration(random.IntN(3)) * 400 * time.Hour}) {
			case destination.Failing:
				require.Greater(t, now.Sub(lastWarning), 24*time.Hour, "seed %d: at most one warning a day", seed)
				lastWarning = now
			case destination.Hopeless:
				require.GreaterOrEqual(t, now.Sub(lastSuccess), schedule.For, "seed %d", seed)
				hopeless++
			}
			if d.ProbeAt != nil {
				require.WithinRange(t, *d.ProbeAt, now.Add(time.Second), now.Add(schedule.For), "seed %d: a probe is always ahead, and never too far", seed)
			}
		}
	}
	assert.Positive(t, hopeless)
}
