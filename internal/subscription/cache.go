package subscription

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/models"
)

// live is a subscription as this process last read it. It never changes.
type live struct {
	models.Subscription
	compiled
	keys secrets
	// broken is why this build cannot use what is stored.
	broken error
	lane   *lane
}

// cache compiles each query once, however many events there are.
type cache struct {
	mu       sync.Mutex
	revision int64
	byID     map[string]*live
}

// current returns all subscriptions, with every change that is committed. The
// map must not be changed. It is not for use inside a transaction.
func (s *Service) current(ctx context.Context) (map[string]*live, error) {
	c := &s.cache
	c.mu.Lock()
	after := c.revision
	c.mu.Unlock()
	changed, err := s.Store.SubscriptionsChanged(ctx, after)
	c.mu.Lock()
	defer c.mu.Unlock()
	if err != nil || len(changed) == 0 || changed[len(changed)-1].Revision <= c.revision {
		return c.byID, err
	}
	byID := make(map[string]*live, len(c.byID))
	maps.Copy(byID, c.byID)
	for _, row := range changed {
		switch {
		case row.Revision <= c.revision:
		case row.State == models.SubscriptionDeleted:
			delete(byID, row.ID)
		default:
			byID[row.ID] = s.enliven(row, byID[row.ID])
		}
	}
	c.byID, c.revision = byID, changed[len(changed)-1].Revision
	return byID, nil
}

func (s *Service) enliven(row models.Subscription, before *live) *live {
	if before != nil && before.Subscription.Definition == row.Definition && before.Sealed == row.Sealed {
		return &live{row, before.compiled, before.keys, before.broken, before.lane}
	}
	sub := &live{Subscription: row, lane: newLane()}
	if before != nil {
		sub.lane = before.lane
	}
	var d Definition
	if d, sub.keys, sub.broken = s.unpack(&row); sub.broken == nil {
		sub.compiled, sub.broken = compile(d)
	}
	return sub
}

// cached returns a subscription as of the last read, or nil.
func (s *Service) cached(id string) *live {
	s.cache.mu.Lock()
	defer s.cache.mu.Unlock()
	return s.cache.byID[id]
}

// Recorded lets the sends that still wait see at once that their endpoint was parked.
func (s *Service) Recorded(ctx context.Context, changes []delivery.Change) {
	if slices.ContainsFunc(changes, func(c delivery.Change) bool { return c.Failure != nil && c.Delivery.Backend == Backend }) {
		_, _ = s.current(ctx) // the next page reads again anyway
	}
}
