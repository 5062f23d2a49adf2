package models

import (
	"context"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/docket-project/docket/notify"
)

// History is a request with all that is stored about it, except for its files.
type History struct {
	Request
	// Events are in the order of the timeline, replies among them.
	Events    []RequestEvent
	Followers []Follower
	ReadMarks []ReadMark
	// Times is zero unless the request has gone to a community.
	Times RequestTimes
	// Tokens are the grants to store. They are not read.
	Tokens []string
}

// ReadMark says that a user has read a request up to an event.
type ReadMark struct {
	Reader  notify.Ref `gorm:"type:text" json:"reader"`
	EventID string     `json:"event_id"`
	ReadAt  time.Time  `json:"read_at"`
}

// RequestsAfter pages through all requests, by number.
func (s *Store) RequestsAfter(ctx context.Context, number int64, limit int) ([]Request, error) {
	return all[Request](s.read(ctx).Where("number > ?", number).Order("number").Limit(limit))
}

// LockRequests reads those of ids that exist in order to change them.
func (s *Store) LockRequests(ctx context.Context, ids []string) ([]Request, error) {
	return all[Request](s.locked(ctx).Where(s.in("id", ids)).Order("id"))
}

// RequestsNumbered returns the ids of the requests that have some numbers.
func (s *Store) RequestsNumbered(ctx context.Context, numbers []int64) (map[int64]string, error) {
	rows, err := all[Request](s.read(ctx).Select("number, id").Where("number IN ?", numbers))
	ids := make(map[int64]string, len(rows))
	for _, row := range rows {
		ids[row.Number] = row.ID
	}
	return ids, err
}

// RequestsOfEvents returns, by event id, the ids of the requests that have some events.
func (s *Store) RequestsOfEvents(ctx context.Context, eventIDs []string) (map[string]string, error) {
	rows, err := all[RequestEvent](s.read(ctx).Select("id, request_id").Where(s.in("id", eventIDs)))
	ids := make(map[string]string, len(rows))
	for _, row := range rows {
		ids[row.ID] = row.RequestID
	}
	return ids, err
}

// RequestsWithKeys returns the ids of the requests that hold some unique keys.
func (s *Store) RequestsWithKeys(ctx context.Context, keys []string) (map[string]string, error) {
	rows, err := all[Request](s.read(ctx).Select("id, unique_key").Where(s.in("unique_key", keys)).Where("unique_key <> ''"))
	ids := make(map[string]string, len(rows))
	for _, row := range rows {
		ids[row.UniqueKey] = row.ID
	}
	return ids, err
}

// Histories reads the rest of some requests.
func (s *Store) Histories(ctx context.Context, requests []Request) ([]History, error) {
	if len(requests) == 0 {
		return nil, nil
	}
	histories, byID := make([]History, len(requests)), map[string]*History{}
	ids, numbers := make([]string, len(requests)), make([]int64, len(requests))
	for i, r := range requests {
		histories[i].Request, byID[r.ID], ids[i], numbers[i] = r, &histories[i], r.ID, r.Number
	}
	events, err := all[RequestEvent](s.read(ctx).Where(s.in("request_id", ids)).Order("seq + 0"))
	if err != nil {
		return nil, err
	}
	for _, e := range events {
		byID[e.RequestID].Events = append(byID[e.RequestID].Events, e)
	}
	followers, err := all[Follower](s.read(ctx).Where(s.in("request_id", ids)).Order("follower || ''"))
	if err != nil {
		return nil, err
	}
	for _, f := range followers {
		byID[f.RequestID].Followers = append(byID[f.RequestID].Followers, f)
	}
	marks, err := scan[[]struct {
		RequestID string
		ReadMark
	}](s.read(ctx).Raw("SELECT m.request_id, m.reader, e.id AS event_id, m.read_at FROM read_marks m JOIN timeline_events e ON e.seq = m.seq WHERE ? ORDER BY m.reader || ''",
		s.in("m.request_id", ids)))
	if err != nil {
		return nil, err
	}
	for _, m := range marks {
		byID[m.RequestID].ReadMarks = append(byID[m.RequestID].ReadMarks, m.ReadMark)
	}
	times, err := s.TimesOfRequests(ctx, numbers)
	for i := range histories {
		histories[i].Times = times[histories[i].Number]
	}
	return histories, err
}

// AddHistories inserts requests under their own numbers, with a few statements for all of them.
func (s *Store) AddHistories(ctx context.Context, histories []*History) error {
	var requests []Request
	var events []*RequestEvent
	var grants []grant
	var followers []Follower
	for _, h := range histories {
		h.FillLists()
		requests, grants, followers = append(requests, h.Request), append(grants, grantsOf(&h.Request, h.Tokens)...), append(followers, h.Followers...)
		for i := range h.Events {
			events = append(events, &h.Events[i])
		}
	}
	for _, step := range []func() error{
		func() error { return insertAll(s, s.write(ctx), requests) },
		func() error { return insertAll(s, s.write(ctx), events) },
		func() error { return insertAll(s, s.write(ctx), grants) },
		func() error { return insertAll(s, s.write(ctx), followers) },
		func() error { return timesTable.insert(ctx, s, timed(histories...)) },
		func() error { return s.addReadMarks(ctx, histories) },
		func() error { return s.moveTallies(ctx, nil, grants) }, // last, since other transactions wait for these rows
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// ReplaceHistory stores a locked request's fields, timeline and times anew. The timeline
// takes the places that it had, so that the readers' marks keep their meaning.
func (s *Store) ReplaceHistory(ctx context.Context, h *History) error {
	places, err := scan[[]int64](s.write(ctx).Raw("DELETE FROM timeline_events WHERE request_id = ? RETURNING seq", h.ID))
	if err != nil {
		return err
	}
	slices.Sort(places)
	placed := min(len(places), len(h.Events))
	for i := range h.Events {
		if h.Events[i].Seq = 0; i < placed {
			h.Events[i].Seq = places[i]
		}
	}
	for _, step := range []func() error{
		func() error { return insertAll(s, s.write(ctx), h.Events[:placed]) },
		func() error { return insertAll(s, s.write(ctx), h.Events[placed:]) },
		func() error { return s.write(ctx).Exec("DELETE FROM request_times WHERE number = ?", h.Number).Error },
		func() error { return timesTable.insert(ctx, s, timed(h)) },
		func() error { return s.SaveRequest(ctx, &h.Request, h.Tokens) },
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) addReadMarks(ctx context.Context, histories []*History) error {
	for _, h := range histories {
		for _, m := range h.ReadMarks {
			err := s.write(ctx).Exec(`INSERT INTO read_marks (request_id, reader, seq, read_at)
				SELECT request_id, ?, seq, ? FROM timeline_events WHERE id = ? AND request_id = ? ON CONFLICT DO NOTHING`, m.Reader, utc(m.ReadAt), m.EventID, h.ID).Error
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func timed(histories ...*History) (rows []History) {
	for _, h := range histories {
		if !h.Times.Submitted.IsZero() {
			rows = append(rows, *h)
		}
	}
	return rows
}

var timesTable = table[History]{"request_times", []column[History]{
	integer("number", func(h *History) int64 { return h.Number }),
	text("receiver", func(h *History) string { return h.Receiver.String() }),
	text("type", func(h *History) string { return h.Type }),
	text("outcome", func(h *History) string { return h.outcome() }),
	integer("submitted", func(h *History) int64 { return secondsOf(h.Times.Submitted) }),
	integer("answered", func(h *History) int64 { return secondsOf(h.Times.Answered) }),
	integer("closed", func(h *History) int64 { return secondsOf(h.Times.Closed) }),
}}

// insertAll inserts rows of which none may be there yet, unless db says what then. If it fails, the transaction must be rolled back.
func insertAll[T any](s *Store, db *gorm.DB, rows []T) error {
	size := 10 // SQLite's driver binds parameters in quadratic time
	if s.postgres {
		size = 100
	} else {
		// To undo a statement by itself, SQLite would first copy every page that it changes.
		db = db.Clauses(clause.Insert{Modifier: "OR FAIL"})
	}
	if len(rows) == 0 {
		return nil
	}
	return db.CreateInBatches(rows, size).Error
}

// EntitiesAfter pages through the directory.
func (s *Store) EntitiesAfter(ctx context.Context, after notify.Ref, limit int) ([]Entity, error) {
	return all[Entity](s.read(ctx).Where("ref > ?", after).Order("ref").Limit(limit))
}

// PreferencesAfter pages through what people and communities have chosen.
func (s *Store) PreferencesAfter(ctx context.Context, after notify.Ref, limit int) ([]Preference, error) {
	return all[Preference](s.read(ctx).Where("owner > ?", after).Order("owner").Limit(limit))
}

// DesksAfter pages through the communities' desks.
func (s *Store) DesksAfter(ctx context.Context, after notify.Ref, limit int) ([]Desk, error) {
	return all[Desk](s.read(ctx).Where("community > ?", after).Order("community").Limit(limit))
}

// RestrictGone keeps the names of entities hidden that were restricted when they were deleted. It passes over those that exist.
func (s *Store) RestrictGone(ctx context.Context, refs []notify.Ref) error {
	if len(refs) == 0 {
		return nil
	}
	return s.write(ctx).Exec("INSERT INTO aliases (name, ref) SELECT ?, n.ref FROM (?) n WHERE NOT EXISTS (SELECT 1 FROM entities e WHERE e.ref = n.ref) ON CONFLICT DO NOTHING",
		AliasRestricted, s.refRows(refs)).Error
}

// RestrictedGone returns those of refs that were restricted when they were deleted.
func (s *Store) RestrictedGone(ctx context.Context, refs []notify.Ref) ([]notify.Ref, error) {
	return refColumn(s.read(ctx).Model(&alias{}).Select("ref").Where(s.in("ref", refTexts(refs))).Where("name || '' = ?", AliasRestricted).
		Where("NOT EXISTS (SELECT 1 FROM entities e WHERE e.ref = aliases.ref)").Order("ref"))
}
