// Package invenio reads requests, their timelines and files, and the entities
// that they name from an InvenioRDM site's REST API. It only ever sends GET.
package invenio

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/notify"
)

const (
	// MaxAnswer is the most bytes of a page or a file.
	MaxAnswer   = 64 << 20
	callTimeout = 2 * time.Minute
	// A call that breaks off or gets a 5xx is tried so often, with pauses that double from a second.
	maxTries = 6
	// maxThrottled is how often in a row a call may be told to slow down, and maxWait for how long each time.
	maxThrottled, maxWait = 30, time.Hour + time.Minute
	maxRedirects          = 5
)

// Site is an InvenioRDM site. It is safe for concurrent use.
type Site struct {
	// Pause waits. Tests replace it.
	Pause func(context.Context, time.Duration) error
	// Throttled, if set, hears how long the site's rate limit holds up all calls.
	Throttled func(time.Duration)
	// Warning is what [Site.Check] could not make sure of.
	Warning string

	api   *url.URL
	token string
	// own calls the site. elsewhere, which is guarded, calls where the site sends a file's reader.
	own, elsewhere *outbound.Client
	pageSize       atomic.Int64
	// open is held for writing while the rate limit is waited out. waits counts how often it was.
	open  sync.RWMutex
	waits int
}

// ErrUnusable marks a failure after which no further call can succeed.
var ErrUnusable = errors.New("the site cannot be read")

// New returns the site at an address, which may end in /api.
func New(address, token string, guarded *outbound.Client) (*Site, error) {
	if address = strings.TrimSpace(address); !strings.Contains(address, "://") {
		address = "https://" + address
	}
	token = strings.TrimSpace(strings.TrimPrefix(strings.TrimSpace(token), "Bearer "))
	api, err := url.Parse(address)
	switch {
	case err != nil || api.Hostname() == "" || api.Scheme != "https" && api.Scheme != "http" || api.User != nil || api.RawQuery != "":
		return nil, errors.New("the site's address must be like https://repository.example.org, without a password or a query")
	case api.Scheme == "http" && !outbound.IsLoopback(api.Hostname()):
		return nil, errors.New("the site's address must use https, since the token would travel unencrypted; plain http goes only to this machine")
	case token == "":
		return nil, errors.New("an administrator's token is needed; set DOCKET_INVENIO_TOKEN, or give --token")
	case strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return nil, errors.New("the token holds a space or a character that no token has; copy it again")
	}
	root := strings.TrimSuffix(strings.TrimSuffix(strings.TrimRight(api.Path, "/"), "/api/requests"), "/api")
	s := &Site{Pause: pause, api: &url.URL{Scheme: api.Scheme, Host: api.Host, Path: root + "/api"}, token: token, own: outbound.Trusted(), elsewhere: guarded}
	s.pageSize.Store(pageSize)
	return s, nil
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// Host names the site in messages.
func (s *Site) Host() string { return s.api.Host }

// Check refuses a token that would see only part of the site. Without this, a
// user whom it may not read could not be told from one who is gone.
func (s *Site) Check(ctx context.Context) error {
	var users page
	err := s.read(ctx, "/users/all", url.Values{"size": {"1"}}, &users)
	switch status := fault.Status(err); {
	case status == http.StatusForbidden:
		return errors.New("the site does not take the token as an administrator's: it may not list the users. Make a token for an account with superuser-access")
	case status == http.StatusNotFound || err == nil && users.Hits.Hits == nil:
		var requests page
		if err = s.read(ctx, requestsPath, url.Values{"size": {"1"}}, &requests); fault.IsNotFound(err) || err == nil && requests.Hits.Hits == nil {
			return fmt.Errorf("%s is not the API of InvenioRDM: it lists neither users at /users/all nor requests at /requests/", s.api)
		}
		s.Warning = "The site does not list users at /users/all, so Docket cannot tell whether the token is a superuser's. " +
			"If it is not, requests and people are missing: import again with one that is, and with --refresh."
	}
	return err
}

// read decodes the answer for a path under the API. A refusal is a fault with the site's status.
func (s *Site) read(ctx context.Context, path string, query url.Values, into any) error {
	body, err := s.get(ctx, path, query, false)
	if err != nil {
		return err
	}
	if err := input.JSON(body, into); err != nil {
		return fmt.Errorf("the answer for %s is not what InvenioRDM sends: %s", path, s.quote(err.Error()))
	}
	return nil
}

// get follows redirects within the site and, for a file, out of it. The token stays within.
func (s *Site) get(ctx context.Context, path string, query url.Values, file bool) ([]byte, error) {
	target, err := url.Parse(s.api.String() + path)
	if err != nil {
		return nil, err
	}
	target.RawQuery = query.Encode()
	accept, left := map[bool]string{false: "application/json", true: "*/*"}[file], false
	for range maxRedirects {
		client, call := s.elsewhere, outbound.Request{URL: target.String(), Header: http.Header{"Accept": {accept}}, MaxResponse: MaxAnswer, Timeout: callTimeout}
		if left = left || target.Scheme != s.api.Scheme || !strings.EqualFold(target.Host, s.api.Host); !left {
			client, call.Header["Authorization"] = s.own, []string{"Bearer " + s.token}
		} else if !file {
			return nil, fmt.Errorf("%w: it redirects to %s. The token goes only to the address that you name", ErrUnusable, s.quote(target.Scheme+"://"+target.Host))
		}
		answer, err := s.call(ctx, client, call)
		switch location := answer.Header.Get("Location"); {
		case err != nil:
			return nil, fmt.Errorf("%s: %w", path, err)
		case answer.Status/100 == 3 && location != "":
			if target, err = target.Parse(location); err != nil {
				return nil, fmt.Errorf("%s: the site redirects to something that is no URL", path)
			}
		case answer.Status == http.StatusUnauthorized && !left:
			return nil, fmt.Errorf("%w: it does not accept the token (401)", ErrUnusable)
		case answer.Status != http.StatusOK:
			return nil, s.refusal(path, answer)
		case answer.Truncated:
			return nil, fault.New(http.StatusRequestEntityTooLarge, "%s: the answer is larger than %d MiB.", path, MaxAnswer>>20)
		default:
			return answer.Body, nil
		}
	}
	return nil, fmt.Errorf("%s: the site redirects more than %d times", path, maxRedirects)
}

// call keeps to the rate limit, and tries again what may pass.
func (s *Site) call(ctx context.Context, client *outbound.Client, call outbound.Request) (outbound.Response, error) {
	for tries, throttled := 0, 0; ; {
		s.open.RLock()
		waits := s.waits
		s.open.RUnlock()
		answer, err := client.Do(ctx, call)
		failure, _ := errors.AsType[*notify.Failure](err)
		switch {
		case ctx.Err() != nil:
			return answer, ctx.Err()
		case answer.Status == http.StatusTooManyRequests:
			if throttled++; throttled > maxThrottled {
				return answer, fmt.Errorf("%w: it answered 429 to %d tries in a row", ErrUnusable, throttled)
			}
			err = s.waitOut(ctx, waits, max(answer.RetryAfter(), time.Duration(throttled)*time.Second))
		case err == nil && answer.Status < 500:
			// Flask-Limiter puts Retry-After on every answer. It counts only when no call is left.
			if answer.Header.Get("X-RateLimit-Remaining") == "0" {
				err = s.waitOut(ctx, waits, answer.RetryAfter())
			}
			return answer, err
		case tries+1 == maxTries || failure != nil && failure.Cause != notify.CauseConnection && failure.Cause != notify.CauseTimeout:
			return answer, err
		default:
			err = s.Pause(ctx, time.Second<<tries)
			tries++
		}
		if err != nil {
			return answer, err
		}
	}
}

// waitOut holds up all calls, unless another has waited since this one was sent.
func (s *Site) waitOut(ctx context.Context, waits int, d time.Duration) error {
	s.open.Lock()
	defer s.open.Unlock()
	if s.waits != waits {
		return nil
	}
	// Retry-After is rounded down to whole seconds.
	s.waits, d = s.waits+1, min(d+time.Second, maxWait)
	if s.Throttled != nil {
		s.Throttled(d)
	}
	return s.Pause(ctx, d)
}

func (s *Site) refusal(path string, answer outbound.Response) error {
	var body struct{ Message string }
	if input.JSON(answer.Body, &body) != nil || body.Message == "" {
		body.Message = http.StatusText(answer.Status)
	}
	return fault.New(answer.Status, "%s: the site answered %d %s", path, answer.Status, s.quote(body.Message))
}

// quote makes the site's words safe to print. An error page may repeat the call's headers.
func (s *Site) quote(text string) string {
	return fmt.Sprintf("%.200q", strings.ReplaceAll(text, s.token, "…"))
}
