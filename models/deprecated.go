package models

import "context"

// This file keeps names that were released, and that Docket no longer uses.

// Fact is a [Property].
//
// Deprecated: Use [Property].
type Fact = Property

// Fact returns a property's value.
//
// Deprecated: Use [Store.Property].
func (s *Store) Fact(ctx context.Context, name string) (string, error) { return s.Property(ctx, name) }

// SetFact stores a property.
//
// Deprecated: Use [Store.SetProperty].
func (s *Store) SetFact(ctx context.Context, name, value string) error {
	return s.SetProperty(ctx, name, value)
}

// SettleFact stores a property unless it has a value.
//
// Deprecated: Use [Store.InitProperty].
func (s *Store) SettleFact(ctx context.Context, name, value string) (string, error) {
	return s.InitProperty(ctx, name, value)
}

// Duty is a [Need].
//
// Deprecated: Use [Need].
type Duty = Need

// Duties lists every need.
//
// Deprecated: Use [Needs].
var Duties = Needs

// Owed pages through the outbox rows that a need calls for.
//
// Deprecated: Use [Store.NeededWork].
func (s *Store) Owed(ctx context.Context, d Need, after string, limit int) (work []Outbox, next string, err error) {
	return s.NeededWork(ctx, d, Scope{}, after, limit)
}

// WorkArrears starts the workflow of each replay. The first release ran them all in one.
const WorkArrears Work = "arrears"

// Arrears is a [Replay].
//
// Deprecated: Use [Replay].
type Arrears = Replay

// SaveArrears inserts or updates a replay.
//
// Deprecated: Use [Store.SaveReplay].
func (s *Store) SaveArrears(ctx context.Context, a *Replay) error { return s.SaveReplay(ctx, a) }

// DeleteArrears removes a replay.
//
// Deprecated: Use [Store.DeleteReplay].
func (s *Store) DeleteArrears(ctx context.Context, a *Replay) error { return s.DeleteReplay(ctx, a) }

// MostUrgentArrears returns the replay that is due first.
//
// Deprecated: Each replay has its own workflow.
func (s *Store) MostUrgentArrears(ctx context.Context) (*Replay, error) {
	return one[Replay](s.read(ctx).Order("due_at, id"), "replay", "")
}

// HoldSubscriptions reads subscriptions, and keeps them as they are until the transaction ends.
//
// Deprecated: Use [Store.HoldDestinations].
func (s *Store) HoldSubscriptions(ctx context.Context, ids []string) ([]Subscription, error) {
	rows, err := all[Subscription](s.shared(ctx).Where(s.in("id", ids)).Order("id"))
	if err == nil {
		err = s.addHealth(ctx, rows)
	}
	return rows, err
}

// ClaimNotifications marks pending notifications as planned by a workflow, and
// returns those that no other workflow had planned first.
//
// Deprecated: Use [Store.SavePlans].
func (s *Store) ClaimNotifications(ctx context.Context, ids []string, workflowID string) ([]string, error) {
	return scan[[]string](s.write(ctx).Raw("UPDATE notifications SET status = ?, workflow_id = ? WHERE ? AND status = ? RETURNING id",
		NotificationPlanned, workflowID, s.in("id", ids), NotificationPending))
}

// LatestReplies returns the newest replies to each of some events, newest first, without internal notes.
//
// Deprecated: Use [Store.ThreadReplies].
func (s *Store) LatestReplies(ctx context.Context, requestID string, parents []string, each int) (map[string]List[RequestEvent], error) {
	return s.ThreadReplies(ctx, Thread{RequestID: requestID}, parents, each)
}
