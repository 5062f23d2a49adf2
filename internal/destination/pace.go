package destination

import (
	"context"
	"sync/atomic"
	"time"
)

// patience is how long a call waits for its turn, before it is turned away so
// that the work around it can go on.
const patience = 2 * time.Second

// Pace limits one process's calls to a destination.
type Pace struct {
	slots    chan struct{}
	failures atomic.Int64
	// These are in Unix nanoseconds.
	jammedUntil, refusingUntil, lastEntry atomic.Int64
}

// NewPace returns a pace of some calls at once.
func NewPace(calls int) *Pace { return &Pace{slots: make(chan struct{}, calls)} }

// Enter waits briefly for a turn, and not at all while the destination is
// jammed. If it reports true, call [Pace.Leave].
func (p *Pace) Enter(ctx context.Context) bool {
	if p.Jammed() || !p.wait(ctx, patience) {
		return false
	}
	if time.Now().UnixNano() < p.refusingUntil.Load() {
		p.Leave()
		return false
	}
	return true
}

// Queue is [Pace.Enter] for the destination's own workflow, which has nobody to
// leave the call to, and waits longer.
func (p *Pace) Queue(ctx context.Context) bool { return p.wait(ctx, 10*patience) }

func (p *Pace) wait(ctx context.Context, longest time.Duration) bool {
	select {
	case p.slots <- struct{}{}:
	default:
		timer := time.NewTimer(longest)
		defer timer.Stop()
		select {
		case p.slots <- struct{}{}:
		case <-ctx.Done():
			return false
		case <-timer.C:
			p.jam()
			return false
		}
	}
	p.lastEntry.Store(time.Now().UnixNano())
	return true
}

// Leave ends a turn.
func (p *Pace) Leave() { <-p.slots }

// Note jams the destination after repeated failures. A refusal comes back faster
// than the commit that parks it, and would run through a whole batch.
func (p *Pace) Note(succeeded bool) {
	if succeeded {
		p.failures.Store(0)
		p.refusingUntil.Store(0)
	} else if p.failures.Add(1) >= repeated {
		p.Refusing()
	}
}

// Refusing turns calls away for a moment, also those that wait for a turn.
func (p *Pace) Refusing() {
	p.jam()
	p.refusingUntil.Store(p.jammedUntil.Load())
}

func (p *Pace) jam() { p.jammedUntil.Store(time.Now().Add(patience).UnixNano()) }

// Jammed reports whether the destination has just failed or kept a call waiting, or hangs on every turn.
func (p *Pace) Jammed() bool {
	now := time.Now().UnixNano()
	return now < p.jammedUntil.Load() || len(p.slots) == cap(p.slots) && now-p.lastEntry.Load() > int64(patience)
}
