// Package mailbox reads an IMAP mailbox into package inbound.
package mailbox

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/emersion/go-imap/v2"

	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
)

const (
	// longestPoll keeps within the half hour after which a server may hang up.
	longestPoll = 15 * time.Minute
	// standby is how often a worker asks whether the one that reads has gone.
	standby    = 3 * time.Second
	maxProblem = 500
)

// Receiver takes the mailbox's messages. An error leaves a message for a later try.
type Receiver interface {
	Receive(ctx context.Context, raw []byte) (models.InboundMail, error)
	SetAside(ctx context.Context, key, reason string) (models.InboundMail, error)
}

// Reader reads one mailbox. Of all the workers that have one, one at a time is connected.
type Reader struct {
	*server
	store    *models.Store
	guard    *crash.Guard
	receiver Receiver

	// failures counts the tries in a row that failed, and refusals those of them that failed at the login.
	failures, refusals int
	// tries counts how often each message has failed.
	tries map[imap.UID]int
}

// New checks a DOCKET_IMAP_URL, without connecting.
func New(url string, store *models.Store, guard *crash.Guard, receiver Receiver) (*Reader, error) {
	s, err := parseServer(url)
	if err != nil {
		return nil, fmt.Errorf("DOCKET_IMAP_URL: %w", err)
	}
	return &Reader{server: s, store: store, guard: guard, receiver: receiver, tries: map[imap.UID]int{}}, nil
}

// Run reads until ctx ends.
func (r *Reader) Run(ctx context.Context) {
	for ctx.Err() == nil {
		// The lease is kept through a pause, or the next worker would try at once.
		err := r.guard.Run(ctx, "mailbox/"+r.name, func(ctx context.Context, watch crash.Watch) error {
			for ctx.Err() == nil {
				if err := crash.Contain(func() error { return r.session(ctx, watch) }); ctx.Err() == nil {
					sleep(ctx, r.failed(ctx, err))
				}
			}
			return nil
		})
		if err != nil && !errors.Is(err, models.ErrLeased) && ctx.Err() == nil {
			slog.Debug("The mailbox waits for the database", "error", err)
		}
		sleep(ctx, standby)
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// failed tells the operator why a session ended, and returns the pause before the next.
func (r *Reader) failed(ctx context.Context, problem error) time.Duration {
	r.failures++
	pause := doubled(min(r.poll, time.Second), r.failures, time.Minute)
	if errors.Is(problem, errLogin) {
		r.refusals++
		pause = doubled(time.Minute, r.refusals, 30*time.Minute)
	}
	words := input.Storable(problem.Error(), maxProblem)
	slog.Warn("The mailbox cannot be read", "error", words, "pause", pause)
	state, err := r.state(ctx)
	if err == nil {
		if state.Problem, state.TriedAt = words, r.store.Now(); state.FailingSince == nil {
			state.FailingSince = new(state.TriedAt)
		}
		_ = r.store.PutMailbox(ctx, state) // without the database, the log has it
	}
	return pause
}

func doubled(first time.Duration, count int, most time.Duration) time.Duration {
	return min(first<<min(count-1, 20), most)
}

func (r *Reader) state(ctx context.Context) (*models.Mailbox, error) {
	state, err := r.store.Mailbox(ctx, r.name)
	if fault.IsNotFound(err) {
		return &models.Mailbox{ID: r.name}, nil
	}
	return state, err
}
