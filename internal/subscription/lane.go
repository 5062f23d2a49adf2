package subscription

import (
	"sync/atomic"
	"time"
)

const (
	// PerEndpoint is how many sends one process has under way to one subscription.
	PerEndpoint = 8
	// lanePatience is how long a send waits for its turn, before it is left to
	// the endpoint's own workflow so that the batch can go on.
	lanePatience = 2 * time.Second
)

// lane limits the sends to one endpoint.
type lane struct {
	slots    chan struct{}
	failures atomic.Int64
	// Until jammedUntil, in Unix nanoseconds, only the endpoint's workflow gets in.
	jammedUntil atomic.Int64
}

func newLane() *lane { return &lane{slots: make(chan struct{}, PerEndpoint)} }

// enter waits for a turn. The endpoint's own workflow has nobody to leave it to, and waits longer.
func (l *lane) enter(byEndpoint bool) bool {
	patience := lanePatience
	if byEndpoint {
		patience *= 10
	} else if l.jammed() {
		return false
	}
	select {
	case l.slots <- struct{}{}:
		return true
	default:
	}
	timer := time.NewTimer(patience)
	defer timer.Stop()
	select {
	case l.slots <- struct{}{}:
		if byEndpoint || !l.jammed() {
			return true
		}
		l.leave()
	case <-timer.C:
		l.jam()
	}
	return false
}

func (l *lane) leave() { <-l.slots }

// note closes the lane after repeated failures. A refusal comes back faster than
// the commit that parks the endpoint, and would run through a whole batch.
func (l *lane) note(succeeded bool) {
	if succeeded {
		l.failures.Store(0)
	} else if l.failures.Add(1) >= repeated {
		l.jam()
	}
}

func (l *lane) jam()         { l.jammedUntil.Store(time.Now().Add(lanePatience).UnixNano()) }
func (l *lane) jammed() bool { return time.Now().UnixNano() < l.jammedUntil.Load() }
