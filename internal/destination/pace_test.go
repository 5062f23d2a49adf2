package destination_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/destination"
)

func TestAHangingDestinationTurnsCallsAwayAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pace, began := destination.NewPace(2), time.Now()
		require.True(t, pace.Enter(t.Context()))
		require.True(t, pace.Enter(t.Context()))
		assert.False(t, pace.Enter(t.Context()))
		assert.Equal(t, 2*time.Second, time.Since(began), "the first call to find it full waits a little")

		time.Sleep(10 * time.Second)
		assert.False(t, pace.Enter(t.Context()))
		assert.Equal(t, 12*time.Second, time.Since(began), "later ones do not")

		pace.Leave()
		assert.True(t, pace.Enter(t.Context()))
	})
}

func TestRepeatedFailuresJamAPaceBrieflyButNotItsOwnWorkflow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pace := destination.NewPace(8)
		for range 5 {
			require.False(t, pace.Jammed())
			pace.Note(false)
		}
		assert.False(t, pace.Enter(t.Context()))
		assert.True(t, pace.Queue(t.Context()))
		time.Sleep(3 * time.Second)
		assert.True(t, pace.Enter(t.Context()))
	})
}
