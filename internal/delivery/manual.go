package delivery

import (
	"context"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
)

// Retry attempts a delivery now, and starts its schedule afresh. One that was
// sent is sent again only if resend is set.
func (s *Sender) Retry(ctx context.Context, id string, resend bool) error {
	return s.changeOneByHand(ctx, id, func(d *models.Delivery) error {
		switch {
		case d.DigestID != "":
			return fault.Conflict("This went into a digest. Retry the delivery of the notification %s instead.", d.DigestID)
		case d.Status == models.DeliveryPending:
			return fault.Conflict("This delivery still waits for its turn, in the workflow %s.", d.WorkflowID)
		case d.Status == models.DeliverySent && !resend:
			return fault.Conflict("This delivery was already sent.")
		case d.Status == models.DeliverySkipped && d.Attempts == 0 && !d.Cancelled:
			return fault.Conflict("This delivery was left out on purpose (%s), so it cannot be retried.", d.Reason)
		}
		s.restart(d)
		return nil
	})
}

func (s *Sender) restart(d *models.Delivery) {
	now := s.Store.Now()
	d.Cancelled = false
	d.Status, d.NextAttemptAt, d.RetryUntil, d.WorkflowID = models.DeliveryRetrying, &now, new(now.Add(s.Schedule.For)), ownWorkflow(d)
}

// Cancel ends the attempts at a delivery. It then shows as skipped.
func (s *Sender) Cancel(ctx context.Context, id string) error {
	return s.changeOneByHand(ctx, id, func(d *models.Delivery) error {
		if !d.Unfinished() || d.DigestID != "" {
			return fault.Conflict("This delivery is %s and can no longer be cancelled.", d.Status)
		}
		cancel(d, "operator: it was cancelled")
		return nil
	})
}

// CancelOwn is [Sender.Cancel] for a delivery whose own workflow was cancelled.
// It leaves alone one that has ended, or passed to another workflow.
func (s *Sender) CancelOwn(ctx context.Context, id string) (Progress, error) {
	_, err := s.change(ctx, []string{id}, nil, s.Observers, func(ctx context.Context, rows []models.Delivery) ([]Change, error) {
		if len(rows) == 0 || !rows[0].Unfinished() || rows[0].WorkflowID != ownWorkflow(&rows[0]) {
			return nil, nil
		}
		cancel(&rows[0], "operator: its workflow was cancelled in Temporal")
		notifications, err := s.notificationsOf(ctx, rows)
		return []Change{{Notification: notifications[rows[0].NotificationID], Delivery: &rows[0], Manual: true}}, err
	})
	if err != nil {
		return Progress{}, err
	}
	return s.Read(ctx, id)
}

func cancel(d *models.Delivery, reason string) {
	end(d, models.DeliverySkipped, reason)
	d.Cancelled = true
}

// RetryFailed retries the failed deliveries that a query selects, and counts them.
func (s *Sender) RetryFailed(ctx context.Context, q models.DeliveryQuery) (retried int, err error) {
	q.Status = models.DeliveryFailed
	for after := ""; ; {
		ids, err := s.Store.DeliveryIDs(ctx, q, after, pageSize)
		if err != nil || len(ids) == 0 {
			return retried, err
		}
		changes, err := s.changeByHand(ctx, ids, func(d *models.Delivery) (bool, error) {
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

func (s *Sender) changeOneByHand(ctx context.Context, id string, change func(*models.Delivery) error) error {
	changes, err := s.changeByHand(ctx, []string{id}, func(d *models.Delivery) (bool, error) { return true, change(d) })
	if err == nil && len(changes) == 0 {
		return fault.NotFound("There is no delivery %.80q.", id)
	}
	return err
}

// changeByHand changes deliveries on a person's word.
func (s *Sender) changeByHand(ctx context.Context, ids []string, change func(*models.Delivery) (bool, error)) ([]Change, error) {
	return s.change(ctx, ids, nil, s.Observers, func(ctx context.Context, rows []models.Delivery) (changes []Change, err error) {
		notifications, err := s.notificationsOf(ctx, rows)
		for i := 0; i < len(rows) && err == nil; i++ {
			var changed bool
			if changed, err = change(&rows[i]); changed {
				changes = append(changes, Change{Notification: notifications[rows[i].NotificationID], Delivery: &rows[i], Manual: true, wake: true})
			}
		}
		return changes, err
	})
}
