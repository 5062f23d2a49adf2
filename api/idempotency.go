package api

import (
	"context"

	"github.com/docket-project/docket/internal/idempotency"
)

// reply is an answer, which may be kept for an Idempotency-Key.
type reply = idempotency.Reply

// once gives the first answer to a call with this key, and runs answer only if there is none.
func (s *Server) once(c *call, key string, body []byte, answer func() (*reply, error)) (*reply, error) {
	this := idempotency.Call{Caller: c.caller, Key: key, Path: c.Request().URL.Path, Replica: c.text("replica"), Body: body}
	return s.Idempotency().Once(c.ctx, this, func(ctx context.Context) (*reply, error) {
		c.ctx = ctx
		return answer()
	})
}
