package cli

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestALargeHeapGetsLessHeadroom(t *testing.T) {
	for mebibytes, want := range map[uint64]int{0: 100, 96: 100, 192: 100, 384: 50, 4096: 25} {
		assert.Equal(t, want, gcPercent(mebibytes<<20), mebibytes)
	}
}
