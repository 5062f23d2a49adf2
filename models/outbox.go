package models

import (
	"context"
	"slices"
	"strings"
	"time"
)

// Work is a kind of outbox row. It says which workflow to start or wake.
type Work string

// The kinds of work. An outbox row's Ref is the id of the thing named.
const (
	WorkRequest      Work = "request"
	WorkNotification Work = "notification"
	// WorkEvent is a notification for subscribers.
	WorkEvent    Work = "event"
	WorkDelivery Work = "delivery"
	WorkDigest   Work = "digest"
	// WorkEndpoint is a destination whose deliveries wait or queue.
	WorkEndpoint Work = "endpoint"
	// WorkMessage is a received COAR Notify message.
	WorkMessage Work = "coar"
	// WorkStorage reads what the storage changes to one bundle mean.
	WorkStorage Work = "storage"
	// WorkReplay matches stored events against subscriptions that have missed them.
	WorkReplay    Work = "replay"
	WorkRetention Work = "retention"
	// WorkReindex indexes requests for search anew.
	WorkReindex Work = "reindex"
)

// WorkflowID names the one workflow that does this work for ref.
func (w Work) WorkflowID(ref string) string {
	if w == WorkEvent {
		w = WorkNotification
	}
	return string(w) + "/" + ref
}

// workflowRange returns the bounds between which the ids of this work's workflows sort.
func (w Work) workflowRange() (after, before string) {
	return w.WorkflowID(""), strings.TrimSuffix(w.WorkflowID(""), "/") + "0"
}

// SharedMark is in the id of a workflow that carries several notifications.
const SharedMark = "+"

// All is the Ref of work of which one workflow does all.
const All = "all"

// WorkFor returns the outbox row that starts or wakes a workflow.
func WorkFor(workflowID string) Outbox {
	kind, ref, _ := strings.Cut(workflowID, "/")
	return Outbox{Kind: Work(kind), Ref: ref}
}

// Outbox is a committed promise to start or wake a workflow.
type Outbox struct {
	ID       int64
	Kind     Work
	Ref      string
	Revision int
	// Detail is JSON for the workflow's history, or "". It holds no name, address or text.
	Detail string
	// DueAt is when a sweep may take the row over from whoever has it.
	DueAt     time.Time
	CreatedAt time.Time
}

// WorkflowID names the workflow that the row is for.
func (o Outbox) WorkflowID() string { return o.Kind.WorkflowID(o.Ref) }

// TableName keeps the table's name singular.
func (Outbox) TableName() string { return "outbox" }

// headStart is how long the process that wrote a row has it to itself.
const headStart = 3 * time.Second

// Enqueue adds outbox rows to the caller's transaction.
func (s *Store) Enqueue(ctx context.Context, rows ...Outbox) error {
	if len(rows) == 0 {
		return nil
	}
	now := s.Now()
	for i := range rows {
		rows[i].ID, rows[i].CreatedAt, rows[i].DueAt = 0, now, now.Add(headStart)
	}
	return s.Tx(ctx, func(ctx context.Context) error {
		if err := s.insertOutbox(ctx, rows); err != nil {
			return err
		}
		tx := txOf(ctx)
		tx.enqueued = append(tx.enqueued, rows...)
		return nil
	})
}

// insertOutbox fills in the rows' ids.
func (s *Store) insertOutbox(ctx context.Context, rows []Outbox) error {
	if !s.postgres {
		return s.write(ctx).Create(&rows).Error
	}
	kinds, refs, revisions := make([]string, len(rows)), make([]string, len(rows)), make([]int64, len(rows))
	details := make([]string, len(rows))
	for i, row := range rows {
		kinds[i], refs[i], revisions[i], details[i] = string(row.Kind), row.Ref, int64(row.Revision), row.Detail
	}
	ids, err := scan[[]int64](s.write(ctx).Raw(`
		INSERT INTO outbox (kind, ref, revision, detail, due_at, created_at)
		SELECT kind, ref, revision, detail, ?, ? FROM unnest(?, ?, ?, ?) WITH ORDINALITY v (kind, ref, revision, detail, place) ORDER BY place
		RETURNING id`, rows[0].DueAt, rows[0].CreatedAt, textArray(kinds), textArray(refs), array{revisions, "bigint"}, textArray(details)))
	slices.Sort(ids)
	for i, id := range ids {
		rows[i].ID = id
	}
	return err
}

// DueWork returns the kinds of which some row is due.
func (s *Store) DueWork(ctx context.Context) ([]Work, error) {
	return scan[[]Work](s.read(ctx).Model(&Outbox{}).Distinct("kind").Where("due_at <= ?", s.Now()))
}

// ClaimOutbox takes due rows, hiding them from other sweeps for a while.
func (s *Store) ClaimOutbox(ctx context.Context, kind Work, limit int, hide time.Duration) ([]Outbox, error) {
	skip := ""
	if s.postgres {
		skip = "FOR UPDATE SKIP LOCKED"
	}
	return scan[[]Outbox](s.write(ctx).Raw(`
		UPDATE outbox SET due_at = ?
		WHERE id IN (SELECT id FROM outbox WHERE kind = ? AND due_at <= ? ORDER BY due_at LIMIT ? `+skip+`)
		RETURNING *`, s.Now().Add(hide), kind, s.Now(), limit))
}

// DeleteOutbox removes rows that Temporal has taken.
func (s *Store) DeleteOutbox(ctx context.Context, ids []int64) error {
	if !s.postgres {
		return s.write(ctx).Where("id IN ?", ids).Delete(&Outbox{}).Error
	}
	// The commit need not wait for the disk: a row that comes back is only relayed again.
	return s.write(ctx).Exec("DELETE FROM outbox WHERE id = ANY(?) AND (SELECT set_config('synchronous_commit', 'off', true)) = 'off'", array{ids, "bigint"}).Error
}

// InOutbox returns the ids of the workflows, among those of some work, that an outbox row is about to start or wake.
func (s *Store) InOutbox(ctx context.Context, work []Outbox) (map[string]bool, error) {
	refs := make([]string, len(work))
	for i, w := range work {
		refs[i] = w.Ref
	}
	rows, err := all[Outbox](s.read(ctx).Select("kind", "ref").Where(s.in("ref", refs)))
	found := make(map[string]bool, len(rows))
	for _, row := range rows {
		found[row.WorkflowID()] = true
	}
	return found, err
}

// OutboxBacklog returns how many rows wait, and how long the oldest has.
func (s *Store) OutboxBacklog(ctx context.Context) (rows int, lag time.Duration, err error) {
	list, err := paged[Outbox](s.read(ctx), "id", Page{1, 1})
	if len(list.Rows) > 0 {
		lag = s.Now().Sub(list.Rows[0].CreatedAt)
	}
	return list.Total, lag, err
}
