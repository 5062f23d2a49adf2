package delivery

import (
	"context"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Progress tells a workflow when to take its next step. It holds no address or text.
type Progress struct {
	Done bool `json:"done,omitempty"`
	// At is when to go on. The zero time is now.
	At time.Time `json:"at,omitzero"`
	// The rest is for operators.
	Status   string       `json:"status,omitempty"`
	Backend  string       `json:"backend,omitempty"`
	Attempts int          `json:"attempts,omitempty"`
	Cause    notify.Cause `json:"cause,omitempty"`
}

// Step makes the next attempt at a delivery that has its own workflow, if that is due.
func (s *Sender) Step(ctx context.Context, id string) (Progress, error) {
	workflowID := models.WorkDelivery.WorkflowID(id)
	_, err := s.SendOne(ctx, workflowID, func(d *models.Delivery) bool {
		return d.NextAttemptAt == nil || !d.NextAttemptAt.After(s.Store.Now())
	})
	if err != nil {
		return Progress{}, err
	}
	d, err := s.Store.Delivery(ctx, id)
	if fault.IsNotFound(err) {
		return Progress{Done: true}, nil
	} else if err != nil {
		return Progress{}, err
	}
	p := Progress{Done: !d.Unfinished() || d.WorkflowID != workflowID, Status: d.Status, Backend: d.Backend, Attempts: d.Attempts, Cause: causeOf(d)}
	if d.NextAttemptAt != nil {
		p.At = *d.NextAttemptAt
	}
	return p, nil
}

// Retry attempts a delivery now, and starts its schedule afresh. One that was
// sent is sent again only if resend is set.
func (s *Sender) Retry(ctx context.Context, id string, resend bool) error {
	return s.steerOne(ctx, id, func(d *models.Delivery) error {
		switch {
		case d.DigestID != "":
			return fault.Conflict("This went into a digest. Retry the delivery of the notification %s instead.", d.DigestID)
		case d.Status == models.DeliveryPending:
			return fault.Conflict("This delivery still waits for its turn, in the workflow %s.", d.WorkflowID)
		case d.Status == models.DeliverySent && !resend:
			return fault.Conflict("This delivery was already sent.")
		case d.Status == models.DeliverySkipped && d.Attempts == 0 && d.Reason != cancelled:
			return fault.Conflict("This delivery was left out on purpose (%s), so it cannot be retried.", d.Reason)
		}
		s.restart(d)
		return nil
	})
}

func (s *Sender) restart(d *models.Delivery) {
	now := s.Store.Now()
	d.Status, d.NextAttemptAt, d.RetryUntil, d.WorkflowID = models.DeliveryRetrying, &now, new(now.Add(s.Schedule.For)), ownWorkflow(d)
}

const cancelled = "operator: it was cancelled"

// Cancel ends the attempts at a delivery. It then shows as skipped.
func (s *Sender) Cancel(ctx context.Context, id string) error {
	return s.steerOne(ctx, id, func(d *models.Delivery) error {
		if !d.Unfinished() || d.DigestID != "" {
			return fault.Conflict("This delivery is %s and can no longer be cancelled.", d.Status)
		}
		end(d, models.DeliverySkipped, cancelled)
		return nil
	})
}

// RetryFailed retries the failed deliveries that a query selects, and counts them.
func (s *Sender) RetryFailed(ctx context.Context, q models.DeliveryQuery) (retried int, err error) {
	q.Status = models.DeliveryFailed
	for after := ""; ; {
		ids, err := s.Store.DeliveryIDs(ctx, q, after, pageSize)
		if err != nil || len(ids) == 0 {
			return retried, err
		}
		changes, err := s.steer(ctx, ids, func(d *models.Delivery) (bool, error) {
			eligible := d.Status == models.DeliveryFailed && d.DigestID == ""
			if eligible {
				s.restart(d)
			}
			return eligible, nil
		})
		if err != nil {
			return retried, err
		}
		retried, after = retried+len(changes), ids[len(ids)-1]
	}
}

func (s *Sender) steerOne(ctx context.Context, id string, change func(*models.Delivery) error) error {
	changes, err := s.steer(ctx, []string{id}, func(d *models.Delivery) (bool, error) { return true, change(d) })
	if err == nil && len(changes) == 0 {
		return fault.NotFound("There is no delivery %.80q.", id)
	}
	return err
}

// steer changes deliveries on a person's word.
func (s *Sender) steer(ctx context.Context, ids []string, change func(*models.Delivery) (bool, error)) ([]Change, error) {
	return s.change(ctx, ids, func(ctx context.Context, rows []models.Delivery) (changes []Change, err error) {
		notifications, err := s.notificationsOf(ctx, rows)
		for i := 0; i < len(rows) && err == nil; i++ {
			var changed bool
			if changed, err = change(&rows[i]); changed {
				changes = append(changes, Change{Notification: notifications[rows[i].NotificationID], Delivery: &rows[i], Steered: true, wake: true})
			}
		}
		return changes, err
	})
}
