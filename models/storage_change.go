package models

import (
	"context"
	"time"
)

// The statuses of a storage change.
const (
	// ChangePending waits for its bucket to be read.
	ChangePending   = "pending"
	ChangePublished = "published"
	// ChangeSkipped was understood, and is no news to subscribers.
	ChangeSkipped = "skipped"
	ChangeFailed  = "failed"
)

// StorageChange is a bucket's report that a bundle's object was written or removed, with what became of it.
type StorageChange struct {
	ID string
	// Digest is the same for each report of one change. Bundle is the same for all changes to one bundle in one replica.
	Digest, Bundle             string
	Replica, Bucket, ObjectKey string
	Removed                    bool
	HappenedAt                 time.Time

	Status, Reason string
	EventIDs       []string `gorm:"column:event_ids;serializer:json"`
	// Attempts are counted from StartedAt, which is when it came or was last retried.
	Attempts int
	// DueAt is when its bundle is next read.
	StartedAt, DueAt, CreatedAt time.Time
}

// Work returns the outbox row that starts or wakes the workflow of the change's bundle.
func (c *StorageChange) Work() Outbox { return Outbox{Kind: WorkStorage, Ref: c.Bundle} }

// AddStorageChange stores a change unless its digest is known, and locks the stored one.
func (s *Store) AddStorageChange(ctx context.Context, c StorageChange) (*StorageChange, error) {
	c.HappenedAt = utc(c.HappenedAt)
	if err := insertNew(s.write(ctx), []StorageChange{c}); err != nil {
		return nil, err
	}
	return one[StorageChange](s.locked(ctx).Where("digest = ?", c.Digest), "storage change", c.Digest)
}

// StorageChange reads a change.
func (s *Store) StorageChange(ctx context.Context, id string) (*StorageChange, error) {
	return one[StorageChange](s.read(ctx).Where("id = ?", id), "storage change", id)
}

// LockStorageChange reads a change in order to save it.
func (s *Store) LockStorageChange(ctx context.Context, id string) (*StorageChange, error) {
	return one[StorageChange](s.locked(ctx).Where("id = ?", id), "storage change", id)
}

// SaveStorageChange stores what became of a change.
func (s *Store) SaveStorageChange(ctx context.Context, c *StorageChange) error {
	return upsert(s.write(ctx), c)
}

// NextStorageChange returns the pending change of a bundle that happened first.
func (s *Store) NextStorageChange(ctx context.Context, bundle string) (*StorageChange, error) {
	return one[StorageChange](s.read(ctx).Where("bundle = ? AND status = ?", bundle, ChangePending).Order("happened_at, id"), "storage change", bundle)
}

// KeysPublishedPast returns the keys whose writing has overtaken a change: it is published, and happened later.
// Of two with the same time, the one that was reported later did.
func (s *Store) KeysPublishedPast(ctx context.Context, c *StorageChange) ([]string, error) {
	return scan[[]string](s.read(ctx).Model(&StorageChange{}).Distinct("object_key").
		Where("bundle = ? AND status = ? AND (happened_at, id) > (?, ?) AND NOT removed", c.Bundle, ChangePublished, utc(c.HappenedAt), c.ID))
}

// StorageChanges lists changes, newest first. An empty status, or nil bundles, selects all.
func (s *Store) StorageChanges(ctx context.Context, status string, bundles []string, page Page) (List[StorageChange], error) {
	query := whereGiven(s.read(ctx), "status", status)
	if bundles != nil {
		query = query.Where(s.in("bundle", bundles))
	}
	return paged[StorageChange](query, "id DESC", page)
}

// StorageChangeIDs pages through the changes of a status, oldest first.
func (s *Store) StorageChangeIDs(ctx context.Context, status, after string, limit int) ([]string, error) {
	return scan[[]string](s.read(ctx).Model(&StorageChange{}).Select("id").Where("status = ? AND id > ?", status, after).Order("id").Limit(limit))
}

// PruneStorageChanges removes a batch of finished changes from before a time.
func (s *Store) PruneStorageChanges(ctx context.Context, before time.Time, limit int) (int, error) {
	return s.prune(ctx, "storage_changes", "id", limit, "started_at < ? AND status <> ?", utc(before), ChangePending)
}
