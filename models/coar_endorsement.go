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
	// Content is the result's own text, if its message held one.
	Content   string
	CreatedAt time.Time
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

// EndorsementOfMessage finds the result that a message of an actor was the first to announce.
func (s *Store) EndorsementOfMessage(ctx context.Context, m *COARMessage) (*Endorsement, error) {
	return one[Endorsement](s.read(ctx).Where("record_id = ? AND message_id = ?", m.RecordID, m.ID), "endorsement", "")
}

// EndorsementsByKeys finds those of some results that are stored.
func (s *Store) EndorsementsByKeys(ctx context.Context, keys []string) ([]Endorsement, error) {
	return all[Endorsement](s.read(ctx).Omit("content").Where(s.in("result_key", keys)).Order("id"))
}

// EndorsementsHolding pages through the results with a text that are about one of some requests' records, or hold an address.
func (s *Store) EndorsementsHolding(ctx context.Context, requestIDs []string, address, after string, limit int) ([]Endorsement, error) {
	found := gorm.Expr("record_id IN (SELECT record_id FROM coar_offers WHERE ?) OR message_id IN (SELECT id FROM coar_messages WHERE ?)",
		s.in("request_id", requestIDs), s.in("request_id", requestIDs))
	if address != "" {
		found = gorm.Expr("? OR ?", found, holds("content", address))
	}
	return all[Endorsement](s.locked(ctx).Where("id > ? AND content <> '' AND (?)", after, found).Order("id").Limit(limit))
}

// RewriteEndorsement replaces a result's text.
func (s *Store) RewriteEndorsement(ctx context.Context, id, content string) error {
	return s.write(ctx).Exec("UPDATE endorsements SET content = ? WHERE id = ?", content, id).Error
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
