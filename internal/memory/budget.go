// Package memory bounds how much large work a process does at once.
package memory

import (
	"context"
	"slices"
	"sync"
)

// Budget is a number of bytes that work reserves before it allocates them.
// Waiters are let in as soon as they fit, oldest first, so a large one holds up nobody.
type Budget struct {
	total, share int

	mu      sync.Mutex
	used    int
	held    map[string]int
	waiting []*claim
}

type claim struct {
	owner   string
	bytes   int
	granted chan struct{}
}

// NewBudget returns a budget of total bytes. An owner who holds some gets more only up to share.
func NewBudget(total, share int) *Budget {
	return &Budget{total: total, share: share, held: map[string]int{}}
}

// Reserve waits for room, or until ctx ends. Work that is larger than the whole
// budget takes all of it. Call release when the memory is no longer in use.
func (b *Budget) Reserve(ctx context.Context, owner string, bytes int) (release func(), err error) {
	c := &claim{owner, min(bytes, b.total), make(chan struct{})}
	b.mu.Lock()
	if !b.grant(c) {
		b.waiting = append(b.waiting, c)
	}
	b.mu.Unlock()
	select {
	case <-c.granted:
		return sync.OnceFunc(func() { b.end(c) }), nil
	case <-ctx.Done():
		b.end(c)
		return nil, ctx.Err()
	}
}

func (b *Budget) grant(c *claim) bool {
	if held := b.held[c.owner]; b.used+c.bytes > b.total || held > 0 && held+c.bytes > b.share {
		return false
	}
	b.used += c.bytes
	b.held[c.owner] += c.bytes
	close(c.granted)
	return true
}

// end withdraws a claim, granted or not.
func (b *Budget) end(c *claim) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if at := slices.Index(b.waiting, c); at >= 0 {
		b.waiting = slices.Delete(b.waiting, at, at+1)
		return
	}
	b.used -= c.bytes
	if b.held[c.owner] -= c.bytes; b.held[c.owner] == 0 {
		delete(b.held, c.owner)
	}
	b.waiting = slices.DeleteFunc(b.waiting, b.grant)
}
