package models

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/docket-project/docket/notify"
)

// The states of a subscription.
const (
	SubscriptionActive   = "active"
	SubscriptionPaused   = "paused"
	SubscriptionDisabled = "disabled"
	// SubscriptionDeleted keeps its row, so that every process's cache hears of it.
	SubscriptionDeleted = "deleted"
)

// Subscription asks for events to be sent to an endpoint.
type Subscription struct {
	ID      string
	Owner   notify.Ref `gorm:"type:text"`
	Replica string
	State   string
	// Reason says why it is disabled.
	Reason string
	// Definition is JSON: what its owner asked for. Sealed holds its secrets.
	Definition, Sealed string
	// NamesOthers says that it names more than bundle events.
	NamesOthers bool
	// These are its [Destination]'s, and are only read here.
	Failures, FirstFailures         int
	FailingSince, WarnedAt, ProbeAt *time.Time

	FilterErrors int64
	FilterError  string
	// Revision orders the changes to all subscriptions.
	Revision  int64
	CreatedAt time.Time
	UpdatedAt time.Time `gorm:"autoUpdateTime:false"`
}

// Holds reports whether deliveries wait behind the endpoint's workflow.
func (s *Subscription) Holds() bool { return s.State == SubscriptionPaused || s.ProbeAt != nil }

// LockSubscriptions reads subscriptions in order to change them. Such
// transactions run one at a time, so revisions become visible in order.
func (s *Store) LockSubscriptions(ctx context.Context, ids ...string) ([]Subscription, error) {
	if err := s.Serialize(ctx, endpointsLock); err != nil {
		return nil, err
	}
	return all[Subscription](s.locked(ctx).Where(s.in("id", ids)).Order("id"))
}

// SaveSubscription stores a subscription. Call [Store.LockSubscriptions] first, also for a new one.
func (s *Store) SaveSubscription(ctx context.Context, row *Subscription) error {
	latest, err := scan[int64](s.write(ctx).Raw("SELECT coalesce(max(revision), 0) FROM subscriptions"))
	if err != nil {
		return err
	}
	row.Revision, row.UpdatedAt = latest+1, s.Now()
	return upsert(s.write(ctx), row)
}

// OthersNamed reports whether any subscription names more than bundle events.
func (s *Store) OthersNamed(ctx context.Context) (bool, error) {
	return scan[bool](s.read(ctx).Raw("SELECT EXISTS (SELECT 1 FROM subscriptions WHERE names_others)"))
}

// SubscriptionsChanged returns the changes after a revision, in order.
func (s *Store) SubscriptionsChanged(ctx context.Context, after int64) ([]Subscription, error) {
	return all[Subscription](s.read(ctx).Where("revision > ?", after).Order("revision"))
}

func (s *Store) subscriptions(ctx context.Context) *gorm.DB {
	return s.read(ctx).Where("state <> ?", SubscriptionDeleted)
}

// Subscription reads a subscription that is not deleted.
func (s *Store) Subscription(ctx context.Context, id string) (*Subscription, error) {
	row, err := one[Subscription](s.subscriptions(ctx).Where("id = ?", id), "subscription", id)
	if err != nil {
		return nil, err
	}
	rows := []Subscription{*row}
	return &rows[0], s.addHealth(ctx, rows)
}

// addHealth copies into subscriptions how their destinations stand.
func (s *Store) addHealth(ctx context.Context, rows []Subscription) error {
	ids := make([]string, len(rows))
	for i := range rows {
		ids[i] = rows[i].ID
	}
	destinations, err := s.destinations(s.read(ctx), ids)
	for i, d := range destinations {
		r := &rows[i]
		r.Failures, r.FirstFailures, r.FailingSince, r.WarnedAt, r.ProbeAt = d.Failures, d.FirstFailures, d.FailingSince, d.WarnedAt, d.ProbeAt
	}
	return err
}

// FindSubscriptions lists subscriptions, oldest first. A zero owner or replica matches all.
func (s *Store) FindSubscriptions(ctx context.Context, owner notify.Ref, replica string, page Page) (List[Subscription], error) {
	list, err := paged[Subscription](whereGiven(s.subscriptions(ctx), "owner", owner.String(), "replica", replica), "created_at, id", page)
	if err == nil {
		err = s.addHealth(ctx, list.Rows)
	}
	return list, err
}

// CountFilterErrors adds to a subscription's count of queries that failed to evaluate.
func (s *Store) CountFilterErrors(ctx context.Context, id string, n int, latest string) error {
	return s.write(ctx).Exec("UPDATE subscriptions SET filter_errors = filter_errors + ?, filter_error = ? WHERE id = ?", n, latest, id).Error
}
