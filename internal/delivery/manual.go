package delivery

import (
	"context"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
)

// Retry attempts a delivery now, and starts its schedule afresh. One that was
// sent is sent again only if resend is set. If its destination is parked, that is probed now.
func (s *Sender) Retry(ctx context.Context, id string, resend bool) error {
	return s.changeOneByHand(ctx, id, func(d *models.Delivery) error {
		if err := refuseRetry(d, resend); err != nil {
			return err
		}
		s.restart(d)
		return nil
	})
}

func refuseRetry(d *models.Delivery, resend bool) error {
	switch {
	case d.DigestID != "":
		return fault.Conflict("This went into a digest. Retry the delivery of the notification %s instead.", d.DigestID)
	case d.Status == models.DeliveryPending && strings.HasPrefix(d.Reason, "paused"):
		return fault.Conflict("This delivery waits until its subscription is resumed.")
	case d.Status == models.DeliveryPending && !behindDestination(d):
		return fault.Conflict("This delivery still waits for its turn, in the workflow %s.", d.WorkflowID)
	case d.Status == models.DeliverySent && !resend:
		return fault.Conflict("This delivery was already sent.")
	case d.Status == models.DeliverySkipped && d.Attempts == 0 && !d.Cancelled:
		return fault.Conflict("This delivery was left out on purpose (%s), so it cannot be retried.", d.Reason)
	}
	return nil
}

func behindDestination(d *models.Delivery) bool {
	return d.Unfinished() && models.WorkFor(d.WorkflowID).Kind == models.WorkEndpoint
}

func (s *Sender) restart(d *models.Delivery) {
	now := s.Store.Now()
	// Its destination's workflow may be sending it at this moment, so no other takes it over.
	if d.Cancelled, d.RetryUntil = false, new(now.Add(s.Schedule.For)); !behindDestination(d) {
		d.Status, d.NextAttemptAt, d.WorkflowID = models.DeliveryRetrying, &now, ownWorkflow(d)
	}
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

// Confirm marks a delivery as sent because its recipient has shown that it arrived, whatever its attempts said.
func (s *Sender) Confirm(ctx context.Context, id, reason string) error {
	_, err := s.changeByHand(ctx, []string{id}, s.Store.Now(), func(d *models.Delivery) (bool, error) {
		doubted := d.Unfinished() || d.Status == models.DeliveryFailed
		if doubted {
			end(d, models.DeliverySent, reason)
		}
		return doubted, nil
	})
	return err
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

// retriable splits a query by status, since each has its own index.
func retriable(q models.DeliveryQuery) (queries []models.DeliveryQuery) {
	for _, status := range []string{models.DeliveryPending, models.DeliveryRetrying, models.DeliveryFailed} {
		if part := q; q.Status == "" || q.Status == status {
			part.Status, part.Retriable = status, true
			queries = append(queries, part)
		}
	}
	return queries
}

// Retriable counts what [Sender.RetryAll] would retry.
func (s *Sender) Retriable(ctx context.Context, q models.DeliveryQuery) (n int, err error) {
	for _, part := range retriable(q) {
		counts, err := s.Store.CountDeliveries(ctx, part)
		if err != nil {
			return 0, err
		}
		n += counts[part.Status]
	}
	return n, nil
}

// RetryAll retries those of a query's deliveries that have failed, are retrying
// or wait behind a parked destination, and counts them.
func (s *Sender) RetryAll(ctx context.Context, q models.DeliveryQuery) (int, error) {
	q.ChangedBy = s.Store.Now() // what fails again meanwhile is not retried twice
	// They are counted first, since a probe that succeeds sends the rest by itself.
	n, err := s.Retriable(ctx, q)
	for _, part := range retriable(q) {
		for ids := []string{""}; len(ids) > 0 && err == nil; {
			if ids, err = s.Store.DeliveryIDs(ctx, part, ids[len(ids)-1], pageSize); len(ids) > 0 {
				_, err = s.changeByHand(ctx, ids, q.ChangedBy, s.restartInBulk)
			}
		}
	}
	return n, err
}

// underWay reports whether a delivery's own workflow may be attempting it. Moved to its destination's, it could be sent twice.
func (s *Sender) underWay(d *models.Delivery) bool {
	return d.Unfinished() && d.WorkflowID == ownWorkflow(d) && d.NextAttemptAt != nil && !d.NextAttemptAt.After(s.Store.Now())
}

func (s *Sender) restartInBulk(d *models.Delivery) (bool, error) {
	eligible := !s.underWay(d) && d.Status != models.DeliverySkipped && refuseRetry(d, false) == nil
	if eligible {
		s.restart(d)
	}
	return eligible, nil
}

func (s *Sender) changeOneByHand(ctx context.Context, id string, change func(*models.Delivery) error) error {
	changes, err := s.changeByHand(ctx, []string{id}, s.Store.Now(), func(d *models.Delivery) (bool, error) { return true, change(d) })
	if err == nil && len(changes) == 0 {
		return fault.NotFound("There is no delivery %.80q.", id)
	}
	return err
}

// changeByHand changes deliveries on a person's word, given at some time.
func (s *Sender) changeByHand(ctx context.Context, ids []string, asked time.Time, change func(*models.Delivery) (bool, error)) ([]Change, error) {
	return s.change(ctx, ids, nil, s.Observers, func(ctx context.Context, rows []models.Delivery) (changes []Change, err error) {
		notifications, err := s.notificationsOf(ctx, rows)
		for i := 0; i < len(rows) && err == nil; i++ {
			changed, stays := false, s.underWay(&rows[i])
			if changed, err = change(&rows[i]); changed {
				changes = append(changes, Change{Notification: notifications[rows[i].NotificationID], Delivery: &rows[i], Manual: true, asked: asked, wake: true, stays: stays})
			}
		}
		return changes, err
	})
}
