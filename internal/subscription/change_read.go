package subscription

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/storage"
	"github.com/docket-project/docket/models"
)

const (
	// The pause after a failed read doubles from a second up to longestPause.
	longestPause = 5 * time.Minute
	// looksForGone is how often a missing manifest or tombstone is looked for, in case its report was quicker.
	looksForGone = 4
	// missingFileTerm is how long a bundle that lacks a file holds up its later changes.
	missingFileTerm = time.Hour
)

// ReadNextChange makes an attempt at the earliest pending change of a bundle, which
// is named by its [storage.BundleRef]. The result has that change's status.
func (s *Service) ReadNextChange(ctx context.Context, bundleRef string) (p delivery.Progress, err error) {
	err = s.Sender.Guard.Run(ctx, models.WorkStorage.WorkflowID(bundleRef), func(ctx context.Context, watch crash.Watch) error {
		row, err := s.Store.NextStorageChange(ctx, bundleRef)
		if err != nil {
			return err
		}
		if row, err = s.attemptChange(ctx, watch, row); err != nil {
			return err
		}
		if p.Status, p.Attempts = row.Status, row.Attempts; row.Status == models.ChangePending {
			p.At = row.DueAt
			return nil
		}
		_, err = s.Store.NextStorageChange(ctx, bundleRef)
		return err
	})
	if p.Done = fault.IsNotFound(err); p.Done {
		return p, nil
	}
	return p, err
}

// attemptChange returns the change as it stands after the attempt. What is wrong with it goes into its row.
func (s *Service) attemptChange(ctx context.Context, watch crash.Watch, row *models.StorageChange) (after *models.StorageChange, err error) {
	var problem error
	err = watch.Item(ctx, row.ID, func() {
		problem = crash.Contain(func() error {
			ctx, done := storage.Metered(ctx)
			defer done()
			meaning, err := s.interpret(ctx, row)
			if err == nil {
				after, err = s.recordAttempt(ctx, row.ID, func(ctx context.Context, row *models.StorageChange) error { return s.publishChange(ctx, row, meaning) })
			}
			return err
		})
	})
	// If the database is what failed, this cannot be recorded either.
	if problem = cmp.Or(err, problem); problem == nil || ctx.Err() != nil {
		return after, problem
	}
	return s.recordAttempt(ctx, row.ID, func(ctx context.Context, row *models.StorageChange) error {
		s.noteProblem(row, problem)
		if row.Attempts == 1 || row.Status != models.ChangePending {
			slog.WarnContext(ctx, "A storage change could not be read; /admin/storage says why", "change", row.ID, "status", row.Status)
		}
		return nil
	})
}

func (s *Service) interpret(ctx context.Context, row *models.StorageChange) (m storage.Meaning, err error) {
	change, bucket := changeOf(row), s.Buckets[row.Replica]
	if bucket == nil {
		return m, fmt.Errorf("the worker has no DOCKET_BUCKET_%s", strings.ToUpper(row.Replica))
	}
	later, err := s.Store.KeysPublishedPast(ctx, row)
	if err != nil {
		return m, err
	}
	if !change.Removed && slices.ContainsFunc(later, change.BuriedBy) { // a late report or a retry must not bring it back
		return storage.Meaning{Reason: "Subscribers have since been told that the bundle is tombstoned."}, nil
	}
	id, _ := change.Bundle()
	told, err := s.historyOf(ctx, row.Replica, id)
	if err != nil {
		return m, err
	}
	return storage.Interpret(ctx, bucket, change, told)
}

// recordAttempt counts an attempt and saves its outcome, unless the change was cancelled meanwhile.
func (s *Service) recordAttempt(ctx context.Context, id string, outcome func(context.Context, *models.StorageChange) error) (row *models.StorageChange, err error) {
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		if row, err = s.Store.LockStorageChange(ctx, id); err != nil || row.Status != models.ChangePending {
			return err
		}
		row.Attempts++
		if err := outcome(ctx, row); err != nil {
			return err
		}
		return s.Store.SaveStorageChange(ctx, row)
	})
	return row, err
}

func (s *Service) publishChange(ctx context.Context, row *models.StorageChange, m storage.Meaning) error {
	if len(m.Events) == 0 {
		row.Status, row.Reason = models.ChangeSkipped, m.Reason
		return nil
	}
	var events []models.NewEvent
	for _, e := range m.Events {
		id := changeOf(row).EventID(e.Version)
		events, row.EventIDs = append(events, bundleEvent(id, e, row.HappenedAt)), append(row.EventIDs, id)
	}
	var notes []string
	for _, file := range m.Skipped {
		slog.WarnContext(ctx, "A bundle's file was left out", "key", row.ObjectKey, "file", file.Name, "reason", file.Reason)
		notes = append(notes, fmt.Sprintf("%.100q was left out: %s", file.Name, file.Reason))
	}
	row.Status, row.Reason = models.ChangePublished, input.Storable(strings.Join(notes, " "), 1000)
	return s.Store.AddEvents(ctx, events...)
}

// noteProblem decides whether a change is tried again, and when.
func (s *Service) noteProblem(row *models.StorageChange, problem error) {
	now, schedule := s.Store.Now(), s.Sender.Schedule
	term := schedule.For
	if errors.Is(problem, storage.ErrNotFound) {
		term = min(term, missingFileTerm)
	}
	_, panicked := errors.AsType[*crash.Panic](problem)
	row.Reason = "The bundle could not be read: " + problem.Error()
	switch {
	case errors.Is(problem, storage.ErrGone) && row.Attempts >= looksForGone:
		row.Status, row.Reason = models.ChangeSkipped, row.ObjectKey+" was gone from the bucket before it could be read."
	case fault.Status(problem) != 0, errors.Is(problem, crash.ErrFatal):
		row.Status, row.Reason = models.ChangeFailed, problem.Error()
	case panicked, now.Sub(row.StartedAt) >= term:
		row.Status = models.ChangeFailed
	default:
		row.DueAt = now.Add(min(time.Second<<min(row.Attempts-1, 10), longestPause, schedule.First))
	}
	row.Reason = input.Storable(row.Reason, 1000)
}
