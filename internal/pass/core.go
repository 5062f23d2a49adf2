package pass

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
)

const (
	mediaType = "application/vnd.api+json"
	// coreCalls is how many calls a process has under way, and maxAnswer how much of each it reads.
	coreCalls, maxAnswer = 8, 4 << 20
	// longestPause is the most that a Retry-After holds calls back.
	longestPause = 15 * time.Minute
)

// errAbsent is pass-core's own word that it has no such object.
var errAbsent = errors.New("pass-core does not have it")

// Core reads PASS's objects from pass-core's JSON:API. Its errors go into
// workflow histories, so they quote nothing that pass-core sent.
type Core struct {
	url    string
	header http.Header
	client *outbound.Client
	pace   *destination.Pace

	mu sync.Mutex
	// trouble is why the last call failed. A call that is held back gives it as its reason.
	trouble     error
	pausedUntil time.Time
}

// NewCore returns a client that logs in as pass-core's backend user.
func NewCore(url, user, password string) *Core {
	login := "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
	return &Core{url: url, header: http.Header{"Accept": {mediaType}, "Authorization": {login}}, client: outbound.Trusted(), pace: destination.NewPace(coreCalls)}
}

// Check tries the URL and the login by reading one event. It changes nothing, and its error names the remedy.
func (c *Core) Check(ctx context.Context) error {
	var list struct {
		Data []identifier `json:"data"`
	}
	err := c.get(ctx, "submissionEvent?page%5Blimit%5D=1", &list)
	if err == nil && list.Data == nil {
		return errUnexpected
	}
	return err
}

var errUnexpected = errors.New("pass-core's answer is not the JSON:API document that was asked for; check that DOCKET_PASS_CORE_URL leads to pass-core itself")

// get reads the document at a path below /data/.
func (c *Core) get(ctx context.Context, path string, document any) error {
	if c.paused() || !c.pace.Enter(ctx) {
		return c.whyHeldBack()
	}
	defer c.pace.Leave()
	response, err := c.client.Do(ctx, outbound.Request{URL: c.url + "/data/" + path, Header: c.header, MaxResponse: maxAnswer})
	if err != nil {
		err = fmt.Errorf("pass-core cannot be reached: %w", err)
	} else {
		err = decode(response, document)
	}
	c.note(response, err)
	return err
}

func (c *Core) paused() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Now().Before(c.pausedUntil)
}

func (c *Core) whyHeldBack() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return cmp.Or(c.trouble, errors.New("pass-core is slow, and other events are being read first"))
}

// note slows all calls down while pass-core as a whole fails. What may be one event's fault does not count.
func (c *Core) note(response outbound.Response, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	status := response.Status
	down := status == 0 || status == http.StatusUnauthorized || status == http.StatusTooManyRequests || status > http.StatusInternalServerError
	if c.pace.Note(!down); down {
		c.trouble = err
		if until := time.Now().Add(min(response.RetryAfter(), longestPause)); until.After(c.pausedUntil) {
			c.pausedUntil = until
		}
	} else if time.Now().After(c.pausedUntil) {
		c.trouble = nil
	}
}

// decode reads an answer, or says what is wrong with it.
func decode(r outbound.Response, document any) error {
	switch status := r.Status; {
	case status == http.StatusOK && r.Truncated:
		return fmt.Errorf("pass-core's answer is larger than %d MiB", maxAnswer>>20)
	case status == http.StatusOK:
		if body, err := input.UTF8(r.Body, ""); err != nil || input.JSON(body, document) != nil {
			return errUnexpected
		}
		return nil
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return fmt.Errorf("pass-core refused the login with %d; check DOCKET_PASS_CORE_USER and DOCKET_PASS_CORE_PASSWORD", status)
	case status == http.StatusNotFound && strings.Contains(string(r.Body), "Unknown identifier"): // Elide's words
		return errAbsent
	case status == http.StatusNotFound:
		return errors.New("pass-core answered 404; check that DOCKET_PASS_CORE_URL leads to pass-core itself")
	case status/100 == 3:
		return fmt.Errorf("pass-core answered %d, a redirect, which is not followed; DOCKET_PASS_CORE_URL must not lead to a sign-in page", status)
	case status == http.StatusTooManyRequests:
		return errors.New("pass-core answered 429, and asks for fewer calls")
	default:
		return fmt.Errorf("pass-core answered %d", status)
	}
}
