package api

import (
	"context"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
)

// once answers in one transaction with the keeping of that answer, so a repeat
// either finds the answer or finds that nothing happened.
func (s *Server) once(c *call, key string, body []byte, answer func() (*reply, error)) (out *reply, err error) {
	if err := input.CheckID("Idempotency-Key", key); err != nil {
		return nil, err
	}
	owner := c.caller.Ref.String()
	if c.caller.IsSystem() {
		owner = c.caller.TokenID
	}
	id := secret.Hash(owner, c.caller.RequestID, key)
	var parsed any
	if input.JSON(body, &parsed) == nil {
		body = []byte(input.Encode(parsed)) // spacing and the order of keys are no change
	}
	fingerprint := secret.Hash(c.Request().URL.Path, c.text("replica"), string(body))
	err = s.Store.Tx(c.ctx, func(ctx context.Context) error {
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
		c.ctx = ctx
		if out, err = answer(); err != nil {
			return err
		}
		return s.Store.AddReply(ctx, &models.Reply{ID: id, Fingerprint: fingerprint, Status: out.Status, Sealed: s.Keys.Seal(input.Encode(out)), CreatedAt: s.Store.Now()})
	})
	return out, err
}

func (s *Server) replay(kept *models.Reply, fingerprint string) (*reply, error) {
	if kept.Fingerprint != fingerprint {
		return nil, fault.Conflict("This Idempotency-Key was already used with another route or body.")
	}
	plain, err := s.Keys.Open(kept.Sealed)
	if err != nil {
		return nil, err
	}
	out := &reply{}
	err = input.JSON([]byte(plain), out)
	if out.Header == nil {
		out.Header = map[string]string{}
	}
	out.Header["Idempotent-Replayed"] = "true"
	return out, err
}
