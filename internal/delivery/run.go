package delivery

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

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
	prepared, still := map[Courier]Send{}, &recheck{page: page, at: time.Now()}
	shares := map[Courier][]*models.Delivery{}
	for i := range page {
		courier := r.Courier(page[i].Backend)
		shares[courier] = append(shares[courier], &page[i])
	}
	for courier, share := range shares {
		if prepared[courier], err = courier.Prepare(ctx, share, notifications); err != nil {
			return err
		}
	}
	for i := range page {
		d := &page[i]
		courier := r.Courier(d.Backend)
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
			if wanted, err := still.wanted(ctx, r.Store, d); !wanted {
				if <-lane; err != nil {
					r.stop(err)
				}
				return
			}
			// A send that has begun is finished and recorded, or it would be repeated.
			ctx := context.WithoutCancel(ctx)
			outcome := r.attempt(ctx, send, d)
			<-lane
			if halt, ok := errors.AsType[*NotAttempted](outcome.err); ok {
				r.stop(halt.Err)
				return
			}
			outcome.notification = notifications[d.NotificationID]
			if err := r.save(ctx, outcome); err != nil {
				r.stop(err)
			}
		})
	}
	return nil
}

// recheck keeps a page that waits in memory from sending what was cancelled meanwhile.
type recheck struct {
	mu   sync.Mutex
	page []models.Delivery
	at   time.Time
	// workflows is nil until the page has been read again.
	workflows map[string]string
}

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
