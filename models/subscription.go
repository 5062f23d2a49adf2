package models

import (
	"context"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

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
	// Failures counts the failed attempts since the last success, and
	// FirstFailures those of deliveries that were new or replayed.
	Failures, FirstFailures int
	FailingSince, WarnedAt  *time.Time
	// ProbeAt is set while its deliveries are parked.
	ProbeAt      *time.Time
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
	if err := s.Serialize(ctx, "subscriptions"); err != nil {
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

// HoldSubscriptions reads subscriptions, and keeps them as they are until the transaction ends.
func (s *Store) HoldSubscriptions(ctx context.Context, ids []string) ([]Subscription, error) {
	query := s.write(ctx).Select("id", "state", "probe_at")
	if s.postgres {
		query = query.Clauses(clause.Locking{Strength: clause.LockingStrengthShare})
	}
	return all[Subscription](query.Where(s.in("id", ids)).Order("id"))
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
	return one[Subscription](s.subscriptions(ctx).Where("id = ?", id), "subscription", id)
}

// FindSubscriptions lists subscriptions, oldest first. A zero owner or replica matches all.
func (s *Store) FindSubscriptions(ctx context.Context, owner notify.Ref, replica string, page Page) (List[Subscription], error) {
	return paged[Subscription](whereGiven(s.subscriptions(ctx), "owner", owner.String(), "replica", replica), "created_at, id", page)
}

// CountFilterErrors adds to a subscription's count of queries that failed to evaluate.
func (s *Store) CountFilterErrors(ctx context.Context, id string, n int, latest string) error {
	return s.write(ctx).Exec("UPDATE subscriptions SET filter_errors = filter_errors + ?, filter_error = ? WHERE id = ?", n, latest, id).Error
}

// Arrears is a span of events that some subscriptions have yet to be matched against.
type Arrears struct {
	ID            int64
	Subscriptions []string `gorm:"serializer:json"`
	// The span runs from just after the event (FromAt, AfterID) to UntilAt.
	FromAt  time.Time
	AfterID string
	UntilAt time.Time
	// DueAt is when the work stops giving way to new events.
	DueAt time.Time
}

// TableName keeps GORM from changing the word.
func (Arrears) TableName() string { return "arrears" }

// SaveArrears inserts or updates arrears.
func (s *Store) SaveArrears(ctx context.Context, a *Arrears) error {
	a.FromAt = utc(a.FromAt)
	return s.write(ctx).Save(a).Error
}

// DeleteArrears removes arrears that are worked off.
func (s *Store) DeleteArrears(ctx context.Context, a *Arrears) error {
	return s.write(ctx).Delete(a).Error
}

// MostUrgentArrears returns the arrears that are due first.
func (s *Store) MostUrgentArrears(ctx context.Context) (*Arrears, error) {
	return one[Arrears](s.read(ctx).Order("due_at, id"), "arrears", "")
}

func (s *Store) events(ctx context.Context) *gorm.DB {
	return s.read(ctx).Model(&Notification{}).Omit("context").Where("source = ?", WorkEvent)
}

// EventsIn returns the first events of some arrears, without their documents.
func (s *Store) EventsIn(ctx context.Context, a *Arrears, limit int) ([]Notification, error) {
	return all[Notification](s.events(ctx).Where("created_at BETWEEN ? AND ?", a.FromAt, a.UntilAt).
		Where("created_at > ? OR id > ?", a.FromAt, a.AfterID).Order("created_at, id").Limit(limit))
}

// RecentEvents returns the newest events since a time, without their documents.
func (s *Store) RecentEvents(ctx context.Context, since time.Time, limit int) ([]Notification, error) {
	return all[Notification](s.events(ctx).Where("created_at >= ?", utc(since)).Order("created_at DESC, id DESC").Limit(limit))
}

// EventsAbout returns a resource's events, oldest first, without their documents.
func (s *Store) EventsAbout(ctx context.Context, resourceID string) ([]Notification, error) {
	return all[Notification](s.events(ctx).Where("resource_id = ?", resourceID).Order("created_at, id"))
}
