package cli

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMemoryIsReturnedOnceAfterEachBurst(t *testing.T) {
	var watch burstWatch
	var total uint64
	var returned []int
	// MiB allocated in each period: a small job, a burst, steady load, and another burst.
	for period, allocated := range []uint64{20, 1, 300, 200, 1, 1, 0, 30, 30, 30, 30, 500, 0, 1} {
		if total += allocated << 20; watch.ended(total) {
			returned = append(returned, period)
		}
	}
	require.Equal(t, []int{4, 12}, returned)
}
