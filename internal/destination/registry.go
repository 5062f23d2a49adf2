package destination

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Route names the destination of a delivery.
type Route struct {
	// ID is "" for a delivery that has none, and is sent as soon as its workflow can.
	ID string
	// Calls is how many one process may have under way to it.
	Calls int
	// Health says that failures park it.
	Health bool
	// Shared says that it serves many recipients, so only [Trouble] counts as its failure.
	Shared bool
	// Adapts says that it may ask for a slower pace. Spacing, if set, is the least time between calls.
	Adapts  bool
	Spacing time.Duration
	// Timeout, if set, is how long one call may take.
	Timeout time.Duration
}

// Registry is one process's view of all destinations.
type Registry struct {
	Store *models.Store
	// OnNews run in the transaction that records the failure behind the news.
	OnNews []func(ctx context.Context, id string, news News, cause notify.Cause) error

	mu       sync.RWMutex
	revision int64
	health   map[string]models.Destination
	paces    sync.Map
	// refreshed is when the latest finished refresh began, in Unix nanoseconds.
	refreshed  atomic.Int64
	refreshing sync.Mutex
}

// Refresh reads every change that is committed. It is not for use inside a transaction.
func (r *Registry) Refresh(ctx context.Context) error {
	defer r.refreshed.Store(time.Now().UnixNano())
	r.mu.RLock()
	after := r.revision
	r.mu.RUnlock()
	changed, err := r.Store.DestinationsChanged(ctx, after)
	if len(changed) == 0 {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.health == nil {
		r.health = map[string]models.Destination{}
	}
	for _, d := range changed {
		if d.Revision > r.revision {
			r.health[d.ID] = d
		}
	}
	r.revision = max(r.revision, changed[len(changed)-1].Revision)
	return nil
}

// RefreshAfter refreshes if what is known is older than some time. Callers that come meanwhile wait for that.
func (r *Registry) RefreshAfter(ctx context.Context, age time.Duration) error {
	oldest := time.Now().Add(-age).UnixNano()
	if r.refreshed.Load() > oldest {
		return nil
	}
	r.refreshing.Lock()
	defer r.refreshing.Unlock()
	if r.refreshed.Load() > oldest {
		return nil
	}
	return r.Refresh(ctx)
}

// Health returns a destination as of the last refresh.
func (r *Registry) Health(id string) models.Destination {
	r.mu.RLock()
	defer r.mu.RUnlock()
	d := r.health[id]
	d.ID = id
	return d
}

// Pace returns a route's pace.
func (r *Registry) Pace(route Route) *Pace {
	pace, known := r.paces.Load(route.ID)
	if !known {
		pace, _ = r.paces.LoadOrStore(route.ID, NewPace(route.Calls))
	}
	return pace.(*Pace)
}

// Change edits a destination on its owner's word, in the caller's transaction.
// They may have repaired it, so it is probed at once.
func (r *Registry) Change(ctx context.Context, id string, edit func(*models.Destination)) error {
	rows, err := r.Store.LockDestinations(ctx, id)
	if err != nil {
		return err
	}
	edit(&rows[0])
	ProbeNow(&rows[0], r.Store.Now())
	if err := r.Store.SaveDestination(ctx, &rows[0]); err != nil {
		return err
	}
	return r.Wake(ctx, id)
}

// Wake has a destination's workflow look at it again.
func (r *Registry) Wake(ctx context.Context, id string) error {
	return r.Store.Enqueue(ctx, models.Outbox{Kind: models.WorkEndpoint, Ref: id})
}
