package models

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/docket-project/docket/notify"
)

// UnreadTerm is how long a comment can count as unread. An older read mark therefore says nothing.
const UnreadTerm = 90 * 24 * time.Hour

// UnreadQuery selects the comments that a user has not read.
type UnreadQuery struct {
	Reader     notify.Ref
	RequestIDs []string
	// WithNotes are those of the requests whose internal notes the reader may see.
	WithNotes []string
}

// unread selects others' recent comments, as e, that come after the reader's mark and after their own last comment.
func (s *Store) unread(ctx context.Context, q UnreadQuery) *gorm.DB {
	return s.read(ctx).Table("timeline_events e").Joins(`JOIN (
			SELECT r.id,
				coalesce((SELECT seq FROM read_marks m WHERE m.request_id = r.id AND m.reader = ?), 0) AS opened,
				coalesce((SELECT max(seq + 0) FROM timeline_events o WHERE o.request_id = r.id AND o.type = ? AND o.creator || '' = ?), 0) AS wrote
			FROM requests r WHERE ? GROUP BY r.id
		) seen ON seen.id = e.request_id`, q.Reader, EventComment, q.Reader, s.in("r.id", q.RequestIDs)).
		Where("NOT e.internal OR ?", s.in("e.request_id || ''", q.WithNotes)).
		Where("e.type = ? AND e.seq + 0 > seen.opened AND e.seq + 0 > seen.wrote AND e.created_at > ?", EventComment, s.Now().Add(-UnreadTerm))
}

// CountUnread counts unread comments by request, in one query.
func (s *Store) CountUnread(ctx context.Context, q UnreadQuery) (map[string]int, error) {
	rows, err := scan[[]struct {
		RequestID string
		N         int
	}](s.unread(ctx, q).Select("e.request_id, count(*) AS n").Group("e.request_id"))
	counts := make(map[string]int, len(rows))
	for _, row := range rows {
		counts[row.RequestID] = row.N
	}
	return counts, err
}

// UnreadComments returns the id and number of the newest unread comments, newest first.
func (s *Store) UnreadComments(ctx context.Context, q UnreadQuery, limit int) ([]RequestEvent, error) {
	return scan[[]RequestEvent](s.unread(ctx, q).Select("e.id, e.seq").Order("e.seq + 0 DESC").Limit(limit))
}

// MoveReadMark notes that a user has read a request up to an event. A mark never moves back.
func (s *Store) MoveReadMark(ctx context.Context, requestID string, reader notify.Ref, seq int64) error {
	return s.write(ctx).Exec(`
		INSERT INTO read_marks (request_id, reader, seq, read_at) VALUES (?, ?, ?, ?)
		ON CONFLICT (request_id, reader) DO UPDATE SET seq = excluded.seq, read_at = excluded.read_at WHERE read_marks.seq < excluded.seq`,
		requestID, reader, seq, s.Now()).Error
}

// PruneReadMarks removes a batch of read marks from before a time.
func (s *Store) PruneReadMarks(ctx context.Context, before time.Time, limit int) (int, error) {
	result := s.write(ctx).Exec(`
		DELETE FROM read_marks WHERE read_at < ? AND (request_id, reader) IN (SELECT request_id, reader FROM read_marks WHERE read_at < ? LIMIT ?)`,
		utc(before), utc(before), limit)
	return int(result.RowsAffected), result.Error
}
