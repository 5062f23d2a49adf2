package models

import (
	"context"
	"time"

	"gorm.io/gorm"
)

// Endorsement is what a service announced about one version of a record: an
// endorsement, a review, a relationship or another result.
type Endorsement struct {
	ID string
	// ResultKey is the same for each announcement of one result.
	ResultKey                    string
	RecordID, ActorID, ActorName string
	Kind, URL, MessageID         string
	CreatedAt                    time.Time
}

// EndorsementQuery selects endorsements of some kinds. With nil RecordIDs, every record counts.
type EndorsementQuery struct {
	RecordIDs, Kinds []string
	ActorID          string
}

// EndorsementCount is how many results of one kind an actor has announced.
type EndorsementCount struct {
	ActorID, ActorName, Kind string
	Count                    int
}

func (s *Store) endorsements(ctx context.Context, q EndorsementQuery) *gorm.DB {
	query := whereGiven(s.read(ctx).Model(&Endorsement{}), "actor_id", q.ActorID).Where(s.in("kind", q.Kinds))
	if q.RecordIDs != nil {
		query = query.Where(s.in("record_id", q.RecordIDs))
	}
	return query
}

// Endorsements lists endorsements, newest first.
func (s *Store) Endorsements(ctx context.Context, q EndorsementQuery, page Page) (List[Endorsement], error) {
	return paged[Endorsement](s.endorsements(ctx, q), "id DESC", page)
}

// CountEndorsements counts by actor and kind, in the order of the actors' names.
func (s *Store) CountEndorsements(ctx context.Context, q EndorsementQuery) ([]EndorsementCount, error) {
	return scan[[]EndorsementCount](s.endorsements(ctx, q).Select("actor_id, actor_name, kind, COUNT(*) AS count").
		Group("actor_id, actor_name, kind").Order("actor_name, actor_id"))
}

// EndorsedRecords returns the records that have such endorsements.
func (s *Store) EndorsedRecords(ctx context.Context, q EndorsementQuery) ([]string, error) {
	return scan[[]string](s.endorsements(ctx, q).Distinct("record_id"))
}

// EndorsementByKey finds a result.
func (s *Store) EndorsementByKey(ctx context.Context, key string) (*Endorsement, error) {
	return one[Endorsement](s.read(ctx).Where("result_key = ?", key), "endorsement", "")
}

// AddEndorsement stores an endorsement.
func (s *Store) AddEndorsement(ctx context.Context, e *Endorsement) error {
	return s.write(ctx).Create(e).Error
}

// DeleteEndorsement removes an endorsement.
func (s *Store) DeleteEndorsement(ctx context.Context, id string) error {
	return s.write(ctx).Where("id = ?", id).Delete(&Endorsement{}).Error
}

// DeleteEndorsementsOf removes the endorsements of one version of a record.
func (s *Store) DeleteEndorsementsOf(ctx context.Context, recordID string) error {
	return s.write(ctx).Where("record_id = ?", recordID).Delete(&Endorsement{}).Error
}
