// Package upkeep prunes, erases, reconciles and re-encrypts what is stored.
package upkeep

import (
	"context"
	"time"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	// batchSize keeps each transaction short.
	batchSize = 500
	replyTerm = 24 * time.Hour
	// For this long, an expired token is still listed.
	tokenTerm = 30 * 24 * time.Hour
)

// Service does the upkeep.
type Service struct {
	Store     *models.Store
	Keys      *secret.Keys
	Directory *directory.Service
	Requests  *request.Service
	// Render writes a delivery's message from its notification as that is stored now.
	Render func(ctx context.Context, deliveryID string) (notify.Content, error)
	// Retention is how long finished notifications are kept. 0 keeps them.
	Retention time.Duration
}

// Prune removes one batch of each thing that is past its term. It is never
// done: replies and tokens keep coming of age, whatever the retention.
func (s *Service) Prune(ctx context.Context) (delivery.Progress, error) {
	type chore struct {
		prune  func(context.Context, time.Time, int) (int, error)
		before time.Time
	}
	now := s.Store.Now()
	chores := []chore{
		{s.Store.PruneReplies, now.Add(-replyTerm)}, {s.Store.PruneTokens, now.Add(-tokenTerm)},
		{s.Store.PruneReadMarks, now.Add(-models.UnreadTerm)},
		{s.Store.PruneLeases, time.Now().Add(-24 * time.Hour)}, // leases run on the real clock, and count crashes
		{s.Store.PruneFiles, now},
	}
	if s.Retention > 0 {
		chores = append(chores, chore{s.Store.PruneNotifications, now.Add(-s.Retention)}, chore{s.Store.PruneInbox, now.Add(-s.Retention)})
		chores = append(chores, chore{s.Store.PruneStorageChanges, now.Add(-s.Retention)})
		chores = append(chores, chore{s.Store.PruneInbound, now.Add(-s.Retention)}, chore{s.Store.PruneSuppressions, now.Add(-s.Retention)})
		chores = append(chores, chore{s.Store.PruneCOARMessages, now.Add(-s.Retention)})
	}
	next := delivery.Progress{At: now.Add(time.Hour)}
	for _, c := range chores {
		removed, err := c.prune(ctx, c.before, batchSize)
		if err != nil {
			return next, err
		}
		if removed >= batchSize {
			next.At = time.Time{}
		}
	}
	due, err := s.Requests.Contents().DeleteDue(ctx)
	if !due.IsZero() && due.Before(next.At) {
		next.At = due
	}
	return next, err
}
