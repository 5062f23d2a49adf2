package models

import (
	"context"
	"crypto/sha256"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/notify"
)

// The statuses of a delivery.
const (
	DeliveryPending  = "pending"
	DeliveryRetrying = "retrying"
	DeliverySent     = "sent"
	DeliveryFailed   = "failed"
	DeliverySkipped  = "skipped"
)

// DeliveryStatuses lists every status.
var DeliveryStatuses = []string{DeliveryPending, DeliveryRetrying, DeliverySent, DeliveryFailed, DeliverySkipped}

// unfinished is spelled as in the partial index that it lets a query use.
const unfinished = "status IN ('pending', 'retrying')"

// Delivery is one notification on its way to one recipient by one backend.
type Delivery struct {
	ID             string
	NotificationID string
	Backend        string
	Recipient      notify.Ref `gorm:"type:text"`
	// Data is JSON that sending needs and cannot read elsewhere, or "".
	Data   string
	Status string
	// Reason says why it is not sent.
	Reason string
	// Cancelled says that an operator ended its attempts.
	Cancelled bool
	Attempts  int
	// Throttles counts how often it was told to slow down, which is no attempt.
	Throttles int
	// Destination names its destination, where its recipient does not.
	Destination string
	// Place orders the mail that waits for the relay. The lowest goes first.
	Place int
	// WorkflowID names the only workflow that may send it.
	WorkflowID string
	// DigestID is the notification that carries it in a digest.
	DigestID string
	// FormerAddress is the address that its user had when it ended, if that has changed since and no attempt names one.
	FormerAddress string
	NextAttemptAt *time.Time
	// RetryUntil is set when the retry schedule begins.
	RetryUntil *time.Time
	CreatedAt  time.Time
	UpdatedAt  time.Time `gorm:"autoUpdateTime:false"`
}

// Unfinished reports whether the delivery still waits for an attempt.
func (d *Delivery) Unfinished() bool {
	return d.Status == DeliveryPending || d.Status == DeliveryRetrying
}

// Attempt is one try at a delivery.
type Attempt struct {
	DeliveryID string `json:"-"`
	Number     int    `json:"number"`
	// Outcome is sent, failed or skipped.
	Outcome  string       `json:"outcome"`
	Cause    notify.Cause `json:"cause,omitempty"`
	Detail   string       `json:"detail,omitempty"`
	Code     int          `json:"code,omitempty"`
	Response string       `json:"response,omitempty"`
	Millis   int64        `json:"duration_ms"`
	At       time.Time    `json:"at"`
	// Address and Subject are those of a mail.
	Address string `json:"address,omitempty"`
	Subject string `json:"subject,omitempty"`
}

// NewDelivery returns a pending delivery. Its id follows from its notification,
// recipient and backend, so planning twice cannot send twice; and it starts
// with the notification's time, so ids sort by age. A mail's id is all that a
// bounce has to show, so it is salted: other recipients know the rest.
func (s *Store) NewDelivery(n *Notification, recipient notify.Ref, backend, workflowID string) Delivery {
	salt := ""
	if backend == notify.BackendEmail {
		salt = n.Salt
	}
	sum := sha256.Sum256([]byte(salt + n.ID + "\n" + recipient.String() + "\n" + backend))
	id := uuid.UUID(sum[:16])
	for i, millis := 5, n.CreatedAt.UnixMilli(); i >= 0; i, millis = i-1, millis>>8 {
		id[i] = byte(millis)
	}
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80 // DSS subscribers expect version 4
	now := s.Now()
	return Delivery{
		ID: id.String(), NotificationID: n.ID, Backend: backend, Recipient: recipient,
		Status: DeliveryPending, WorkflowID: workflowID, CreatedAt: now, UpdatedAt: now,
	}
}

// AddDeliveries stores the deliveries that are new.
func (s *Store) AddDeliveries(ctx context.Context, rows []Delivery) error {
	return deliveryColumns.insert(ctx, s, rows)
}

// SaveDeliveries stores the progress of deliveries. Lock them first.
func (s *Store) SaveDeliveries(ctx context.Context, rows []Delivery) error {
	for i := range rows {
		rows[i].UpdatedAt = s.Now()
	}
	return deliveryProgress.update(ctx, s, rows)
}

// AddAttempts stores attempts.
func (s *Store) AddAttempts(ctx context.Context, rows []Attempt) error {
	return attemptColumns.insert(ctx, s, rows)
}

// ReasonBounced begins the reason of a mail that came back.
const ReasonBounced = "bounced: "

// AddSuccesses stores successful attempts, each as its delivery's next, and ends those deliveries as sent. A worker
// that was held up may bring one after the mail was sent again and reported on. The report stands; bounced has those that failed by it.
func (s *Store) AddSuccesses(ctx context.Context, attempts []Attempt) (bounced []string, err error) {
	if len(attempts) == 0 {
		return nil, nil
	}
	ids := make([]string, len(attempts))
	for i := range attempts {
		ids[i] = attempts[i].DeliveryID
	}
	type numbered struct {
		id, status string
		number     int
	}
	const reported = "status = 'sent' OR status = 'failed' AND reason LIKE '" + ReasonBounced + "%'"
	rows, err := scanEach(s.write(ctx).Raw(`
		UPDATE deliveries SET status = CASE WHEN `+reported+` THEN status ELSE 'sent' END, reason = CASE WHEN `+reported+` THEN reason ELSE '' END,
			cancelled = false, attempts = attempts + 1, next_attempt_at = NULL, updated_at = ?
		WHERE ? RETURNING id, status, attempts`, s.Now(), s.in("id", ids)), func(r *numbered) []any { return []any{&r.id, &r.status, &r.number} })
	if err != nil {
		return nil, err
	}
	numbers := make(map[string]int, len(rows))
	for _, r := range rows {
		if numbers[r.id] = r.number; r.status != DeliverySent {
			bounced = append(bounced, r.id)
		}
	}
	for i := range attempts {
		attempts[i].Number = numbers[attempts[i].DeliveryID]
	}
	// The numbers come from rows that this transaction holds, so none can be taken.
	return bounced, attemptColumns.run(ctx, s, slices.DeleteFunc(attempts, func(a Attempt) bool { return a.Number == 0 }),
		"INSERT INTO attempts ("+attemptColumns.names()+") SELECT * FROM v")
}

// Delivery reads a delivery.
func (s *Store) Delivery(ctx context.Context, id string) (*Delivery, error) {
	return one[Delivery](s.read(ctx).Where("id = ?", id), "delivery", id)
}

// LockDeliveries reads deliveries, without their data, in order to change them.
func (s *Store) LockDeliveries(ctx context.Context, ids []string) ([]Delivery, error) {
	return all[Delivery](s.locked(ctx).Omit("data").Where(s.in("id", ids)).Order("id"))
}

// DeliveriesOfWorkflow pages through what a workflow has yet to send, by backend
// and id. Pass the last row of a page to get the next.
func (s *Store) DeliveriesOfWorkflow(ctx context.Context, workflowID string, after Delivery, limit int) ([]Delivery, error) {
	return all[Delivery](s.read(ctx).Where("workflow_id = ? AND "+unfinished, workflowID).
		Where("(backend, id) > (?, ?)", after.Backend, after.ID).Order("backend, id").Limit(limit))
}

// ScheduleDigest shows, on what waits for a digest workflow, when it is due.
func (s *Store) ScheduleDigest(ctx context.Context, workflowID string, at time.Time) error {
	return s.write(ctx).Model(&Delivery{}).Where("workflow_id = ? AND digest_id = '' AND "+unfinished, workflowID).
		Where("next_attempt_at <> ?", utc(at)).Update("next_attempt_at", utc(at)).Error
}

// LockDigestItems reads the oldest deliveries that wait for a digest workflow.
func (s *Store) LockDigestItems(ctx context.Context, workflowID string, limit int) ([]Delivery, error) {
	return all[Delivery](s.locked(ctx).Where("workflow_id = ? AND digest_id = '' AND "+unfinished, workflowID).Order("id").Limit(limit))
}

// ItemsOfDigest reads the deliveries that a digest carries, oldest first.
func (s *Store) ItemsOfDigest(ctx context.Context, digestID string) ([]Delivery, error) {
	return all[Delivery](s.read(ctx).Where("digest_id = ? AND digest_id <> ''", digestID).Order("id || ''"))
}

// WorkflowsSending returns the workflow of each of some deliveries that is unfinished.
func (s *Store) WorkflowsSending(ctx context.Context, ids []string) (map[string]string, error) {
	rows, err := all[Delivery](s.read(ctx).Select("id", "status", "workflow_id").Where(s.in("id", ids)))
	workflows := map[string]string{}
	for _, d := range rows {
		if d.Unfinished() {
			workflows[d.ID] = d.WorkflowID
		}
	}
	return workflows, err
}

// LeastTried returns the delivery that a workflow has attempted least, and of those the oldest.
func (s *Store) LeastTried(ctx context.Context, workflowID string) ([]Delivery, error) {
	return all[Delivery](s.read(ctx).Where("workflow_id = ? AND "+unfinished, workflowID).Order("attempts, id").Limit(1))
}

// FirstToLapse returns the delivery of a workflow whose retry schedule ends first.
func (s *Store) FirstToLapse(ctx context.Context, workflowID string) ([]Delivery, error) {
	return all[Delivery](s.read(ctx).Omit("data").Where("workflow_id = ? AND retry_until IS NOT NULL AND "+unfinished, workflowID).
		Order("retry_until").Limit(1))
}

// EndDeliveries gives a final status to what a workflow has yet to send. Unless
// lapsedBy is zero, only those whose retry schedule has ended by then count.
func (s *Store) EndDeliveries(ctx context.Context, workflowID string, lapsedBy time.Time, status, reason string) error {
	query := s.write(ctx).Model(&Delivery{}).Where("workflow_id = ? AND "+unfinished, workflowID)
	if !lapsedBy.IsZero() {
		query = query.Where("retry_until <= ?", utc(lapsedBy))
	}
	return query.Updates(map[string]any{"status": status, "reason": reason, "next_attempt_at": nil, "updated_at": s.Now()}).Error
}

// SettleDigestItems gives a digest's items the fate of the digest itself.
func (s *Store) SettleDigestItems(ctx context.Context, digestID, status, reason string) error {
	return s.write(ctx).Model(&Delivery{}).Where("digest_id = ? AND digest_id <> ''", digestID).
		Updates(map[string]any{"status": status, "reason": reason, "next_attempt_at": nil, "updated_at": s.Now()}).Error
}

var (
	deliveryProgress = table[Delivery]{"deliveries", []column[Delivery]{
		text("id", func(d *Delivery) string { return d.ID }),
		text("status", func(d *Delivery) string { return d.Status }),
		text("reason", func(d *Delivery) string { return d.Reason }),
		typed("cancelled", "boolean", func(d *Delivery) bool { return d.Cancelled }),
		integer("attempts", func(d *Delivery) int64 { return int64(d.Attempts) }),
		integer("throttles", func(d *Delivery) int64 { return int64(d.Throttles) }),
		text("workflow_id", func(d *Delivery) string { return d.WorkflowID }),
		text("digest_id", func(d *Delivery) string { return d.DigestID }),
		moment("next_attempt_at", func(d *Delivery) *time.Time { return d.NextAttemptAt }),
		moment("retry_until", func(d *Delivery) *time.Time { return d.RetryUntil }),
		moment("updated_at", func(d *Delivery) *time.Time { return &d.UpdatedAt }),
	}}
	deliveryColumns = deliveryProgress.with(
		text("notification_id", func(d *Delivery) string { return d.NotificationID }),
		text("backend", func(d *Delivery) string { return d.Backend }),
		text("recipient", func(d *Delivery) string { return d.Recipient.String() }),
		text("destination", func(d *Delivery) string { return d.Destination }),
		integer("place", func(d *Delivery) int64 { return int64(d.Place) }),
		text("data", func(d *Delivery) string { return d.Data }),
		moment("created_at", func(d *Delivery) *time.Time { return &d.CreatedAt }),
	)
	attemptColumns = table[Attempt]{"attempts", []column[Attempt]{
		text("delivery_id", func(a *Attempt) string { return a.DeliveryID }),
		integer("number", func(a *Attempt) int64 { return int64(a.Number) }),
		text("outcome", func(a *Attempt) string { return a.Outcome }),
		text("cause", func(a *Attempt) string { return string(a.Cause) }),
		text("detail", func(a *Attempt) string { return a.Detail }),
		integer("code", func(a *Attempt) int64 { return int64(a.Code) }),
		text("response", func(a *Attempt) string { return a.Response }),
		text("address", func(a *Attempt) string { return a.Address }),
		text("subject", func(a *Attempt) string { return a.Subject }),
		integer("millis", func(a *Attempt) int64 { return a.Millis }),
		moment("at", func(a *Attempt) *time.Time { return &a.At }),
	}}
)
