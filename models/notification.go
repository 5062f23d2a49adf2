package models

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"time"

	"github.com/docket-project/docket/notify"
)

// The statuses of a notification.
const (
	// NotificationHeld waits for the host's effect on its request.
	NotificationHeld    = "held"
	NotificationPending = "pending"
	// NotificationPlanned has all its deliveries.
	NotificationPlanned = "planned"
	// NotificationFailed could not be planned, and says why.
	NotificationFailed = "failed"
)

// Notification records that something happened.
type Notification struct {
	ID   string
	Type string
	// Source says what plans it: WorkEvent for an [Event], else WorkNotification.
	// The first release left those with WorkRequest for a request's workflow to start.
	Source Work
	Status string
	Reason string
	// Context is the JSON object as given, and Resolved is the same once its references are expanded.
	Context, Resolved string
	Actor             notify.Ref `gorm:"type:text"`
	RequestID         string
	// ResourceID and EventID are only shown and searched by the API.
	ResourceID, EventID string
	WorkflowID          string
	CreatedAt           time.Time
	// Salt goes into the ids of its mails, and is never shown. See [Store.NewDelivery].
	Salt string `json:"-"`
}

// NotificationDetail is the Detail of a notification's outbox row.
type NotificationDetail struct {
	Type      string `json:"type"`
	RequestID string `json:"request,omitempty"`
	// Alone says that it must not share a workflow.
	Alone bool `json:"alone,omitempty"`
}

// Work returns the outbox row that starts a notification.
func (n *Notification) Work() Outbox { return n.work(false) }

// WorkAlone returns the outbox row that starts a notification in a workflow of its own.
func (n *Notification) WorkAlone() Outbox { return n.work(true) }

func (n *Notification) work(alone bool) Outbox {
	if n.Source == WorkEvent {
		return Outbox{Kind: WorkEvent, Ref: n.ID}
	}
	detail, _ := json.Marshal(NotificationDetail{n.Type, n.RequestID, alone}) // strings always encode
	return Outbox{Kind: WorkNotification, Ref: n.ID, Detail: string(detail)}
}

// AddNotifications stores notifications, filling in what they leave empty. It
// enqueues each, except those that are held or that a request's workflow starts.
// One whose id is already stored is left as it is.
func (s *Store) AddNotifications(ctx context.Context, rows ...*Notification) error {
	return s.AddNotificationsAndWork(ctx, rows)
}

// AddNotificationsAndWork is [Store.AddNotifications], and enqueues more work in the same statement.
func (s *Store) AddNotificationsAndWork(ctx context.Context, rows []*Notification, work ...Outbox) error {
	values := make([]Notification, len(rows))
	for i, n := range rows {
		if n.ID == "" {
			n.ID = NewID()
		}
		if n.Source == "" {
			n.Source = WorkNotification
		}
		if n.Status == "" {
			n.Status = NotificationPending
		}
		if n.Salt == "" && n.Source != WorkEvent {
			n.Salt = rand.Text()[:16]
		}
		if n.CreatedAt.IsZero() {
			n.CreatedAt = s.Now()
		}
		if n.Source != WorkRequest && n.Status != NotificationHeld {
			work = append(work, n.Work())
		}
		values[i] = *n
	}
	return s.Tx(ctx, func(ctx context.Context) error {
		if err := notificationColumns.insert(ctx, s, values); err != nil {
			return err
		}
		return s.Enqueue(ctx, work...)
	})
}

const (
	// bareNotification is the columns without Context, in the order of [Notification.fields].
	bareNotification  = "id, type, source, status, reason, resolved, actor, request_id, resource_id, event_id, workflow_id, created_at, salt"
	wholeNotification = bareNotification + ", " + wholeContext + " AS context"
)

func (n *Notification) fields() []any {
	return []any{&n.ID, &n.Type, (*string)(&n.Source), &n.Status, &n.Reason, &n.Resolved, &n.Actor, &n.RequestID, &n.ResourceID, &n.EventID, &n.WorkflowID, &n.CreatedAt, &n.Salt}
}

// Notification reads a notification.
func (s *Store) Notification(ctx context.Context, id string) (*Notification, error) {
	return one[Notification](s.read(ctx).Select(wholeNotification).Where("id = ?", id), "notification", id)
}

// Notifications returns those of ids that exist, without Context, which may be large.
func (s *Store) Notifications(ctx context.Context, ids []string) ([]Notification, error) {
	return scanEach(s.read(ctx).Raw("SELECT "+bareNotification+" FROM notifications WHERE ? ORDER BY id", s.in("id", ids)), (*Notification).fields)
}

// Contexts returns the Context of each of ids that exists.
func (s *Store) Contexts(ctx context.Context, ids []string) (map[string]string, error) {
	rows, err := all[Notification](s.read(ctx).Select("id, " + wholeContext + " AS context").Where(s.in("id", ids)))
	contexts := make(map[string]string, len(rows))
	for _, row := range rows {
		contexts[row.ID] = row.Context
	}
	return contexts, err
}

// NotificationQuery selects notifications by the fields that are set.
type NotificationQuery struct{ Type, Status, RequestID, ResourceID string }

// FindNotifications lists notifications, newest first, without their contexts.
func (s *Store) FindNotifications(ctx context.Context, q NotificationQuery, page Page) (List[Notification], error) {
	query := whereGiven(s.read(ctx), "type", q.Type, "status", q.Status, "resource_id", q.ResourceID)
	if q.Status != "" && q.Status != NotificationPlanned {
		query = query.Where("status <> 'planned'") // lets the partial index serve
	}
	if q.RequestID != "" {
		query = query.Where("request_id = ? AND request_id <> ''", q.RequestID)
	}
	return paged[Notification](query.Omit("context", "resolved"), "created_at DESC, id DESC", page)
}

// UnplannedTransitions returns, in order, the notifications that a request's workflow has to start.
func (s *Store) UnplannedTransitions(ctx context.Context, requestID string) ([]string, error) {
	return scan[[]string](s.read(ctx).Model(&Notification{}).Select("id").Where("request_id = ? AND request_id <> ''", requestID).
		Where("source = ? AND status = ?", WorkRequest, NotificationPending).Order("id"))
}

// SetHeldNotifications changes the status and reason of a request's held notifications.
func (s *Store) SetHeldNotifications(ctx context.Context, requestID, status, reason string) error {
	return s.write(ctx).Model(&Notification{}).Where("request_id = ? AND request_id <> '' AND status = ?", requestID, NotificationHeld).
		Updates(map[string]any{"status": status, "reason": reason}).Error
}

// ReleaseNotifications starts a request's held notifications, and returns them without their contexts.
func (s *Store) ReleaseNotifications(ctx context.Context, requestID string) ([]*Notification, error) {
	released, err := scan[[]*Notification](s.write(ctx).Raw(
		"UPDATE notifications SET status = ?, reason = '' WHERE request_id = ? AND request_id <> '' AND status = ? RETURNING id, type, status, request_id",
		NotificationPending, requestID, NotificationHeld))
	if err != nil {
		return nil, err
	}
	work := make([]Outbox, len(released))
	for i, n := range released {
		work[i] = n.Work()
	}
	return released, s.Enqueue(ctx, work...)
}

// SavePlanning stores how the planning of a notification went.
func (s *Store) SavePlanning(ctx context.Context, n *Notification) error {
	return s.write(ctx).Model(n).Select("status", "reason", "resolved", "workflow_id", "actor", "request_id").Updates(n).Error
}

// LockNotification reads a notification without its Context, and holds it until the transaction ends.
// It returns nil if there is none.
func (s *Store) LockNotification(ctx context.Context, id string) (*Notification, error) {
	rows, err := all[Notification](s.locked(ctx).Select(bareNotification).Where("id = ?", id))
	if len(rows) == 0 {
		return nil, err
	}
	return &rows[0], err
}

// ReplaceNotification stores anew a notification that has no deliveries yet. Lock it first.
func (s *Store) ReplaceNotification(ctx context.Context, n *Notification) error {
	return s.write(ctx).Model(n).Select("type", "status", "reason", "context", "actor", "resource_id", "created_at").Updates(n).Error
}

// SizedNotification is a notification whose Context may have been left unread.
type SizedNotification struct {
	Notification
	// Size is the length of Context, in bytes.
	Size int
}

// SizedNotifications returns those of ids that exist, with each Context of at most some bytes.
func (s *Store) SizedNotifications(ctx context.Context, ids []string, inline int) ([]SizedNotification, error) {
	// Only a length is taken of a large text, which Postgres knows without reading it.
	const inlined = "CASE WHEN octet_length(%[1]s) <= ? THEN %[1]s ELSE '' END"
	return scanEach(s.read(ctx).Raw(`
		SELECT `+bareNotification+`, octet_length(context) + coalesce(octet_length(document), 0),
			`+fmt.Sprintf(inlined, "context")+` || `+fmt.Sprintf(inlined, "document")+`
		FROM notifications LEFT JOIN (SELECT id AS event, document FROM events) e ON event = id AND context = '' WHERE ? ORDER BY id`, inline, inline, s.in("id", ids)),
		func(n *SizedNotification) []any { return append(n.fields(), &n.Size, &n.Context) })
}

// SavePlans stores how the planning of notifications went, unless another workflow has finished it.
func (s *Store) SavePlans(ctx context.Context, rows []Notification) error {
	return planColumns.run(ctx, s, rows, `
		UPDATE notifications SET status = v.status, reason = v.reason, resolved = v.resolved, actor = v.actor, request_id = v.request_id, workflow_id = v.workflow_id
		FROM v WHERE notifications.id = v.id AND notifications.status || '' = 'pending'`)
}

// FailNotification gives a notification, whatever its status, the reason for which it cannot be planned.
func (s *Store) FailNotification(ctx context.Context, id, reason string) error {
	return s.write(ctx).Exec("UPDATE notifications SET status = ?, reason = ? WHERE id = ?", NotificationFailed, reason, id).Error
}

var (
	planColumns = table[Notification]{"notifications", []column[Notification]{
		text("id", func(n *Notification) string { return n.ID }),
		text("status", func(n *Notification) string { return n.Status }),
		text("reason", func(n *Notification) string { return n.Reason }),
		text("resolved", func(n *Notification) string { return n.Resolved }),
		text("actor", func(n *Notification) string { return n.Actor.String() }),
		text("request_id", func(n *Notification) string { return n.RequestID }),
		text("workflow_id", func(n *Notification) string { return n.WorkflowID }),
	}}
	notificationColumns = planColumns.with(
		text("type", func(n *Notification) string { return n.Type }),
		text("source", func(n *Notification) string { return string(n.Source) }),
		text("context", func(n *Notification) string { return n.Context }),
		text("resource_id", func(n *Notification) string { return n.ResourceID }),
		text("event_id", func(n *Notification) string { return n.EventID }),
		text("salt", func(n *Notification) string { return n.Salt }),
		moment("created_at", func(n *Notification) *time.Time { return &n.CreatedAt }),
	)
)
