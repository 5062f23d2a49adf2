package delivery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/docket-project/docket/internal/batch"
	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const maxDetail = 1000

// Change is a delivery whose status or workflow is changing.
type Change struct {
	Notification *models.Notification
	Delivery     *models.Delivery
	// Attempt is nil if none was made, and Failure unless it failed.
	Attempt *models.Attempt
	Failure *notify.Failure
	// Retried says that the attempt was made by the delivery's own workflow.
	Retried bool
	// Manual says that a person retried or cancelled it.
	Manual bool
	// asked is when they did.
	asked time.Time
	// trouble is set if the destination failed or throttled, and began is when that call began.
	trouble *destination.Trouble
	began   time.Time
	// wake says that the delivery's own workflow has something new to do.
	wake bool
	// stays says that no other workflow may take it over now.
	stays bool
}

// save outlasts any outage of the database, since an attempt that is not recorded is
// made again. Meanwhile the runs' windows fill, and they stop sending. Only a stop ends the wait.
func (s *Sender) save(_ context.Context, results []*result) error {
	const whileStopping, pause = 20 * time.Second, 250 * time.Millisecond
	for began, again := time.Now(), false; ; again = true {
		err := batch.Flush(func(ctx context.Context) (err error) {
			if again {
				if results, err = s.unrecorded(ctx, results); err != nil || len(results) == 0 {
					return err
				}
			}
			return s.record(ctx, results)
		})
		if !models.Unavailable(err) || s.stopping.Load() && time.Since(began) > whileStopping {
			return err
		}
		time.Sleep(pause)
	}
}

// unrecorded leaves out the attempts that are stored, as they are if only the answer to their commit was lost.
func (s *Sender) unrecorded(ctx context.Context, results []*result) ([]*result, error) {
	ids := make([]string, len(results))
	for i, r := range results {
		ids[i] = r.delivery.ID
	}
	attempts, err := s.Store.Attempts(ctx, ids)
	if err != nil {
		return results, err
	}
	times := map[string][]time.Time{}
	for _, a := range attempts {
		times[a.DeliveryID] = append(times[a.DeliveryID], a.At)
	}
	return slices.DeleteFunc(slices.Clone(results), func(r *result) bool { return slices.ContainsFunc(times[r.delivery.ID], r.at.Equal) }), nil
}

// record stores the results of many sends in one transaction. If one of them
// spoils that, it stores each apart. If that one keeps failing, its attempt is
// stored without the observers, and its delivery fails for an operator to retry.
func (s *Sender) record(ctx context.Context, results []*result) error {
	const tries, pause = 3, 300 * time.Millisecond
	for try := 1; ; try++ {
		err := s.commit(ctx, results, s.Observers)
		switch half := len(results) / 2; {
		case err == nil || models.Unavailable(err) || ctx.Err() != nil:
			return err
		case half > 0:
			return errors.Join(s.record(ctx, results[:half]), s.record(ctx, results[half:]))
		case try == tries:
			results[0].unsettled = err
			return s.commit(ctx, results, nil)
		}
		time.Sleep(pause)
	}
}

func (s *Sender) commit(ctx context.Context, results []*result, observers []Observer) error {
	var sent []Change
	var others []string
	byID, troubled := map[string]*result{}, false
	for _, r := range results {
		if r.queued || r.skip != nil || r.failure != nil || r.unsettled != nil {
			others, byID[r.delivery.ID], troubled = append(others, r.delivery.ID), r, troubled || r.failure != nil || r.trouble != nil
		} else {
			sent = append(sent, s.apply(new(*r.delivery), r))
			troubled = troubled || s.troubled(s.route(r.delivery))
		}
	}
	changes, err := s.change(ctx, others, sent, observers, func(_ context.Context, rows []models.Delivery) (changes []Change, _ error) {
		for i := range rows {
			d, r := &rows[i], byID[rows[i].ID]
			if r.skip != nil && !d.Unfinished() && !d.Cancelled {
				continue // this worker was held up, and another has ended it
			}
			if changes = append(changes, s.apply(d, r)); r.unsettled != nil && !d.Unfinished() {
				reason := fmt.Sprintf("internal: It ended as %s, but what follows from that could not be stored: %v", d.Status, r.unsettled)
				end(d, models.DeliveryFailed, input.Storable(reason, maxDetail))
			}
		}
		return changes, nil
	})
	if err != nil {
		return err
	}
	if troubled {
		// The sends that still wait see at once that their destination was parked or slowed. The next page reads again anyway.
		_ = s.Destinations.Refresh(ctx)
	}
	for _, hear := range s.Recorded {
		hear(ctx, changes)
	}
	return nil
}

// decider changes locked deliveries.
type decider func(context.Context, []models.Delivery) ([]Change, error)

// change locks deliveries, lets decide and the observers change them, and saves
// them. It also saves those that were sent, which need not be read first: a
// success stands, whatever but a bounce has happened to its row meanwhile.
func (s *Sender) change(ctx context.Context, ids []string, sent []Change, observers []Observer, decide decider) (all []Change, err error) {
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		var changes []Change
		retrying := map[string]bool{}
		if len(ids) > 0 {
			locked, err := s.Store.LockDeliveries(ctx, ids)
			if err != nil {
				return err
			}
			for i := range locked {
				retrying[locked[i].ID] = locked[i].Unfinished() && locked[i].WorkflowID == ownWorkflow(&locked[i])
			}
			if changes, err = decide(ctx, locked); err != nil {
				return err
			}
		}
		bounced, err := s.Store.AddSuccesses(ctx, attemptsOf(sent))
		if err != nil {
			return err
		}
		all = slices.DeleteFunc(slices.Concat(changes, sent), func(c Change) bool { return slices.Contains(bounced, c.Delivery.ID) })
		if err := s.observeDestinations(ctx, all); err != nil {
			return err
		}
		for _, observe := range observers {
			if err := crash.Contain(func() error { return observe(ctx, all) }); err != nil {
				return err
			}
		}
		return s.store(ctx, changes, retrying)
	})
	return all, err
}

// store wakes the deliveries' own workflows. Those in retrying were running, and end if their deliveries have left them.
func (s *Sender) store(ctx context.Context, changes []Change, retrying map[string]bool) error {
	rows := make([]models.Delivery, len(changes))
	var work []models.Outbox
	for i, c := range changes {
		if rows[i] = *c.Delivery; c.wake && (c.Delivery.WorkflowID == ownWorkflow(c.Delivery) || retrying[c.Delivery.ID]) {
			work = append(work, models.WorkFor(ownWorkflow(c.Delivery)))
		}
	}
	if err := s.Store.SaveDeliveries(ctx, rows); err != nil {
		return err
	}
	if err := s.Store.AddAttempts(ctx, attemptsOf(changes)); err != nil {
		return err
	}
	return s.Store.Enqueue(ctx, work...)
}

func attemptsOf(changes []Change) []models.Attempt {
	attempts := make([]models.Attempt, 0, len(changes))
	for _, c := range changes {
		if c.Attempt != nil {
			attempts = append(attempts, *c.Attempt)
		}
	}
	return attempts
}

func ownWorkflow(d *models.Delivery) string { return models.WorkDelivery.WorkflowID(d.ID) }

// apply moves a delivery on by a result.
func (s *Sender) apply(d *models.Delivery, r *result) Change {
	c := Change{Notification: r.notification, Delivery: d, Retried: d.WorkflowID == ownWorkflow(d), trouble: r.trouble, began: r.at}
	if r.queued {
		if r.trouble != nil && d.Unfinished() {
			d.Throttles, d.Reason = d.Throttles+1, input.Storable("queued: it was told to slow down. "+r.trouble.Detail, maxDetail)
		}
		return c
	}
	d.Attempts++
	c.Attempt = &models.Attempt{
		DeliveryID: d.ID, Number: d.Attempts, Outcome: models.DeliverySent, At: r.at, Millis: r.took.Milliseconds(),
		Code: r.receipt.Status, Response: input.Storable(r.receipt.Response, maxDetail),
		Address: input.Storable(r.receipt.Address, maxDetail), Subject: input.Storable(r.receipt.Subject, maxDetail),
	}
	if r.skip != nil {
		c.Attempt.Outcome, c.Attempt.Detail = models.DeliverySkipped, input.Storable(r.skip.Reason, maxDetail)
		end(d, models.DeliverySkipped, c.Attempt.Detail)
		return c
	}
	if c.Failure = r.failure; c.Failure == nil {
		end(d, models.DeliverySent, "")
		return c
	}
	c.Attempt.Outcome, c.Attempt.Cause, c.Attempt.Detail = models.DeliveryFailed, c.Failure.Cause, input.Storable(c.Failure.Detail, maxDetail)
	if d.Unfinished() { // an operator may have cancelled it meanwhile
		s.reschedule(&c)
	}
	return c
}

func (s *Sender) reschedule(c *Change) {
	d, a := c.Delivery, c.Attempt
	reason := fmt.Sprintf("%s: %s", a.Cause, a.Detail)
	d.RetryUntil = cmp.Or(d.RetryUntil, new(a.At.Add(s.Schedule.For)))
	next, again := s.scheduleOf(c.Notification).Next(s.Store.Now(), *d.RetryUntil, a.Number, c.Failure.RetryAfter)
	switch {
	case c.Failure.Permanent:
		end(d, models.DeliveryFailed, reason)
	case !again && d.Place == placeUrgent:
		end(d, models.DeliveryFailed, fmt.Sprintf("%s Given up after %d attempts, since the link in it expires.", reason, a.Number))
	case !again:
		end(d, models.DeliveryFailed, fmt.Sprintf("%s Given up after %d attempts.", reason, a.Number))
	default:
		c.wake = !c.Retried
		d.Status, d.Reason, d.NextAttemptAt, d.WorkflowID = models.DeliveryRetrying, reason, &next, ownWorkflow(d)
	}
}

func end(d *models.Delivery, status, reason string) {
	d.Status, d.Reason, d.NextAttemptAt = status, reason, nil
}
