package outbound

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

const (
	receiptBytes  = 512
	maxRetryAfter = 365 * 24 * time.Hour
)

// Deliver makes one attempt at a delivery, by POST unless the request says
// otherwise. Only 2xx succeeds, 410 is final, and any other answer is retried.
func (c *Client) Deliver(ctx context.Context, r Request) (notify.Receipt, error) {
	r.Method = cmp.Or(r.Method, http.MethodPost)
	response, err := c.Do(ctx, r)
	status := response.Status
	if status == 0 {
		return notify.Receipt{}, err
	}
	// The status decides, even if the body broke off after it.
	receipt := notify.Receipt{Status: status, Response: input.Storable(string(response.Body), receiptBytes)}
	if status/100 == 2 {
		return receipt, nil
	}
	failure := &notify.Failure{
		Cause:      notify.CauseRejected,
		Detail:     strings.TrimSpace(fmt.Sprintf("The endpoint answered %d %s", status, http.StatusText(status))) + ".",
		RetryAfter: response.RetryAfter(),
	}
	switch {
	case status == http.StatusGone:
		failure.Cause, failure.Permanent = notify.CauseAddress, true
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		failure.Cause = notify.CauseAuth
	case status/100 == 3:
		failure.Detail += " Redirects are not followed."
	}
	if response.forwarded && (status == http.StatusForbidden || status >= http.StatusBadGateway && status <= http.StatusGatewayTimeout) {
		failure.Detail += " The call went through the proxy, so this answer may be the proxy's."
	}
	return receipt, failure
}

// RetryAfter returns how long the answer asks the caller to wait, or 0.
func (r Response) RetryAfter() time.Duration {
	return retryAfter(r.Header.Get("Retry-After"), time.Now())
}

// retryAfter reads seconds or a date. Anything else, or a date that has passed, is 0.
func retryAfter(value string, now time.Time) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 64); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(min(seconds, uint64(maxRetryAfter/time.Second))) * time.Second
	}
	if at, err := http.ParseTime(value); err == nil {
		return min(max(at.Sub(now), 0), maxRetryAfter)
	}
	return 0
}
