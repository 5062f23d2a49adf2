package api

import (
	"math"
	"net/http"
	"strconv"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/labstack/echo/v4"
	"golang.org/x/time/rate"

	"github.com/docket-project/docket/internal/fault"
)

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
