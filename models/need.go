package models

import (
	"context"
	"database/sql"
	"strings"
	"time"
)

// Need is a reason for workflows to be running.
type Need struct {
	// kind is "" where the column holds whole workflow ids.
	kind          Work
	table, column string
	// Each condition selects rows: all, those due before @at, and those changed since @at.
	// A need that another covers leaves one empty.
	all, overdue, changed string
}

// Scope selects some of the rows that need a workflow.
type Scope struct {
	// OverdueAt, if set, selects what should have happened before then. It reads
	// no row that waits for a later time or for a person.
	OverdueAt time.Time
	// ChangedSince, if set instead, selects what has changed since then.
	ChangedSince time.Time
	// Among, unless it is nil, narrows the answer to this work.
	Among []Outbox
}

const (
	unfinishedRequest = "(status NOT IN ('accepted', 'declined', 'cancelled', 'expired') OR effect = 'pending')"
	unplanned         = "status <> 'planned' AND status = 'pending'" // the first half lets the partial index serve
	// firstChange is a pending storage change that waits behind no other of its bundle.
	firstChange = `status = 'pending' AND NOT EXISTS (SELECT 1 FROM storage_changes c WHERE c.bundle = storage_changes.bundle
		AND c.status = 'pending' AND (c.happened_at, c.id) < (storage_changes.happened_at, storage_changes.id))`
	// queuedAt is the workflows of the destinations that have unfinished deliveries, at one index look-up each.
	queuedAt = `(WITH RECURSIVE w (id) AS (
		SELECT min(workflow_id) FROM deliveries WHERE ` + unfinished + ` AND workflow_id > 'endpoint/'
		UNION ALL
		SELECT (SELECT min(workflow_id) FROM deliveries WHERE ` + unfinished + ` AND workflow_id > w.id) FROM w WHERE w.id < 'endpoint0'
	) SELECT id FROM w WHERE id < 'endpoint0') queued`
)

// Needs lists every such reason.
var Needs = []Need{
	{
		WorkRequest, "requests", "id", unfinishedRequest, "due_at < @at",
		"number IN (SELECT number FROM grants WHERE token = '" + TokenAdmin + "' AND last_activity_at >= @at) AND " + unfinishedRequest,
	},
	unplannedNeed(WorkNotification, "source <> 'event'"),
	unplannedNeed(WorkEvent, "source = 'event'"),
	{"", "deliveries", "workflow_id", unfinished, "next_attempt_at < @at AND " + unfinished, unfinished + " AND digest_id = '' AND updated_at >= @at"},
	{"", "deliveries", "workflow_id", "", unfinished + " AND workflow_id > 'notification/' AND workflow_id < 'notification0' AND updated_at < @at", ""},
	{"", queuedAt, "id", "", "NOT EXISTS (SELECT 1 FROM destinations d WHERE d.id = substr(queued.id, 10) AND (" + holding + " OR next_call_at > @at))", ""},
	{WorkEndpoint, "destinations", "id", holding, "probe_at < @at AND closed = '' AND NOT paused", holding + " AND updated_at >= @at"},
	NeedOfReplays,
	{WorkMessage, "coar_messages", "id", "status = 'received'", "status = 'received' AND created_at < @at", "status = 'received' AND created_at >= @at"},
	{WorkReindex, "reindexes", "CAST('" + All + "' AS TEXT)", "1 = 1", "updated_at < @at", "updated_at >= @at"},
	{WorkStorage, "storage_changes", "bundle", "status = 'pending'", firstChange + " AND due_at < @at", "status = 'pending' AND started_at >= @at"},
}

// NeedOfReplays is that each replay has a workflow.
var NeedOfReplays = Need{WorkReplay, "replays", "CAST(id AS TEXT)", "1 = 1", "due_at < @at", "created_at >= @at"}

func unplannedNeed(kind Work, source string) Need {
	all := unplanned + " AND " + source
	return Need{kind, "notifications", "id", all, all + " AND created_at < @at", all + " AND created_at >= @at"}
}

// NeededWork pages through the outbox rows that a need calls for. Pass next as after to get the following page.
func (s *Store) NeededWork(ctx context.Context, n Need, scope Scope, after string, limit int) (work []Outbox, next string, err error) {
	// Given the bare column, Postgres may walk its index through every row, to spare the sorting of a few.
	condition, column, at := n.overdue, n.column+" || ''", scope.OverdueAt
	if !scope.ChangedSince.IsZero() {
		condition, at = n.changed, scope.ChangedSince
	} else if at.IsZero() {
		condition, column = n.all, n.column
	}
	if condition == "" {
		return nil, "", nil
	}
	query := s.read(ctx).Table(n.table).Select("DISTINCT " + column + " AS ref")
	if strings.Contains(condition, "@at") {
		query = query.Where(condition, sql.Named("at", utc(at)))
	} else {
		query = query.Where(condition)
	}
	if scope.Among != nil {
		refs := make([]string, len(scope.Among))
		for i, w := range scope.Among {
			if refs[i] = w.Ref; n.kind == "" {
				refs[i] = w.WorkflowID()
			}
		}
		query = query.Where(s.in(n.column, refs))
	}
	refs, err := scan[[]string](query.Where(column+" > ?", after).Order("ref").Limit(limit))
	for _, next = range refs {
		if n.kind == "" {
			work = append(work, WorkFor(next))
		} else {
			work = append(work, Outbox{Kind: n.kind, Ref: next})
		}
	}
	return work, next, err
}

// MoveDue changes only when a request is next due, unless it has changed since it was read.
func (s *Store) MoveDue(ctx context.Context, r *Request, at *time.Time) error {
	if at != nil {
		at = new(utc(*at))
	}
	return s.write(ctx).Exec("UPDATE requests SET due_at = ? WHERE id = ? AND revision = ?", at, r.ID, r.Revision).Error
}
