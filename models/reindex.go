package models

import (
	"context"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/docket-project/docket/notify"
)

// Reindex is the promise to index anew the requests that name an entity, or all if Ref is zero.
type Reindex struct {
	Ref notify.Ref `gorm:"type:text"`
	// ID changes when the work starts over, so that progress on an earlier name is not recorded.
	ID          string
	AfterNumber int64
	UpdatedAt   time.Time `gorm:"autoUpdateTime:false"`
}

// TableName keeps GORM from spelling it "reindices".
func (Reindex) TableName() string { return "reindexes" }

// QueueReindexes promises to index anew the requests that name one of refs.
func (s *Store) QueueReindexes(ctx context.Context, refs []notify.Ref) error {
	err := s.write(ctx).Exec(`
		INSERT INTO reindexes (ref, id, after_number, updated_at) SELECT n.ref, ?, 0, ? FROM (?) n
		WHERE EXISTS (SELECT 1 FROM requests WHERE topic = n.ref) OR EXISTS (SELECT 1 FROM requests WHERE creator = n.ref)
			OR EXISTS (SELECT 1 FROM requests WHERE receiver = n.ref)
		ON CONFLICT (ref) DO UPDATE SET id = excluded.id, after_number = 0`, NewID(), s.Now(), s.refRows(refs)).Error
	if err != nil {
		return err
	}
	return s.Enqueue(ctx, Outbox{Kind: WorkReindex, Ref: All})
}

// refRows selects refs as a column named ref.
func (s *Store) refRows(refs []notify.Ref) clause.Expr {
	if s.postgres {
		return gorm.Expr(`SELECT unnest(?) COLLATE "C" AS ref`, textArray(refTexts(refs)))
	}
	return gorm.Expr("SELECT value AS ref FROM json_each(?)", jsonList(refTexts(refs)))
}

// Reindexes returns those that have waited longest for their turn.
func (s *Store) Reindexes(ctx context.Context, limit int) ([]Reindex, error) {
	return all[Reindex](s.read(ctx).Order("updated_at").Limit(limit))
}

// AdvanceReindex records that a reindex has got as far as a request's number.
func (s *Store) AdvanceReindex(ctx context.Context, r Reindex, number int64) error {
	return s.write(ctx).Exec("UPDATE reindexes SET after_number = ?, updated_at = ? WHERE ref = ? AND id = ?", number, s.Now(), r.Ref.String(), r.ID).Error
}

// FinishReindex removes a reindex, unless it has started over.
func (s *Store) FinishReindex(ctx context.Context, r Reindex) error {
	return s.write(ctx).Exec("DELETE FROM reindexes WHERE ref = ? AND id = ?", r.Ref.String(), r.ID).Error
}

// NumbersToReindex returns the numbers of the next requests of a reindex, in order.
func (s *Store) NumbersToReindex(ctx context.Context, r Reindex, limit int) ([]int64, error) {
	query := s.read(ctx).Model(&Request{}).Select("number").Limit(limit)
	if r.Ref.IsZero() {
		return scan[[]int64](query.Where("number > ?", r.AfterNumber).Order("number"))
	}
	// Adding 0 keeps the planner from walking all requests in order.
	return scan[[]int64](query.Where("topic = ? OR creator = ? OR receiver = ?", r.Ref, r.Ref, r.Ref).Where("number + 0 > ?", r.AfterNumber).Order("number + 0"))
}

// SomeNumbersNaming returns the numbers of requests whose topic, creator or receiver is
// one of refs. It reads no more than limit of them, and may return one twice.
func (s *Store) SomeNumbersNaming(ctx context.Context, refs []notify.Ref, limit int) ([]int64, error) {
	texts := refTexts(refs)
	if !s.postgres {
		return scan[[]int64](s.read(ctx).Raw(`SELECT number FROM requests WHERE ? UNION ALL SELECT number FROM requests WHERE ?
			UNION ALL SELECT number FROM requests WHERE ? LIMIT ?`, s.in("topic", texts), s.in("creator", texts), s.in("receiver", texts), limit))
	}
	return scan[[]int64](s.read(ctx).Raw(`SELECT r.number FROM (?) n, LATERAL (
		SELECT number FROM requests WHERE topic = n.ref UNION ALL SELECT number FROM requests WHERE creator = n.ref
		UNION ALL SELECT number FROM requests WHERE receiver = n.ref LIMIT ?) r LIMIT ?`, s.refRows(refs), limit, limit))
}

// LockToReindex reads of some requests what their search words are made from.
// Unless wait is set, it leaves out those that another transaction holds.
func (s *Store) LockToReindex(ctx context.Context, numbers []int64, wait bool) ([]Request, error) {
	query := s.locked(ctx)
	if s.postgres && !wait {
		query = s.write(ctx).Clauses(clause.Locking{Strength: clause.LockingStrengthUpdate, Options: clause.LockingOptionsSkipLocked})
	}
	const columns = "number, title, own_title, deleted_topic, description, creator, receiver, topic, search, CASE WHEN creator LIKE 'email:%' THEN payload ELSE '' END AS payload"
	return all[Request](query.Select(columns).Where("number IN ?", numbers).Order("number"))
}

// SetSearchWords changes only what a request is found by.
func (s *Store) SetSearchWords(ctx context.Context, number int64, words string) error {
	return s.write(ctx).Exec("UPDATE requests SET search = ?, own_search = '' WHERE number = ?", words, number).Error
}
