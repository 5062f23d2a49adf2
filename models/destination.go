package models

import (
	"context"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// Relay is the destination of all mail.
const Relay = "email"

// Destination is the health and pace of a place that deliveries go to. One that has no row is healthy.
type Destination struct {
	// ID is also the Ref of its endpoint workflow.
	ID string
	// Paused says that its owner holds its deliveries back.
	Paused bool
	// Closed, unless it is "", is the final status that its deliveries get, for Reason.
	// While the relay fails, Reason is its latest failure.
	Closed, Reason string
	// Failures counts the failed attempts since the last success, and
	// FirstFailures those of deliveries that were new or replayed.
	Failures, FirstFailures int
	FailingSince, WarnedAt  *time.Time
	// ProbeAt is set while it is parked: its deliveries wait, and one is tried then.
	ProbeAt *time.Time
	// Denied says that its latest failure was a refusal of Docket's credentials.
	Denied bool
	// Spacing is the least time between calls, and Calls the most at once, that it
	// was found to take. They count for a while after ThrottledAt.
	Spacing time.Duration
	Calls   int
	// ThrottledAt is when it last said to slow down. ThrottledSince is set while it has taken nothing since it first did.
	ThrottledAt, ThrottledSince *time.Time
	// NextCallAt is the time before which its workflow makes no call.
	NextCallAt *time.Time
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

// RelayProbe returns when the relay is next probed, or nil unless it is parked.
func (s *Store) RelayProbe(ctx context.Context) (*time.Time, error) {
	rows, err := s.destinations(s.read(ctx), []string{Relay})
	return rows[0].ProbeAt, err
}

// MarkParked shows what waits for a workflow's first attempt as retrying, for a reason.
func (s *Store) MarkParked(ctx context.Context, workflowID, reason string) error {
	return s.write(ctx).Model(&Delivery{}).Where("workflow_id = ? AND "+unfinished+" AND status = ?", workflowID, DeliveryPending).
		Updates(map[string]any{"status": DeliveryRetrying, "reason": reason, "updated_at": s.Now()}).Error
}

// Lapsed returns the ids of some of a workflow's deliveries whose retry schedule has ended.
func (s *Store) Lapsed(ctx context.Context, workflowID string, limit int) ([]string, error) {
	return scan[[]string](s.read(ctx).Table("deliveries").Select("id").
		Where("workflow_id = ? AND retry_until <= ? AND "+unfinished, workflowID, s.Now()).Limit(limit))
}
