// Package idempotency makes a call that carries an Idempotency-Key happen once.
package idempotency

import (
	"context"
	"errors"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
)

// Service keeps the first answer to each key.
type Service struct {
	Store *models.Store
	Keys  *secret.Keys
}

// Call is what a repeat must have in common with the first call.
type Call struct {
	Caller             auth.Caller
	Key, Path, Replica string
	Body               []byte
}

// Reply is an answer, in the form in which it is kept.
type Reply struct {
	Status int               `json:"status"`
	Header map[string]string `json:"header"`
	Body   string            `json:"body"`
}

// id keeps one caller's keys apart from another's.
func (c Call) id() string {
	owner := c.Caller.Ref.String()
	if c.Caller.IsSystem() {
		owner = c.Caller.TokenID
	}
	return secret.Hash(owner, c.Caller.RequestID, c.Key)
}

func (c Call) fingerprint() string {
	var parsed any
	if input.JSON(c.Body, &parsed) == nil {
		return secret.Hash(c.Path, c.Replica, input.Encode(parsed)) // spacing and the order of keys are no change
	}
	return secret.Hash(c.Path, c.Replica, string(c.Body))
}

// Once answers in one transaction with the keeping of that answer, so a repeat
// either finds the answer or finds that nothing happened.
func (s *Service) Once(ctx context.Context, c Call, answer func(context.Context) (*Reply, error)) (out *Reply, err error) {
	if err := input.CheckID("Idempotency-Key", c.Key); err != nil {
		return nil, err
	}
	id, fingerprint := c.id(), c.fingerprint()
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		if err := s.Store.Serialize(ctx, id); err != nil {
			return err
		}
		kept, err := s.Store.Reply(ctx, id)
		if err == nil {
			out, err = s.replay(kept, fingerprint)
		}
		if !fault.IsNotFound(err) {
			return err
		}
		if out, err = answer(ctx); err != nil {
			return err
		}
		return s.Store.AddReply(ctx, &models.Reply{ID: id, Fingerprint: fingerprint, Status: out.Status, Sealed: s.Keys.Seal(input.Encode(out)), CreatedAt: s.Store.Now()})
	})
	return out, err
}

func (s *Service) replay(kept *models.Reply, fingerprint string) (*Reply, error) {
	if kept.Fingerprint != fingerprint {
		return nil, fault.Conflict("This Idempotency-Key was already used with another route or body.")
	}
	plain, err := s.Keys.Open(kept.Sealed)
	if errors.Is(err, secret.ErrLost) {
		return nil, fault.Conflict("The call with this Idempotency-Key was made, but its answer was encrypted with a key that is lost.")
	} else if err != nil {
		return nil, err
	}
	out := &Reply{}
	err = input.JSON([]byte(plain), out)
	if out.Header == nil {
		out.Header = map[string]string{}
	}
	out.Header["Idempotent-Replayed"] = "true"
	return out, err
}
