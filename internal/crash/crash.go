// Package crash finds the item that kills the process which works on it, so that
// it fails alone. Tries are counted before the work, since a process that dies
// records nothing.
//
// A workflow's items run together until its process has died twice under them.
// Then each item's tries are counted. One that was under way at the next death
// runs apart from other suspects; if the process dies again, it is given up.
package crash

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/docket-project/docket/models"
)

const (
	// Most deaths are no item's fault, and counting each item is slow.
	deathsBeforeCounting = 2
	deathsOfAnItem       = 2
	// apart is how long a suspect has to itself, unless it ends sooner.
	apart = 5 * time.Second
)

// ErrFatal is returned in place of running an item that was given up.
var ErrFatal = errors.New("Docket's process died each time that it worked on this, so it was set aside. Retry it once the cause is mended") //nolint:staticcheck // a reason that operators read

// Guard runs work in one process.
type Guard struct {
	store *models.Store
	// suspect holds a token while a suspect runs.
	suspect chan struct{}
}

// NewGuard returns a guard.
func NewGuard(store *models.Store) *Guard { return &Guard{store, make(chan struct{}, 1)} }

// Run runs a workflow's work under its lease, so no other worker does the same.
func (g *Guard) Run(ctx context.Context, workflowID string, work func(context.Context, Watch) error) error {
	return g.store.WithCountedLease(ctx, workflowID, func(ctx context.Context, deaths int) error {
		return work(ctx, Watch{g, deaths >= deathsBeforeCounting})
	})
}

// Watch runs the items of one workflow.
type Watch struct {
	guard *Guard
	// Counting says that items must share no work, since the blame would fall on the wrong one.
	Counting bool
}

// Item runs work, or returns [ErrFatal] or the database's error. It starts no transaction.
func (w Watch) Item(ctx context.Context, id string, work func()) error {
	if !w.Counting {
		work()
		return nil
	}
	store := w.guard.store
	deaths, err := store.UnendedTries(ctx, id)
	if err != nil {
		return err
	}
	// If this fails, the item is only suspected for longer.
	forget := func() { _ = store.EndTries(context.WithoutCancel(ctx), id) }
	if deaths >= deathsOfAnItem {
		forget() // an operator's retry starts afresh
		return ErrFatal
	}
	if deaths > 0 {
		select {
		case w.guard.suspect <- struct{}{}:
		case <-ctx.Done():
			return ctx.Err()
		}
		leave := sync.OnceFunc(func() { <-w.guard.suspect })
		defer time.AfterFunc(apart, leave).Stop()
		defer leave()
	}
	if err := store.BeginTry(ctx, id); err != nil {
		return err
	}
	work()
	forget()
	return nil
}

// Contain runs work, and turns its panic into an error.
func Contain(work func() error) (err error) {
	defer func() {
		if problem := recover(); problem != nil {
			err = &Panic{problem}
			slog.Error("A panic was contained", "stack", string(debug.Stack()))
		}
	}()
	return work()
}

// Panic is a panic that was contained.
type Panic struct{ Value any }

func (p *Panic) Error() string { return fmt.Sprintf("it panicked: %.300v", p.Value) }
