// Package batch lets concurrent writers share a commit, and readers a query.
package batch

import (
	"context"
	"errors"
	"sync"
	"time"
)

const flushTimeout = 30 * time.Second

// ErrTimeout is in the error of a flush that ran out of time.
var ErrTimeout = errors.New("the database did not answer in time")

// Flush runs work within the time that a flush has, whatever becomes of those who wait for it.
func Flush(work func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
	defer cancel()
	err := work(ctx)
	if err != nil && ctx.Err() != nil {
		return errors.Join(ErrTimeout, err)
	}
	return err
}

// Writer flushes a lone item at once. Items that come in during a flush go
// together in the next, so batches grow only under load.
type Writer[T any] struct {
	// Interval is the least time from the start of a flush of several items to
	// the next. It trades a wait under load for fewer commits.
	Interval time.Duration

	flush func(context.Context, []T) error
	limit int

	mu       sync.Mutex
	waiting  []*group[T]
	flushing bool
}

type group[T any] struct {
	items []T
	done  []func(error)
}

// NewWriter returns a Writer that passes flush at most limit items at a time.
func NewWriter[T any](limit int, flush func(context.Context, []T) error) *Writer[T] {
	return &Writer[T]{flush: flush, limit: limit}
}

// Write returns once the item's batch is flushed, with that flush's error. If
// ctx ends first, the item may still be written.
func (w *Writer[T]) Write(ctx context.Context, item T) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	flushed := make(chan error, 1)
	w.Add(item, func(err error) { flushed <- err })
	select {
	case err := <-flushed:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Add returns at once. done gets the error of the item's flush, and must not block.
func (w *Writer[T]) Add(item T, done func(error)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if n := len(w.waiting); n == 0 || len(w.waiting[n-1].items) == w.limit {
		w.waiting = append(w.waiting, &group[T]{})
	}
	g := w.waiting[len(w.waiting)-1]
	g.items, g.done = append(g.items, item), append(g.done, done)
	if !w.flushing {
		w.flushing = true
		go w.drain()
	}
}

func (w *Writer[T]) drain() {
	for {
		w.mu.Lock()
		if len(w.waiting) == 0 {
			w.waiting, w.flushing = nil, false
			w.mu.Unlock()
			return
		}
		g := w.waiting[0]
		w.waiting = w.waiting[1:]
		w.mu.Unlock()

		began := time.Now()
		err := Flush(func(ctx context.Context) error { return w.flush(ctx, g.items) })
		for _, done := range g.done {
			done(err)
		}
		if len(g.items) > 1 && len(g.items) < w.limit {
			time.Sleep(w.Interval - time.Since(began))
		}
	}
}
