package subscription

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/storage"
	"github.com/docket-project/docket/models"
)

// ChangeStatuses lists the statuses of a storage change.
var ChangeStatuses = []string{models.ChangePending, models.ChangePublished, models.ChangeSkipped, models.ChangeFailed}

// ChangeView is a storage change as the API shows it.
type ChangeView struct {
	ID      string `json:"id"`
	Replica string `json:"replica"`
	Key     string `json:"key"`
	Removed bool   `json:"removed"`
	Status  string `json:"status"`
	Reason  string `json:"reason,omitempty"`
	// Events are those that it became. While it is pending, this is the one that it may become, if its key has a version.
	Events        []string  `json:"events"`
	Attempts      int       `json:"attempts"`
	NextAttemptAt time.Time `json:"next_attempt_at,omitzero"`
	WorkflowID    string    `json:"workflow_id"`
	Created       time.Time `json:"created"`
}

func changeOf(row *models.StorageChange) storage.Change {
	return storage.Change{ID: row.Digest, Replica: row.Replica, Bucket: row.Bucket, Key: row.ObjectKey, Removed: row.Removed, At: row.HappenedAt}
}

func viewChange(row *models.StorageChange) ChangeView {
	v := ChangeView{
		ID: row.ID, Replica: row.Replica, Key: row.ObjectKey, Removed: row.Removed, Status: row.Status, Reason: row.Reason,
		Events: append([]string{}, row.EventIDs...), Attempts: row.Attempts, WorkflowID: row.Work().WorkflowID(), Created: row.CreatedAt,
	}
	if row.Status != models.ChangePending {
		return v
	}
	change := changeOf(row)
	if _, version := change.Bundle(); version != "" {
		v.Events = []string{change.EventID(version)}
	}
	if row.Attempts > 0 {
		v.NextAttemptAt = row.DueAt
	}
	return v
}

// Ingest stores a message's changes, for their bundles' workflows to read. A change
// that comes again is retried, unless it is published. One from the wrong bucket
// is refused, once the others are stored.
func (s *Service) Ingest(ctx context.Context, message storage.Message) (views []ChangeView, err error) {
	if c := message.Confirmation; c != nil {
		slog.WarnContext(ctx, "SNS asks whether a topic may send here; if it is yours, open the URL", "topic", c.Topic, "url", c.URL)
	}
	var refusal error
	for _, change := range message.Changes {
		if bucket := s.Buckets[change.Replica]; bucket != nil {
			if err := change.CheckBucket(bucket); err != nil {
				refusal = cmp.Or(refusal, err)
				continue
			}
		}
		row, err := s.addChange(ctx, change)
		if err != nil {
			return nil, err
		}
		views = append(views, viewChange(row))
	}
	return views, refusal
}

func (s *Service) addChange(ctx context.Context, c storage.Change) (row *models.StorageChange, err error) {
	id, _ := c.Bundle()
	now := s.Store.Now()
	if c.At.Unix() <= 0 || c.At.Year() > 9000 { // the report has no time, or none that can be stored
		c.At = now
	}
	added := models.StorageChange{
		ID: models.NewID(), Digest: c.ID, Bundle: storage.BundleRef(c.Replica, id), Replica: c.Replica, Bucket: input.Storable(c.Bucket, 255),
		ObjectKey: c.Key, Removed: c.Removed, HappenedAt: c.At, Status: models.ChangePending, EventIDs: []string{}, StartedAt: now, DueAt: now, CreatedAt: now,
	}
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		switch row, err = s.Store.AddStorageChange(ctx, added); {
		case err != nil || row.Status == models.ChangePublished:
			return err
		case row.Status == models.ChangePending:
			return s.Store.Enqueue(ctx, row.Work())
		}
		return s.restart(ctx, row)
	})
	return row, err
}

// restart has a locked change read now, on a fresh schedule.
func (s *Service) restart(ctx context.Context, row *models.StorageChange) error {
	now := s.Store.Now()
	row.Status, row.Reason, row.Attempts, row.StartedAt, row.DueAt = models.ChangePending, "", 0, now, now
	if err := s.Store.SaveStorageChange(ctx, row); err != nil {
		return err
	}
	return s.Store.Enqueue(ctx, row.Work())
}

// AwaitChanges gives workers a while to make the first attempt at some changes, and updates their views.
func (s *Service) AwaitChanges(ctx context.Context, views []ChangeView, patience time.Duration) {
	deadline, pause := time.Now().Add(patience), 5*time.Millisecond
	for i := range views {
		for views[i].Status == models.ChangePending && views[i].Attempts == 0 && time.Now().Before(deadline) {
			time.Sleep(pause)
			pause = min(pause*3/2, patience/10)
			row, err := s.Store.StorageChange(ctx, views[i].ID)
			if err != nil {
				return // they are stored, so the caller is told that
			}
			views[i] = viewChange(row)
		}
	}
}

// StorageChange returns a change.
func (s *Service) StorageChange(ctx context.Context, id string) (ChangeView, error) {
	row, err := s.Store.StorageChange(ctx, id)
	if err != nil {
		return ChangeView{}, err
	}
	return viewChange(row), nil
}

// StorageChanges lists the changes with a status, or to a bundle, newest first.
func (s *Service) StorageChanges(ctx context.Context, status, uuid string, page models.Page) (models.List[ChangeView], error) {
	if status != "" && !slices.Contains(ChangeStatuses, status) {
		return models.List[ChangeView]{}, fault.InvalidField("status", "Expected one of %s.", strings.Join(ChangeStatuses, ", "))
	}
	var bundles []string
	if uuid != "" {
		bundles = []string{storage.BundleRef(bundle.AWS, input.ID(uuid)), storage.BundleRef(bundle.GCP, input.ID(uuid))}
	}
	list, err := s.Store.StorageChanges(ctx, status, bundles, page)
	return models.Map(list, viewChange), err
}

// unpublished runs edit on a locked change, unless that is published.
func (s *Service) unpublished(ctx context.Context, id string, edit func(context.Context, *models.StorageChange) error) (v ChangeView, err error) {
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		row, err := s.Store.LockStorageChange(ctx, id)
		if err != nil {
			return err
		}
		if row.Status == models.ChangePublished {
			return fault.Conflict("This change is published. To send it again, replay its deliveries.")
		}
		err = edit(ctx, row)
		v = viewChange(row)
		return err
	})
	return v, err
}

// RetryChange has a change read again now.
func (s *Service) RetryChange(ctx context.Context, id string) (ChangeView, error) {
	return s.unpublished(ctx, id, s.restart)
}

// RetryFailedChanges retries every change that has failed, and counts them.
func (s *Service) RetryFailedChanges(ctx context.Context) (retried int, err error) {
	for after := ""; ; {
		ids, err := s.Store.StorageChangeIDs(ctx, models.ChangeFailed, after, 500)
		if err != nil || len(ids) == 0 {
			return retried, err
		}
		for _, after = range ids {
			if _, err := s.RetryChange(ctx, after); err == nil {
				retried++
			} else if fault.Status(err) == 0 { // otherwise it was published or pruned meanwhile
				return retried, err
			}
		}
	}
}

// CancelChange gives up a change, so that its bundle's later ones go on.
func (s *Service) CancelChange(ctx context.Context, id string) (ChangeView, error) {
	return s.unpublished(ctx, id, func(ctx context.Context, row *models.StorageChange) error {
		if row.Status == models.ChangeSkipped {
			return nil
		}
		row.Status, row.Reason = models.ChangeSkipped, strings.TrimSpace("An operator cancelled it. "+row.Reason)
		if err := s.Store.SaveStorageChange(ctx, row); err != nil {
			return err
		}
		return s.Store.Enqueue(ctx, row.Work())
	})
}
