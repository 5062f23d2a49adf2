package cli

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// maxHeadroom is how much garbage may gather between collections.
const maxHeadroom = 192 << 20

// gcPercent lets a small heap double, as Go does. One that holds a large event
// must not: that would double the peak too.
func gcPercent(live uint64) int { return int(min(max(100*maxHeadroom/max(live, 1), 25), 100)) }

// paceCollector sets the collector's pace now, and again after each collection.
func paceCollector() {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	debug.SetGCPercent(gcPercent(sample[0].Value.Uint64()))
	runtime.AddCleanup(new([64]byte), func(struct{}) { paceCollector() }, struct{}{})
}
