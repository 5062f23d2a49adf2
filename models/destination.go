package models

import (
	"context"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// Destination is the health of a place that deliveries go to. One that has no row is healthy.
type Destination struct {
	// ID is also the Ref of its endpoint workflow.
	ID string
	// Paused says that its owner holds its deliveries back.
	Paused bool
	// Closed, unless it is "", is the final status that its deliveries get, for Reason.
	Closed, Reason string
	// Failures counts the failed attempts since the last success, and
	// FirstFailures those of deliveries that were new or replayed.
	Failures, FirstFailures int
	FailingSince, WarnedAt  *time.Time
	// ProbeAt is set while it is parked: its deliveries wait, and one is tried then.
	ProbeAt *time.Time
	// Revision orders the changes to all destinations.
	Revision  int64
	UpdatedAt time.Time `gorm:"autoUpdateTime:false"`
}

// Holds reports whether deliveries wait behind the endpoint workflow.
func (d *Destination) Holds() bool { return d.Closed == "" && (d.Paused || d.ProbeAt != nil) }

// holding is [Destination.Holds] in SQL.
const holding = "closed = '' AND (paused OR probe_at IS NOT NULL)"

// endpointsLock is shared by subscriptions and destinations, which change together in either order.
const endpointsLock = "subscriptions"

// destinations returns one for each id, in the same order.
func (s *Store) destinations(query *gorm.DB, ids []string) ([]Destination, error) {
	stored, err := all[Destination](query.Where(s.in("id", ids)).Order("id"))
	byID := make(map[string]Destination, len(stored))
	for _, d := range stored {
		byID[d.ID] = d
	}
	rows := make([]Destination, len(ids))
	for i, id := range ids {
		rows[i] = byID[id]
		rows[i].ID = id
	}
	return rows, err
}

// LockDestinations reads destinations in order to change them. Such transactions
// run one at a time, so revisions become visible in order.
func (s *Store) LockDestinations(ctx context.Context, ids ...string) ([]Destination, error) {
	if err := s.Serialize(ctx, endpointsLock); err != nil {
		return nil, err
	}
	return s.destinations(s.locked(ctx), ids)
}

// HoldDestinations reads destinations, and keeps them as they are until the transaction ends.
func (s *Store) HoldDestinations(ctx context.Context, ids []string) ([]Destination, error) {
	return s.destinations(s.shared(ctx), ids)
}

// shared reads rows that others may read too, but not change, until the transaction ends.
func (s *Store) shared(ctx context.Context) *gorm.DB {
	if s.postgres {
		return s.write(ctx).Clauses(clause.Locking{Strength: clause.LockingStrengthShare})
	}
	return s.write(ctx)
}

// SaveDestination stores a destination. Call [Store.LockDestinations] first.
func (s *Store) SaveDestination(ctx context.Context, row *Destination) error {
	latest, err := scan[int64](s.write(ctx).Raw("SELECT coalesce(max(revision), 0) FROM destinations"))
	if err != nil {
		return err
	}
	row.Revision, row.UpdatedAt = latest+1, s.Now()
	return upsert(s.write(ctx), row)
}

// DestinationsChanged returns the changes after a revision, in order.
func (s *Store) DestinationsChanged(ctx context.Context, after int64) ([]Destination, error) {
	return all[Destination](s.read(ctx).Where("revision > ?", after).Order("revision"))
}
