package httpkit

import (
	"math"
	"net/http"
	"net/netip"
	"strconv"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/labstack/echo/v4"
	"golang.org/x/time/rate"

	"github.com/docket-project/docket/internal/fault"
)

// Limiter gives each caller a bucket that holds one second's calls.
type Limiter struct {
	perSecond float64
	buckets   *lru.Cache[string, *rate.Limiter]
}

// NewLimiter returns a Limiter. A rate of 0 is no limit.
func NewLimiter(perSecond float64) *Limiter {
	buckets, _ := lru.New[string, *rate.Limiter](50_000) // it fails only for a size below 1
	return &Limiter{perSecond, buckets}
}

// Take counts one call, and refuses it if the caller is over the limit.
func (l *Limiter) Take(c echo.Context, caller string) error {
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

// CallerAt names a caller by their address. With IPv6, one machine commonly has a whole /64.
func CallerAt(address string) string {
	parsed, err := netip.ParseAddr(address)
	if err != nil || parsed.Unmap().Is4() {
		return address
	}
	return netip.PrefixFrom(parsed, 64).Masked().String()
}
