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
	return s.WithCountedLease(ctx, name, func(ctx context.Context, _ int) error { return work(ctx) })
}

// WithCountedLease is [Store.WithLease], and tells work how many holders in a
// row have abandoned the lease, as a process does that dies.
func (s *Store) WithCountedLease(ctx context.Context, name string, work func(ctx context.Context, abandoned int) error) (err error) {
	holder := NewID()
	abandoned, err := s.takeLease(ctx, name, holder)
	if err != nil {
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
			if _, err := s.takeLease(renewing, name, holder); err == nil {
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
		db := s.write(context.WithoutCancel(ctx))
		if abandoned > 0 && err != nil { // the work is still not done, so the count stays
			db.Exec("UPDATE leases SET abandoned = abandoned - 1, expires_at = ? WHERE name = ? AND holder = ?", utc(time.Now().Add(-time.Second)), name, holder)
		} else {
			db.Exec("DELETE FROM leases WHERE name = ? AND holder = ?", name, holder)
		}
	}()
	return work(held, abandoned)
}

func (s *Store) takeLease(ctx context.Context, name, holder string) (abandoned int, err error) {
	now := utc(time.Now())
	taken, err := scan[[]int](s.write(ctx).Raw(`
		INSERT INTO leases (name, holder, expires_at) VALUES (?, ?, ?)
		ON CONFLICT (name) DO UPDATE SET holder = excluded.holder, expires_at = excluded.expires_at,
			abandoned = leases.abandoned + CASE WHEN leases.holder = excluded.holder THEN 0 ELSE 1 END
		WHERE leases.holder = excluded.holder OR leases.expires_at < ?
		RETURNING abandoned`, name, holder, now.Add(leaseTerm), now))
	if err != nil {
		return 0, err
	}
	if len(taken) == 0 {
		return 0, ErrLeased
	}
	return taken[0], nil
}

// BeginTry notes that work on an item begins.
func (s *Store) BeginTry(ctx context.Context, item string) error {
	return s.write(ctx).Exec(`
		INSERT INTO leases (name, holder, expires_at) VALUES (?, '', ?)
		ON CONFLICT (name) DO UPDATE SET abandoned = leases.abandoned + 1, expires_at = excluded.expires_at`, tryPrefix+item, utc(time.Now())).Error
}

// UnendedTries returns how many tries at an item have begun and never ended.
func (s *Store) UnendedTries(ctx context.Context, item string) (int, error) {
	return scan[int](s.read(ctx).Raw("SELECT abandoned + 1 FROM leases WHERE name = ?", tryPrefix+item))
}

// EndTries forgets the tries at an item.
func (s *Store) EndTries(ctx context.Context, item string) error {
	return s.write(ctx).Exec("DELETE FROM leases WHERE name = ?", tryPrefix+item).Error
}

const tryPrefix = "try/"
