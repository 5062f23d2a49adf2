package delivery

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// run is one workflow's turn at sending. It reads on while sends are under way,
// so that a slow one holds up no others.
type run struct {
	*Sender
	watch  crash.Watch
	stop   context.CancelCauseFunc
	window chan struct{}
	// sends counts the lanes' workers, and the results that wait for their commit.
	sends sync.WaitGroup
	// idle hands a lane to a worker that has none. It is closed after the last page.
	idle chan *lane

	mu     sync.Mutex
	lanes  map[string]*lane
	counts Counts
}

// lane is a run's queue for one destination or, without one, for one backend.
type lane struct {
	waiting []turn
	workers int
}

// turn is a delivery with what its attempt needs.
type turn struct {
	*models.Delivery
	notification *models.Notification
	route        destination.Route
	send         Send
	still        *recheck
}

// start puts a page of deliveries into their lanes.
func (r *run) start(ctx context.Context, page []models.Delivery) error {
	turns, err := r.turns(ctx, page)
	for _, t := range turns {
		select {
		case r.window <- struct{}{}:
			r.queue(ctx, t)
		case <-ctx.Done():
			return nil
		}
	}
	return err
}

// turns reads what a page of deliveries needs.
func (r *run) turns(ctx context.Context, page []models.Delivery) ([]turn, error) {
	notifications, err := r.notificationsOf(ctx, page)
	if err != nil {
		return nil, err
	}
	turns, shares, still := make([]turn, len(page)), map[Courier][]*models.Delivery{}, &recheck{page: page, at: time.Now(), read: time.Now()}
	owned := false
	for i := range page {
		d, courier := &page[i], r.Courier(page[i].Backend)
		turns[i] = turn{Delivery: d, notification: notifications[d.NotificationID], route: courier.Route(d), still: still}
		shares[courier], owned = append(shares[courier], d), owned || turns[i].route.Health && !turns[i].route.Shared
	}
	if owned { // its owner may just have paused it
		if err := r.Destinations.Refresh(ctx); err != nil {
			return nil, err
		}
	}
	sends := map[Courier]Send{}
	for courier, share := range shares {
		if sends[courier], err = r.prepare(ctx, courier, share, notifications); err != nil {
			return nil, err
		}
	}
	for i := range turns {
		turns[i].send = sends[r.Courier(turns[i].Backend)]
	}
	return turns, nil
}

func (r *run) prepare(ctx context.Context, courier Courier, share []*models.Delivery, notifications map[string]*models.Notification) (Send, error) {
	if !r.watch.Counting {
		return courier.Prepare(ctx, share, notifications)
	}
	return func(ctx context.Context, d *models.Delivery) (notify.Receipt, error) {
		send, err := courier.Prepare(ctx, []*models.Delivery{d}, map[string]*models.Notification{d.NotificationID: notifications[d.NotificationID]})
		if err != nil {
			return notify.Receipt{}, &NotAttempted{err}
		}
		return send(ctx, d)
	}, nil
}

// queue adds a turn to its lane, and a worker unless the lane has all that it may.
func (r *run) queue(ctx context.Context, t turn) {
	r.mu.Lock()
	defer r.mu.Unlock()
	key := cmp.Or(t.route.ID, t.Backend)
	l := r.lanes[key]
	if l == nil {
		l = &lane{}
		r.lanes[key] = l
	}
	most := t.route.Calls
	if t.route.ID != "" {
		most++ // if all calls hang, this one finds the pace jammed, and empties the lane
	}
	if l.waiting = append(l.waiting, t); l.workers >= most {
		return
	}
	l.workers++
	select {
	case r.idle <- l:
	default:
		r.sends.Go(func() { r.work(ctx, l) })
	}
}

// work empties a lane, and then others, since a new goroutine must first grow its stack.
func (r *run) work(ctx context.Context, l *lane) {
	for ; l != nil; l = <-r.idle {
		for t, more := r.next(l); more; t, more = r.next(l) {
			outcome, err := r.attempt(ctx, t)
			r.keep(outcome, err, func() { <-r.window })
		}
	}
}

func (r *run) next(l *lane) (t turn, more bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(l.waiting) == 0 {
		l.workers--
		return t, false
	}
	t, l.waiting[0], l.waiting = l.waiting[0], turn{}, l.waiting[1:]
	return t, true
}

// keep has an attempt's result recorded while the run goes on, and then calls done.
func (r *run) keep(outcome *result, err error, done func()) {
	if outcome == nil {
		if err != nil {
			r.stop(err)
		}
		done()
		return
	}
	r.sends.Add(1)
	r.results.Add(outcome, func(err error) {
		defer r.sends.Done()
		if err != nil {
			r.stop(err)
		}
		done()
		r.mu.Lock()
		defer r.mu.Unlock()
		r.counts.Add(outcome.delivery.Backend, outcome.outcome())
	})
}

// recheck keeps a page that waits in memory from sending what was cancelled meanwhile.
type recheck struct {
	mu   sync.Mutex
	page []models.Delivery
	at   time.Time
	// read is when the page was read.
	read time.Time
	// workflows is nil until the page has been read again.
	workflows map[string]string
}

// keptWaiting reports whether a destination is so slow that its own workflow
// should take over, so that this one can go on.
func (c *recheck) keptWaiting() bool { return time.Since(c.read) > lanePatience }

func (c *recheck) wanted(ctx context.Context, store *models.Store, d *models.Delivery) (bool, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.at) > stale {
		ids := make([]string, len(c.page))
		for i := range c.page {
			ids[i] = c.page[i].ID
		}
		workflows, err := store.WorkflowsSending(ctx, ids)
		if err != nil {
			return false, err
		}
		c.workflows, c.at = workflows, time.Now()
	}
	return c.workflows == nil || c.workflows[d.ID] == d.WorkflowID, nil
}
