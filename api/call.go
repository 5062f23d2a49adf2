package api

import (
	"context"
	"errors"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	defaultPageSize, maxPageSize = 25, 500
	maxOffset                    = 10_000
)

// call is one call being answered.
type call struct {
	echo.Context
	// ctx carries the transaction of a call with an Idempotency-Key.
	ctx    context.Context
	server *Server
	caller auth.Caller
	header map[string]string
	// err is the first mistake among the query parameters that were read.
	err error
}

// checkURL refuses what no database can look up.
func checkURL(c *call) error {
	texts := []string{c.Request().URL.Path}
	if c.Request().URL.RawQuery != "" {
		for _, values := range c.QueryParams() {
			texts = append(texts, values...)
		}
	}
	for _, text := range texts {
		if !input.IsText(text) {
			return fault.Invalid("The URL holds a NUL character, or bytes that are not UTF-8.")
		}
	}
	return nil
}

// param returns a path parameter. Echo leaves it escaped if the path has an escaped slash.
func (c *call) param(name string) string {
	if plain, err := url.PathUnescape(c.Param(name)); err == nil && c.Request().URL.RawPath != "" {
		return plain
	}
	return c.Param(name)
}

// setHeader sets a header of a successful answer.
func (c *call) setHeader(name, value string) {
	if c.header == nil {
		c.header = map[string]string{}
	}
	c.header[name] = value
}

func (c *call) mistake(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *call) text(name string) string { return strings.TrimSpace(c.QueryParam(name)) }

// texts returns the values of a parameter that may be repeated.
func (c *call) texts(name string) (values []string) {
	for _, value := range c.QueryParams()[name] {
		if value = strings.TrimSpace(value); value != "" {
			values = append(values, value)
		}
	}
	return values
}

// optionalFlag returns nil for a parameter that is not given.
func (c *call) optionalFlag(name string) *bool {
	if c.text(name) == "" {
		return nil
	}
	value, err := strconv.ParseBool(c.text(name))
	if err != nil {
		c.mistake(fault.InvalidField(name, "Expected 1, true, 0 or false."))
	}
	return &value
}

func (c *call) flag(name string) bool {
	value := c.optionalFlag(name)
	return value != nil && *value
}

func (c *call) ref(name string) (ref notify.Ref) {
	if c.text(name) == "" {
		return ref
	}
	ref, err := notify.ParseRef(c.text(name))
	if err != nil {
		c.mistake(fault.InvalidField(name, "%.200v.", err))
	}
	return ref
}

func (c *call) since(field, text string) time.Time {
	at, err := input.ParseSince(text)
	if text != "" && err != nil {
		c.mistake(fault.InvalidField(field, "%v.", err))
	}
	return at
}

func (c *call) number(name string, fallback int) int {
	if c.text(name) == "" {
		return fallback
	}
	n, err := strconv.ParseInt(c.text(name), 10, 32)
	if errors.Is(err, strconv.ErrRange) {
		err = nil // n is the nearest that fits, which the limits then refuse
	}
	if err != nil || n < 1 {
		c.mistake(fault.InvalidField(name, "Expected a whole number, from 1."))
		return fallback
	}
	return int(n)
}

var pageParams = []string{"page", "size"}

func (c *call) page() models.Page {
	page := models.Page{Number: c.number("page", 1), Size: c.number("size", defaultPageSize)}
	if page.Size > maxPageSize {
		c.mistake(fault.OverLimit("size", "A page may hold at most %d.", maxPageSize))
	}
	return page
}

// revision returns what If-Match names, bare or quoted; or 0 for any.
func (c *call) revision() int {
	tag := strings.Trim(strings.TrimPrefix(strings.TrimSpace(c.Request().Header.Get("If-Match")), "W/"), `"`)
	if tag == "" || tag == "*" {
		return 0
	}
	revision, err := strconv.Atoi(tag)
	if err != nil {
		c.mistake(fault.InvalidField("If-Match", `Expected a revision, such as "3".`))
	}
	if revision < 1 {
		return -1 // nothing has this revision
	}
	return revision
}

func (c *call) tag(revision int) { c.setHeader("ETag", `"`+strconv.Itoa(revision)+`"`) }

// who returns the caller with their memberships, or the first mistake in the parameters read so far.
func (c *call) who() (request.Identity, error) {
	if c.err != nil {
		return request.Identity{}, c.err
	}
	return c.server.Requests.Identify(c.ctx, c.caller)
}
