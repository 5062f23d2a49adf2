package models

import (
	"context"
	"time"
)

// Reply is the first answer to a call that carried an Idempotency-Key.
type Reply struct {
	// ID is a hash of the caller and the key.
	ID string
	// Fingerprint is a hash of the route and the body.
	Fingerprint string
	Status      int
	// Sealed is the encrypted answer, since it may hold a new secret.
	Sealed    string
	CreatedAt time.Time
}

// Reply finds a stored answer.
func (s *Store) Reply(ctx context.Context, id string) (*Reply, error) {
	return one[Reply](s.read(ctx).Where("id = ?", id), "reply", id)
}

// AddReply stores an answer.
func (s *Store) AddReply(ctx context.Context, r *Reply) error { return s.write(ctx).Create(r).Error }
