package cli

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// A process is at rest when it allocates less than restBytes in restPeriod.
	restPeriod = 3 * time.Second
	restBytes  = 4 << 20
	// burstBytes is the least allocation that is worth a collection of its own.
	burstBytes = 64 << 20
)

// manageMemory lets the heap grow under load, and returns it to the system once
// a burst is over. By itself, Go would keep twice the live heap for good.
// It leaves an operator's own GOGC alone.
func manageMemory(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	paceCollector()
	go func() {
		sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
		var watch burstWatch
		for ticks := time.Tick(restPeriod); ; {
			select {
			case <-ctx.Done():
				return
			case <-ticks:
			}
			if metrics.Read(sample); watch.ended(sample[0].Value.Uint64()) {
				debug.FreeOSMemory()
			}
		}
	}()
}

// burstWatch follows the running total of bytes allocated.
type burstWatch struct{ lastLook, lastBurst uint64 }

// ended reports, once for each burst, that the process has come to rest.
func (w *burstWatch) ended(total uint64) bool {
	resting := total-w.lastLook < restBytes
	w.lastLook = total
	if !resting || total-w.lastBurst < burstBytes {
		return false
	}
	w.lastBurst = total
	return true
}
