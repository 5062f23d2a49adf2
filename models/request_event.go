package models

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/docket-project/docket/notify"
)

// The types of timeline event.
const (
	EventComment   = "C"
	EventLog       = "L"
	EventReviewers = "R"
)

// The log entries of sorting a queue. Making one is not taking part in a request.
const (
	LoggedAssignees = "assignees_updated"
	LoggedLabels    = "labels_updated"
	LoggedRule      = "approvals_lowered"
)

// RequestEvent is an entry in a request's timeline, or a reply to one.
type RequestEvent struct {
	Seq       int64 `gorm:"primaryKey"`
	ID        string
	RequestID string
	ParentID  string
	Type      string
	Payload   EventPayload `gorm:"serializer:json"`
	Creator   notify.Ref   `gorm:"type:text"`
	// Internal marks a note, and what is left of a deleted one. It never changes.
	Internal  bool
	Revision  int
	CreatedAt time.Time
	UpdatedAt time.Time `gorm:"autoUpdateTime:false"`
}

// TableName names the table. The view request_events has the same rows without the internal ones.
func (RequestEvent) TableName() string { return "timeline_events" }

// BeforeSave is GORM's hook. It keeps a note internal in both places, whichever of them says so.
func (e *RequestEvent) BeforeSave(*gorm.DB) error {
	e.Internal = e.Internal || e.Payload.Internal
	e.Payload.Internal = e.Internal
	return nil
}

// EventPayload is what a timeline event says.
type EventPayload struct {
	// Event names what a log entry records.
	Event string `json:"event,omitempty"`
	// Content is sanitised HTML.
	Content   string       `json:"content,omitempty"`
	Format    string       `json:"format,omitempty"`
	Reviewers []notify.Ref `json:"reviewers,omitempty"`
	// Assignees and Labels are the whole lists after a change, and Check is one as it was reported.
	Assignees []notify.Ref `json:"assignees,omitempty"`
	Labels    []string     `json:"labels,omitempty"`
	Check     *Check       `json:"check,omitempty"`
	// Fields are those that an edit changed, and Revision is the request's after it.
	Fields   []string `json:"fields,omitempty"`
	Revision int      `json:"request_revision_id,omitempty"`
	// Internal repeats the event's own field, for those who read the payload.
	Internal bool      `json:"internal,omitempty"`
	Files    []FileRef `json:"files,omitempty"`
}

// FileIDs returns the ids of a comment's files.
func (p EventPayload) FileIDs() (ids []string) {
	for _, ref := range p.Files {
		ids = append(ids, ref.ID)
	}
	return ids
}

// SaveRequestEvent inserts or updates an event.
func (s *Store) SaveRequestEvent(ctx context.Context, e *RequestEvent) error {
	return s.write(ctx).Save(e).Error
}

// RequestEvent reads an event. Unless requestID is "", it must belong to that request.
func (s *Store) RequestEvent(ctx context.Context, requestID, id string) (*RequestEvent, error) {
	return one[RequestEvent](whereGiven(s.read(ctx), "request_id", requestID).Where("id = ?", id), "comment", id)
}

// RequestEvents returns those of ids that exist.
func (s *Store) RequestEvents(ctx context.Context, ids []string) ([]RequestEvent, error) {
	return all[RequestEvent](s.read(ctx).Where(s.in("id", ids)))
}

// LatestLogEntries returns a request's newest log entries, newest first.
func (s *Store) LatestLogEntries(ctx context.Context, requestID string, limit int) ([]RequestEvent, error) {
	return all[RequestEvent](s.thread(ctx, Thread{RequestID: requestID}).Where("type = ?", EventLog).Order("seq DESC").Limit(limit))
}

// Thread names the replies to a comment or, without a parent, a request's timeline.
type Thread struct {
	RequestID, ParentID string
	NewestFirst         bool
	// WithNotes includes what is internal.
	WithNotes bool
}

// public leaves what is internal out of a query, unless it is wanted.
func public(query *gorm.DB, withInternal bool) *gorm.DB {
	if withInternal {
		return query
	}
	return query.Where("NOT internal")
}

func (s *Store) thread(ctx context.Context, t Thread) *gorm.DB {
	return public(s.read(ctx).Model(&RequestEvent{}).Where("request_id = ? AND parent_id = ?", t.RequestID, t.ParentID), t.WithNotes)
}

// ThreadEvents returns a page of a thread.
func (s *Store) ThreadEvents(ctx context.Context, t Thread, page Page) (List[RequestEvent], error) {
	if t.NewestFirst {
		return paged[RequestEvent](s.thread(ctx, t), "seq DESC", page)
	}
	return paged[RequestEvent](s.thread(ctx, t), "seq", page)
}

// EventsBefore counts the events that a thread lists ahead of one.
func (s *Store) EventsBefore(ctx context.Context, t Thread, seq int64) (int, error) {
	ahead := "seq < ?"
	if t.NewestFirst {
		ahead = "seq > ?"
	}
	var n int64
	err := s.thread(ctx, t).Where(ahead, seq).Count(&n).Error
	return int(n), err
}

// ThreadReplies returns the newest replies to each of some of a thread's events, newest first.
func (s *Store) ThreadReplies(ctx context.Context, t Thread, parents []string, each int) (map[string]List[RequestEvent], error) {
	var rows []struct {
		RequestEvent
		Total int
	}
	err := s.read(ctx).Raw(`
		SELECT * FROM (
			SELECT e.*, count(*) OVER (PARTITION BY parent_id) AS total,
				row_number() OVER (PARTITION BY parent_id ORDER BY seq DESC) AS place
			FROM timeline_events e WHERE request_id = ? AND ? AND (? OR NOT internal)
		) replies WHERE place <= ? ORDER BY seq DESC`, t.RequestID, s.in("parent_id", parents), t.WithNotes, each).Scan(&rows).Error
	replies := map[string]List[RequestEvent]{}
	for _, row := range rows {
		replies[row.ParentID] = List[RequestEvent]{append(replies[row.ParentID].Rows, row.RequestEvent), row.Total}
	}
	return replies, err
}

// LatestCommentID returns the id of a request's newest comment that is not a note, or "".
func (s *Store) LatestCommentID(ctx context.Context, requestID string) (string, error) {
	return scan[string](s.read(ctx).Model(&RequestEvent{}).Select("id").Where("request_id = ? AND type = ? AND NOT internal", requestID, EventComment).
		Order("seq DESC").Limit(1))
}

// Authors returns who wrote on a request or, given a thread's first comment, in that thread.
func (s *Store) Authors(ctx context.Context, requestID, threadID string) ([]notify.Ref, error) {
	query := s.read(ctx).Model(&RequestEvent{}).Distinct("creator").Where("request_id = ?", requestID)
	for _, sorting := range []string{LoggedAssignees, LoggedLabels, LoggedRule} {
		query = query.Where("payload NOT LIKE ?", `{"event":"`+sorting+`"%`)
	}
	if threadID != "" {
		query = query.Where("id = ? OR parent_id = ?", threadID, threadID)
	}
	return refColumn(query.Order("creator"))
}
