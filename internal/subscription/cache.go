package subscription

import (
	"context"
	"maps"
	"sync"

	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// live is a subscription as this process last read it. It never changes.
type live struct {
	models.Subscription
	compiled
	keys secrets
	// broken is why this build cannot use the definition, and locked why it cannot read the secrets.
	broken, locked error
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
		return &live{row, before.compiled, before.keys, before.broken, before.locked}
	}
	sub := &live{Subscription: row}
	sub.keys, sub.locked = s.secretsOf(&row)
	d, err := definitionOf(&row)
	if err == nil {
		sub.compiled, err = compile(d)
	}
	if err != nil {
		sub.compiled.Definition, sub.broken = d, &notify.Failure{Cause: notify.CauseInternal, Detail: "The subscription cannot be used as it is stored: " + err.Error(), Permanent: true}
	}
	return sub
}

// cached returns a subscription as of the last read, or nil.
func (s *Service) cached(id string) *live {
	s.cache.mu.Lock()
	defer s.cache.mu.Unlock()
	return s.cache.byID[id]
}
