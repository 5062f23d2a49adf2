// Package delivery makes attempts, records them and decides what follows. It is
// the same for every backend.
package delivery

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/docket-project/docket/internal/batch"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	pageSize = 500
	// window bounds the deliveries that one run has in memory.
	window      = 2000
	sendTimeout = 2 * time.Minute
	// A delivery that has waited this long in memory may have been cancelled meanwhile.
	stale = 500 * time.Millisecond
)

// Send makes one attempt at a delivery.
type Send func(ctx context.Context, d *models.Delivery) (notify.Receipt, error)

// Courier sends the deliveries of some backends.
type Courier interface {
	// Prepare reads once what a page of deliveries shares.
	Prepare(ctx context.Context, page []*models.Delivery, notifications map[string]*models.Notification) (Send, error)
	// Concurrency is how many sends by d's backend its workflow may have under way.
	Concurrency(d *models.Delivery) int
}

// Handover is a [Send]'s way to make no attempt, and leave the delivery to
// another workflow, which an observer must wake.
type Handover struct{ WorkflowID string }

func (h *Handover) Error() string { return "handed over to " + h.WorkflowID }

// NotAttempted is a [Send]'s way to say that Docket itself cannot work now, say
// without its database. Nothing is recorded, and the run begins again.
type NotAttempted struct{ Err error }

func (e *NotAttempted) Error() string { return e.Err.Error() }

// Sender runs deliveries.
type Sender struct {
	Store    *models.Store
	Schedule Schedule
	// Courier returns the courier of a backend.
	Courier func(backend string) Courier
	// Observers run in the transaction that changes deliveries, before they are saved.
	Observers []func(ctx context.Context, changes []Change) error
	// Recorded hear of the results of sends once they are committed.
	Recorded []func(ctx context.Context, changes []Change)

	results *batch.Writer[result]
	// busy is held for reading by each run.
	busy sync.RWMutex
}

// NewSender returns a Sender, whose Courier is yet to be set.
func NewSender(store *models.Store, schedule Schedule) *Sender {
	s := &Sender{Store: store, Schedule: schedule}
	s.results = batch.NewWriter(window/2, s.record)
	s.results.Interval = 20 * time.Millisecond
	return s
}

// Wait returns once no run is under way. Cancel their contexts first.
func (s *Sender) Wait() {
	s.busy.Lock()
	defer s.busy.Unlock()
}

// SendAll attempts each delivery that a workflow has yet to send. Unless limit
// is 0, it stops after about that many.
func (s *Sender) SendAll(ctx context.Context, workflowID string, limit int) error {
	var last models.Delivery
	read, more := 0, true
	return s.sendPages(ctx, workflowID, func(ctx context.Context) ([]models.Delivery, error) {
		if !more {
			return nil, nil
		}
		page, err := s.Store.DeliveriesOfWorkflow(ctx, workflowID, last, pageSize)
		if read += len(page); len(page) > 0 {
			last = page[len(page)-1]
		}
		more = len(page) == pageSize && (limit == 0 || read < limit)
		return page, err
	})
}

// SendOne attempts the delivery that a workflow has tried least, if due says so.
// It reports whether the workflow had any.
func (s *Sender) SendOne(ctx context.Context, workflowID string, due func(*models.Delivery) bool) (found bool, err error) {
	err = s.sendPages(ctx, workflowID, func(ctx context.Context) ([]models.Delivery, error) {
		if found {
			return nil, nil
		}
		rows, err := s.Store.LeastTried(ctx, workflowID)
		if found = len(rows) > 0; !found || !due(&rows[0]) {
			return nil, err
		}
		return rows, err
	})
	return found, err
}

// sendPages attempts what next returns, until that is nothing. It calls next
// under the workflow's lease, so no other worker is sending the same.
func (s *Sender) sendPages(ctx context.Context, workflowID string, next func(context.Context) ([]models.Delivery, error)) error {
	s.busy.RLock()
	defer s.busy.RUnlock()
	return s.Store.WithLease(ctx, workflowID, func(ctx context.Context) error {
		ctx, stop := context.WithCancelCause(ctx)
		defer stop(nil)
		r := &run{Sender: s, stop: stop, window: make(chan struct{}, window), lanes: map[string]chan struct{}{}}
		for ctx.Err() == nil {
			page, err := next(ctx)
			if err == nil && len(page) == 0 {
				break
			}
			if err == nil {
				err = r.start(ctx, page)
			}
			if err != nil {
				stop(err)
			}
		}
		r.sends.Wait()
		return context.Cause(ctx)
	})
}

func (s *Sender) notificationsOf(ctx context.Context, deliveries []models.Delivery) (map[string]*models.Notification, error) {
	ids := make([]string, len(deliveries))
	for i := range deliveries {
		ids[i] = deliveries[i].NotificationID
	}
	slices.Sort(ids)
	ids = slices.Compact(ids)
	rows, err := s.Store.Notifications(ctx, ids)
	if err == nil && len(rows) < len(ids) {
		err = errors.New("a delivery's notification is missing")
	}
	found := make(map[string]*models.Notification, len(rows))
	for i := range rows {
		found[rows[i].ID] = &rows[i]
	}
	return found, err
}
