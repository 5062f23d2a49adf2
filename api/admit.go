package api

import (
	"cmp"
	"context"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/labstack/echo/v4"
	"golang.org/x/time/rate"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
)

// anyScope is for routes that every caller may use.
const anyScope = "any"

// admit finds the caller, and checks their rate and scope.
func (s *Server) admit(c *call, r Route) (err error) {
	if r.Unlimited {
		return nil
	}
	if !r.Open {
		c.caller, err = s.callerOf(c, r)
	}
	if r.Open || err != nil {
		if limited := s.limiter.take(c, "address "+c.RealIP()); limited != nil {
			return limited
		}
		return err
	}
	if err := s.limiter.take(c, c.caller.TokenID+" "+c.caller.Ref.String()); err != nil {
		return err
	}
	if r.Scope != anyScope && !c.caller.Has(r.Scope) {
		return fault.Forbidden("Permission denied: this needs a token with the scope %s.", r.Scope)
	}
	return nil
}

// bearer returns the call's bearer token, or "".
func (c *call) bearer() string {
	if scheme, token, _ := strings.Cut(c.Request().Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return ""
}

func (s *Server) callerOf(c *call, r Route) (auth.Caller, error) {
	if r.Guests && c.text(link.GuestParam) != "" {
		return s.Requests.Guest(c.ctx, c.text(link.GuestParam))
	}
	token := c.bearer()
	if r.Pushed {
		_, password, _ := c.Request().BasicAuth()
		if token = cmp.Or(c.text("token"), token, password); token == "" {
			c.Response().Header().Set("WWW-Authenticate", `Basic realm="Docket"`) // SNS sends its password only when asked
		}
	}
	if token == "" {
		return auth.Caller{}, fault.Unauthorized("Send a token, as the header Authorization: Bearer <token>.")
	}
	caller, err := s.Auth.Authenticate(c.ctx, token)
	// An empty header is refused: a host that lost its user must not act as the system.
	if user, given := c.Request().Header["X-Docket-User"]; given && err == nil {
		return s.Auth.Impersonate(c.ctx, caller, strings.TrimSpace(user[0]))
	}
	return caller, err
}

// limiter gives each caller a bucket that holds one second's calls.
type limiter struct {
	perSecond float64
	buckets   *lru.Cache[string, *rate.Limiter]
}

func newLimiter(perSecond float64) *limiter {
	buckets, _ := lru.New[string, *rate.Limiter](50_000) // it fails only for a size below 1
	return &limiter{perSecond, buckets}
}

func (l *limiter) take(c echo.Context, caller string) error {
	if l.perSecond == 0 {
		return nil
	}
	bucket, known := l.buckets.Get(caller)
	if !known {
		bucket = rate.NewLimiter(rate.Limit(l.perSecond), int(min(math.Ceil(l.perSecond), math.MaxInt32)))
		if raced, exists, _ := l.buckets.PeekOrAdd(caller, bucket); exists {
			bucket = raced
		}
	}
	if bucket.AllowN(time.Now(), 1) {
		return nil
	}
	c.Response().Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(1/l.perSecond))))
	return fault.New(http.StatusTooManyRequests, "Too many calls: the limit is %g a second (DOCKET_RATE_LIMIT).", l.perSecond)
}

// Limit applies the rate limit to a caller whom another part of Docket has identified.
func (s *Server) Limit(c echo.Context, caller string) error { return s.limiter.take(c, caller) }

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
