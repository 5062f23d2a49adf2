package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// lockPatience is how long a predecessor gets to finish dying.
var lockPatience = 5 * time.Second

// Two servers on one database would take its shards from each other without end.
var errInUse = errors.New("another Docket is running its embedded Temporal on it: " +
	"stop that one, or share it through DOCKET_TEMPORAL_ADDRESS")

// LockFolder creates the data folder and keeps other engines out of it, until release or exit.
func LockFolder(ctx context.Context, dir string) (release func(), err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("create the data folder (DOCKET_DATA): %w", err)
	}
	file, err := os.OpenFile(filepath.Join(dir, "temporal.lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, fmt.Errorf("write to the data folder (DOCKET_DATA): %w", err)
	}
	release = func() { _ = file.Close() }
	err = acquire(ctx, func() (bool, error) {
		err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return false, nil
		}
		return err == nil, err
	})
	if err != nil {
		release()
		return nil, fmt.Errorf("data folder %s (DOCKET_DATA): %w", dir, err)
	}
	return release, nil
}

func acquire(ctx context.Context, try func() (bool, error)) error {
	deadline := time.After(lockPatience)
	for {
		if locked, err := try(); locked || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-deadline:
			return errInUse
		case <-time.After(25 * time.Millisecond):
		}
	}
}
