package models

import (
	"context"
	"errors"
	"time"
)

// ErrLeased means that another holder is doing this work now.
var ErrLeased = errors.New("another worker holds the lease")

const leaseTerm = 9 * time.Second

// WithLease runs work while no other holder of the name does. Temporal may run
// an activity twice at once, when it loses sight of a worker that still lives;
// the lease keeps that from sending twice. If the lease cannot be renewed,
// work's context ends. Terms run on the real clock, whatever the store's says.
func (s *Store) WithLease(ctx context.Context, name string, work func(ctx context.Context) error) error {
	holder := NewID()
	if err := s.takeLease(ctx, name, holder); err != nil {
		return err
	}
	held, lose := context.WithCancelCause(ctx)
	lapse := time.AfterFunc(leaseTerm, func() { lose(ErrLeased) })
	// Sends under way outlive a cancelled context, so renewal does too.
	renewing, finish := context.WithCancel(context.WithoutCancel(ctx))
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case <-renewing.Done():
				return
			case <-time.After(leaseTerm / 4):
			}
			if s.takeLease(renewing, name, holder) == nil {
				lapse.Reset(leaseTerm)
			}
		}
	}()
	defer func() {
		finish()
		<-stopped
		lapse.Stop()
		lose(nil)
		// If this fails, the lease runs out by itself.
		s.write(context.WithoutCancel(ctx)).Exec("DELETE FROM leases WHERE name = ? AND holder = ?", name, holder)
	}()
	return work(held)
}

func (s *Store) takeLease(ctx context.Context, name, holder string) error {
	now := utc(time.Now())
	taken := s.write(ctx).Exec(`
		INSERT INTO leases (name, holder, expires_at) VALUES (?, ?, ?)
		ON CONFLICT (name) DO UPDATE SET holder = excluded.holder, expires_at = excluded.expires_at
		WHERE leases.holder = excluded.holder OR leases.expires_at < ?`, name, holder, now.Add(leaseTerm), now)
	if taken.Error == nil && taken.RowsAffected == 0 {
		return ErrLeased
	}
	return taken.Error
}
