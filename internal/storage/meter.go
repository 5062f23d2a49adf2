package storage

import (
	"context"
	"io"
	"sync"

	"github.com/docket-project/docket/internal/memory"
)

// freeBytes is how much of a message's bundles is read without waiting for a turn.
const freeBytes = 1 << 20

// largeReads gives two messages at a time a turn to read more than that.
var largeReads = memory.NewBudget(2, 2)

// meter counts what is read for one message.
type meter struct {
	mu      sync.Mutex
	read    int
	endTurn func()
}

type meterKey struct{}

// Metered returns the context in which to handle one message. Call done once its
// events are stored: until then, a large bundle keeps its turn, and so its memory is bounded.
func Metered(ctx context.Context) (_ context.Context, done func()) {
	if ctx.Value(meterKey{}) != nil {
		return ctx, func() {}
	}
	m := &meter{}
	return context.WithValue(ctx, meterKey{}, m), func() {
		if m.endTurn != nil {
			m.endTurn()
		}
	}
}

// meteredReader reads an object in a context from [Metered].
type meteredReader struct {
	ctx    context.Context
	object io.Reader
}

func (r meteredReader) Read(p []byte) (int, error) {
	n, err := r.object.Read(p)
	m := r.ctx.Value(meterKey{}).(*meter)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.read += n; m.read > freeBytes && m.endTurn == nil {
		var late error
		if m.endTurn, late = largeReads.Reserve(r.ctx, "", 1); late != nil {
			return n, late
		}
	}
	return n, err
}
