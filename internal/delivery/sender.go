// Package delivery makes attempts, records them and decides what follows. It is
// the same for every backend.
package delivery

import (
	"context"
	"errors"
	"fmt"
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
)

// Send makes one attempt at a delivery.
type Send func(ctx context.Context, d *models.Delivery) (notify.Receipt, error)

// Courier sends the deliveries of some backends.
type Courier interface {
	// Prepare reads once what the deliveries of some notifications share.
	Prepare(ctx context.Context, notifications map[string]*models.Notification) (Send, error)
	// Concurrency is how many sends by d's backend its workflow may have under way.
	Concurrency(d *models.Delivery) int
}

// Handover is a [Send]'s way to make no attempt, and leave the delivery to
// another workflow, which an observer must wake.
type Handover struct{ WorkflowID string }

func (h *Handover) Error() string { return "handed over to " + h.WorkflowID }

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
	return s.SendPages(ctx, workflowID, func(ctx context.Context) ([]models.Delivery, error) {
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

// SendPages attempts what next returns, until that is nothing. It calls next
// under the workflow's lease, so no other worker is sending the same.
func (s *Sender) SendPages(ctx context.Context, workflowID string, next func(context.Context) ([]models.Delivery, error)) error {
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

// run is one workflow's turn at sending. It reads on while sends are under way,
// so that a slow one holds up no others.
type run struct {
	*Sender
	stop   context.CancelCauseFunc
	window chan struct{}
	lanes  map[string]chan struct{}
	sends  sync.WaitGroup
}

func (r *run) start(ctx context.Context, page []models.Delivery) error {
	notifications, err := r.notificationsOf(ctx, page)
	if err != nil {
		return err
	}
	prepared := map[Courier]Send{}
	for i := range page {
		d := &page[i]
		courier := r.Courier(d.Backend)
		if prepared[courier] == nil {
			if prepared[courier], err = courier.Prepare(ctx, notifications); err != nil {
				return err
			}
		}
		if r.lanes[d.Backend] == nil {
			r.lanes[d.Backend] = make(chan struct{}, courier.Concurrency(d))
		}
		send, lane := prepared[courier], r.lanes[d.Backend]
		if !enter(ctx, r.window) {
			return nil
		}
		r.sends.Go(func() {
			defer func() { <-r.window }()
			if !enter(ctx, lane) {
				return
			}
			// A send that has begun is finished and recorded, or it would be repeated.
			ctx := context.WithoutCancel(ctx)
			outcome := r.attempt(ctx, send, d)
			<-lane
			outcome.notification = notifications[d.NotificationID]
			if err := r.save(ctx, outcome); err != nil {
				r.stop(err)
			}
		})
	}
	return nil
}

func enter(ctx context.Context, slots chan struct{}) bool {
	select {
	case slots <- struct{}{}:
		if ctx.Err() == nil {
			return true
		}
		<-slots
	case <-ctx.Done():
	}
	return false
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

func (s *Sender) attempt(ctx context.Context, send Send, d *models.Delivery) (r result) {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	r.id, r.at = d.ID, s.Store.Now()
	began := time.Now()
	defer func() {
		r.took = time.Since(began)
		if problem := recover(); problem != nil {
			r.err = &notify.Failure{Cause: notify.CauseInternal, Detail: fmt.Sprintf("The backend panicked: %.300v", problem)}
		}
	}()
	r.receipt, r.err = send(ctx, d)
	return r
}

// save outlasts a short outage of the database, since an attempt that is not
// recorded is made again.
func (s *Sender) save(ctx context.Context, r result) error {
	const patience, pause = 20 * time.Second, 250 * time.Millisecond
	for began := time.Now(); ; time.Sleep(pause) {
		if err := s.results.Write(ctx, r); !models.Unavailable(err) || time.Since(began) > patience {
			return err
		}
	}
}
