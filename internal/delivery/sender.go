// Package delivery makes attempts, records them and decides what follows. It is
// the same for every backend.
package delivery

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/docket-project/docket/internal/batch"
	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/internal/retry"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	pageSize = 500
	// window bounds the deliveries that one run has in memory.
	window = 2000
	// inlineData is the most Data that a delivery holds while it waits for its turn.
	inlineData  = 2 << 10
	sendTimeout = 2 * time.Minute
	// A delivery that has waited this long in memory may have been cancelled meanwhile.
	stale = 500 * time.Millisecond
	// lanePatience is how long a delivery may wait in memory for a destination.
	lanePatience = 3 * time.Second
	// maxThrottles is how often one delivery is told to slow down before that counts as its failure.
	maxThrottles = 15
	// stopPatience is how long a stop waits for sends that may take many minutes.
	stopPatience = time.Minute
)

// Send makes one attempt at a delivery.
type Send func(ctx context.Context, d *models.Delivery) (notify.Receipt, error)

// Courier sends the deliveries of some backends.
type Courier interface {
	// Prepare reads once what a page of deliveries shares.
	Prepare(ctx context.Context, page []*models.Delivery, notifications map[string]*models.Notification) (Send, error)
	// Route names a delivery's destination. Without an id, its Calls limit each workflow's sends by that backend.
	Route(d *models.Delivery) destination.Route
}

// NotAttempted is a [Send]'s way to say that Docket itself cannot work now, say
// without its database. Nothing is recorded, and the run begins again.
type NotAttempted struct{ Err error }

func (e *NotAttempted) Error() string { return e.Err.Error() }

// Observer hears of changes to deliveries.
type Observer func(ctx context.Context, changes []Change) error

// Sender runs deliveries.
type Sender struct {
	Store        *models.Store
	Schedule     retry.Schedule
	Destinations *destination.Registry
	Guard        *crash.Guard
	// Courier returns the courier of a backend.
	Courier func(backend string) Courier
	// Observers run in the transaction that changes deliveries, before they are saved.
	Observers []Observer
	// Recorded hear of the results of sends once they are committed.
	Recorded []func(ctx context.Context, changes []Change)
	// Lifetimes say, by type, how long the link in a message works.
	Lifetimes map[string]time.Duration

	// abandoned ends once a stop has waited long enough.
	abandoned context.Context
	abandon   context.CancelFunc
	stopping  atomic.Bool
	results   *batch.Writer[*result]
	// busy is held for reading by each run.
	busy sync.RWMutex
}

// NewSender returns a Sender, whose Courier is yet to be set.
func NewSender(store *models.Store, schedule retry.Schedule, guard *crash.Guard) *Sender {
	s := &Sender{Store: store, Schedule: schedule, Guard: guard, Destinations: &destination.Registry{Store: store}}
	s.Lifetimes = map[string]time.Duration{}
	s.abandoned, s.abandon = context.WithCancel(context.Background())
	s.results = batch.NewWriter(window/2, s.save)
	s.results.Interval = 20 * time.Millisecond
	return s
}

// Wait returns once no run is under way. Cancel their contexts first.
func (s *Sender) Wait() {
	s.stopping.Store(true)
	defer time.AfterFunc(stopPatience, s.abandon).Stop()
	s.busy.Lock()
	defer s.busy.Unlock()
}

// SendAll attempts each delivery that a workflow has yet to send. Unless limit
// is 0, it stops after about that many.
func (s *Sender) SendAll(ctx context.Context, workflowID string, limit int) (Counts, error) {
	var last models.Delivery
	read, more := 0, true
	return s.sendPages(ctx, workflowID, func(ctx context.Context) ([]models.Delivery, error) {
		if !more {
			return nil, nil
		}
		page, err := s.Store.PageToSend(ctx, workflowID, last, pageSize, inlineData)
		if read += len(page); len(page) > 0 {
			last = page[len(page)-1]
		}
		more = len(page) == pageSize && (limit == 0 || read < limit)
		return page, err
	})
}

// sendOne attempts the delivery that a workflow has tried least, if due says so.
// It reports whether the workflow had any.
func (s *Sender) sendOne(ctx context.Context, workflowID string, due func(*models.Delivery) bool) (found bool, counts Counts, err error) {
	counts, err = s.sendPages(ctx, workflowID, func(ctx context.Context) ([]models.Delivery, error) {
		if found {
			return nil, nil
		}
		rows, err := s.nextToTry(ctx, workflowID)
		if found = len(rows) > 0; !found || !due(&rows[0]) {
			return nil, err
		}
		return rows, err
	})
	return found, counts, err
}

// nextToTry is the delivery that a workflow has tried least, unless one is about to expire.
func (s *Sender) nextToTry(ctx context.Context, workflowID string) ([]models.Delivery, error) {
	if workflowID == models.WorkEndpoint.WorkflowID(models.Relay) {
		if first, err := s.Store.FirstInLine(ctx, workflowID, 1, inlineData); err != nil || len(first) == 0 || first[0].Place == placeUrgent {
			return first, err
		}
	}
	return s.Store.LeastTried(ctx, workflowID)
}

// sendPages attempts what next returns, until that is nothing. It calls next
// under the workflow's lease, so no other worker is sending the same.
func (s *Sender) sendPages(ctx context.Context, workflowID string, next func(context.Context) ([]models.Delivery, error)) (Counts, error) {
	return s.withRun(ctx, workflowID, func(ctx context.Context, r *run) error {
		for ctx.Err() == nil {
			page, err := next(ctx)
			if err != nil || len(page) == 0 {
				return err
			}
			if err := r.start(ctx, page); err != nil {
				return err
			}
		}
		return nil
	})
}

// withRun lets feed begin sends under a workflow's lease, and waits until they are recorded.
func (s *Sender) withRun(ctx context.Context, workflowID string, feed func(context.Context, *run) error) (Counts, error) {
	s.busy.RLock()
	defer s.busy.RUnlock()
	counts := Counts{}
	return counts, s.Guard.Run(ctx, workflowID, func(ctx context.Context, watch crash.Watch) error {
		ctx, stop := context.WithCancelCause(ctx)
		defer stop(nil)
		r := &run{Sender: s, watch: watch, stop: stop, counts: counts, window: make(chan struct{}, window), idle: make(chan *lane), lanes: map[string]*lane{}}
		if err := feed(ctx, r); err != nil {
			stop(err)
		}
		close(r.idle)
		r.sends.Wait()
		return context.Cause(ctx)
	})
}

// notificationsOf returns the notifications of some deliveries, by id. A blank stands in for one that is missing.
func (s *Sender) notificationsOf(ctx context.Context, deliveries []models.Delivery) (map[string]*models.Notification, error) {
	ids := make([]string, len(deliveries))
	for i := range deliveries {
		ids[i] = deliveries[i].NotificationID
	}
	slices.Sort(ids)
	ids = slices.Compact(ids)
	rows, err := s.Store.Notifications(ctx, ids)
	found := make(map[string]*models.Notification, len(ids))
	for i := range rows {
		found[rows[i].ID] = &rows[i]
	}
	for _, id := range ids {
		if found[id] == nil {
			found[id] = &models.Notification{ID: id}
		}
	}
	return found, err
}
