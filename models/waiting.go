package models

import (
	"context"
	"time"

	"gorm.io/gorm"
)

// The states in which work waits.
const (
	WaitOutbox     = "outbox"
	WaitUnplanned  = "unplanned"
	WaitHeld       = "held"
	WaitFailed     = "failed"
	WaitSending    = "sending"
	WaitRetrying   = "retrying"
	WaitQueued     = "queued"
	WaitParked     = "parked"
	WaitPaused     = "paused"
	WaitDigest     = "digest"
	WaitReplay     = "replay"
	WaitUnread     = "unread"
	WaitUnreadable = "unreadable"
	WaitReceived   = "received"
	WaitOverdue    = "overdue"
	WaitBounce     = "bounce"
	WaitUnmatched  = "unmatched"
	WaitMailbox    = "mailbox"
)

// Waiting is how much work waits in one state, and for how long the oldest has.
type Waiting struct {
	State  string
	Count  int
	Oldest time.Duration
}

// Waiting reads every state. Its cost grows with what waits, not with what is done.
func (s *Store) Waiting(ctx context.Context) ([]Waiting, error) {
	table := func(name string) *gorm.DB { return s.read(ctx).Table(name) }
	notifications := func(status string) *gorm.DB {
		return table("notifications").Where("status <> 'planned' AND status = ?", status)
	}
	deliveries := func(w Work) *gorm.DB {
		after, before := w.workflowRange()
		return table("deliveries").Where(unfinished+" AND workflow_id > ? AND workflow_id < ?", after, before)
	}
	behind := func(operator, condition string) *gorm.DB {
		return deliveries(WorkEndpoint).Where("workflow_id " + operator + " (SELECT 'endpoint/' || id FROM destinations WHERE " + holding + condition + ")")
	}
	var states []Waiting
	for _, state := range []struct {
		name  string
		rows  *gorm.DB
		since string
	}{
		{WaitOutbox, table("outbox"), "created_at"},
		{WaitUnplanned, notifications(NotificationPending), "created_at"},
		{WaitHeld, notifications(NotificationHeld), "created_at"},
		{WaitFailed, notifications(NotificationFailed), "created_at"},
		{WaitSending, deliveries(WorkNotification), "created_at"},
		{WaitRetrying, deliveries(WorkDelivery), "created_at"},
		{WaitQueued, behind("NOT IN", ""), "created_at"},
		{WaitParked, behind("IN", " AND NOT paused"), "created_at"},
		{WaitPaused, behind("IN", " AND paused"), "created_at"},
		{WaitDigest, deliveries(WorkDigest), "created_at"},
		{WaitReplay, table("replays"), "created_at"},
		{WaitUnread, table("storage_changes").Where("status = ?", ChangePending), "started_at"},
		{WaitUnreadable, table("storage_changes").Where("status = ?", ChangeFailed), "created_at"},
		{WaitReceived, table("coar_messages").Where("status = ?", MessageReceived), "created_at"},
		{WaitOverdue, table("requests").Where("due_at < ?", s.Now()), "due_at"},
		{WaitBounce, table("inbound_mails").Where("status = ?", InboundWaiting), "created_at"},
		{WaitUnmatched, table("inbound_mails").Where("status = ?", InboundUnmatched), "created_at"},
		{WaitMailbox, table("mailboxes").Where("failing_since IS NOT NULL AND tried_at > ?", s.Now().Add(-mailboxTerm)), "failing_since"},
	} {
		// Sorting by an expression keeps Postgres from walking the time's own index through every row.
		oldest, err := scan[struct {
			N     int
			Since time.Time
		}](state.rows.Select("count(*) OVER () AS n, " + state.since + " AS since").Order("coalesce(" + state.since + ", " + state.since + ")").Limit(1))
		if err != nil {
			return nil, err
		}
		w := Waiting{State: state.name, Count: oldest.N}
		if w.Count > 0 {
			w.Oldest = max(0, s.Now().Sub(oldest.Since))
		}
		states = append(states, w)
	}
	return states, nil
}
