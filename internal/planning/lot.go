package planning

import (
	"context"
	"errors"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// One transaction stores at most about this many deliveries, and bytes of them.
const lotRows, lotBytes = 2000, 8 << 20

// lot is what one transaction stores.
type lot struct {
	entries     []*entry
	rows, bytes int
}

// entry is a notification as it is to be stored, with its deliveries or the next page of them.
type entry struct {
	models.Notification
	deliveries []models.Delivery
	// moved, if set, starts the workflow in which it goes on.
	moved *models.Outbox
}

func (l *lot) full() bool { return l.rows >= lotRows || l.bytes >= lotBytes }

// entryOf returns the entry of the notification that is being planned, brought up to date.
func (l *lot) entryOf(n *models.Notification) *entry {
	if last := len(l.entries) - 1; last < 0 || l.entries[last].ID != n.ID {
		l.entries, l.bytes = append(l.entries, &entry{}), l.bytes+len(n.Resolved)
	}
	e := l.entries[len(l.entries)-1]
	e.Notification = *n
	e.Context = ""
	return e
}

func (r *run) add(n *models.Notification, d models.Delivery) {
	if d.Backend == notify.BackendEmail && d.Unfinished() {
		r.Sender.Line(&d, n, r.mails)
		r.mails++
	}
	r.Sender.Assign(&d)
	e := r.lot.entryOf(n)
	e.deliveries, r.lot.rows, r.lot.bytes = append(e.deliveries, d), r.lot.rows+1, r.lot.bytes+len(d.Data)
}

// stored is the outcome of storing a lot.
type stored struct {
	entries []*entry
	err     error
}

// flush begins to store the lot, so that the next can be planned meanwhile.
func (r *run) flush(ctx context.Context) error {
	if err := r.await(); err != nil || len(r.lot.entries) == 0 {
		return err
	}
	entries, done := r.lot.entries, make(chan stored, 1)
	r.lot, r.storing = lot{}, done
	go func() { done <- stored{entries, r.store(ctx, entries)} }()
	return nil
}

// await waits for the lot that is being stored, and counts it.
func (r *run) await() error {
	if r.storing == nil {
		return nil
	}
	s := <-r.storing
	r.storing = nil
	for _, e := range s.entries {
		const listed = 20
		if e.moved != nil {
			r.result.Moved++
		} else if e.Status == models.NotificationFailed && len(r.result.Failed) < listed {
			r.result.Failed = append(r.result.Failed, e.ID)
		}
		for i := range e.deliveries {
			r.count(&e.deliveries[i])
		}
	}
	return s.err
}

func (r *run) count(d *models.Delivery) {
	outcome := d.Status
	switch {
	case !d.Unfinished():
	case d.WorkflowID == r.job.WorkflowID:
		outcome = "to send"
		r.result.ToSend++
	default:
		outcome = "left to its " + string(models.WorkFor(d.WorkflowID).Kind)
	}
	r.result.Deliveries.Add(d.Backend, outcome)
}

// store commits entries together. If the database refuses one, it fails alone.
func (r *run) store(ctx context.Context, entries []*entry) error {
	err := r.Store.Tx(ctx, func(ctx context.Context) error { return r.write(ctx, entries) })
	if err == nil || models.Unavailable(err) || ctx.Err() != nil {
		return err
	}
	if half := len(entries) / 2; half > 0 {
		return errors.Join(r.store(ctx, entries[:half]), r.store(ctx, entries[half:]))
	}
	if !models.Refused(err) {
		return err
	}
	e := entries[0]
	e.Status, e.deliveries, e.moved = models.NotificationFailed, nil, nil
	return r.Store.FailNotification(ctx, e.ID, input.Storable("its deliveries cannot be stored: "+err.Error(), maxReason))
}

func (r *run) write(ctx context.Context, entries []*entry) error {
	var plans []models.Notification
	var deliveries []models.Delivery
	var moved []models.Outbox
	for _, e := range entries {
		deliveries = append(deliveries, e.deliveries...)
		switch {
		case r.job.Replay == nil:
			e.WorkflowID = r.job.WorkflowID
			plans = append(plans, e.Notification)
		case e.Status == models.NotificationFailed:
			if err := r.Store.FailNotification(ctx, e.ID, e.Reason); err != nil {
				return err
			}
		}
		if e.moved != nil {
			moved = append(moved, *e.moved)
		}
	}
	if err := r.Store.SavePlans(ctx, plans); err != nil {
		return err
	}
	if err := r.Sender.Add(ctx, deliveries, r.job.WorkflowID); err != nil {
		return err
	}
	return r.Store.Enqueue(ctx, moved...)
}
