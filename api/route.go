package api

import (
	"cmp"
	"net/http"
	"reflect"
	"regexp"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/httpkit"
	"github.com/docket-project/docket/internal/input"
)

// The limits on a body, in bytes.
const (
	bodyLimit = 1 << 20
	bulkLimit = 16 << 20
)

// Route declares one operation. Serving, the OpenAPI document and the test that
// walks every route all read it.
type Route struct {
	// Path names its parameters in braces.
	Method, Path, Summary string
	// Scope is what the caller needs. Open routes need no caller, or check their own.
	Scope string
	Open  bool
	// Guests lets a guest's token stand in for a bearer token.
	Guests bool
	// Pushed takes the token as a Basic password or as ?token= too: SNS and Pub/Sub can set no header.
	Pushed bool
	// Unlimited leaves the route out of the rate limit.
	Unlimited bool
	// Query names the query parameters.
	Query []string
	// Status is that of success. The default is 200, or 204 without an answer.
	Status int
	// Idempotent honours Idempotency-Key.
	Idempotent bool
	// Strict refuses unknown fields. OptionalBody reads no body as {}.
	Strict, OptionalBody bool
	// Limit is the largest body. The default is 1 MiB.
	Limit int64
	// Consumes is the media type of a raw body, and Produces that of the answer. The default is JSON.
	Consumes, Produces string
	// Verbatim leaves a raw body in the encoding that it came in.
	Verbatim bool
	// Sheets lets the body be a CSV file or a workbook too.
	Sheets bool
	// Refusal, for routes with an error format of their own, turns a refusal into its media type and body.
	Refusal func(*fault.Error) (mediaType string, body any)

	// unread, if set, hears why a body could not be read, and returns the refusal to give.
	unread func(*call, error) error
	// entity says that its bodies are the directory's entities.
	entity bool
	// callbacks are the calls that Docket makes to the URLs which it registers.
	callbacks callbacks

	in, out reflect.Type
}

// none stands for no body, and raw for one that the handler reads itself, as UTF-8.
// A stream is bytes that the handler reads from the call, or writes to it, as they come.
type (
	none   struct{}
	stream struct{}
	raw    []byte
)

var pathParam = regexp.MustCompile(`\{(\w+)\}`)

// add registers a route, whose handler takes the decoded body and returns the answer.
func add[In, Out any](s *Server, r Route, handle func(*call, In) (Out, error)) {
	r.in, r.out = reflect.TypeFor[In](), reflect.TypeFor[Out]()
	if r.Scope == "" && !r.Open {
		panic(r.Path + " needs a scope, or must be open")
	}
	silent := r.out == reflect.TypeFor[none]()
	if silent {
		r.Status = cmp.Or(r.Status, http.StatusNoContent)
	}
	r.Status, r.Produces = cmp.Or(r.Status, http.StatusOK), cmp.Or(r.Produces, echo.MIMEApplicationJSON)
	s.routes = append(s.routes, r)
	s.Echo.Add(r.Method, pathParam.ReplaceAllString(r.Path, ":$1"), s.serve(r, func(c *call) (*reply, error) {
		var body []byte
		if r.in != reflect.TypeFor[none]() && r.in != reflect.TypeFor[stream]() {
			upload := uploadOf(c)
			defer upload.Close()
			var err error
			if body, err = readBody(upload, r); err != nil && r.unread != nil {
				return nil, r.unread(c, err)
			} else if err != nil {
				return nil, err
			}
		}
		answer := func() (*reply, error) {
			var in In
			if err := decode(r, body, &in); err != nil {
				return nil, err
			}
			out, err := handle(c, in)
			if err != nil || r.out == reflect.TypeFor[stream]() {
				return nil, err
			}
			if verbatim, isRaw := any(out).(raw); isRaw || silent {
				return &reply{Status: r.Status, Header: c.header, Body: string(verbatim)}, nil
			}
			return &reply{Status: r.Status, Header: c.header, Body: input.Encode(out) + "\n"}, nil
		}
		if key := c.Request().Header.Get("Idempotency-Key"); key != "" && r.Idempotent {
			return s.once(c, key, body, answer)
		}
		return answer()
	}))
}

func (s *Server) serve(r Route, answer func(*call) (*reply, error)) echo.HandlerFunc {
	return func(e echo.Context) error {
		c := &call{Context: e, ctx: e.Request().Context(), server: s}
		var out *reply
		err := httpkit.CheckQuery(e) // first, since it may hold a token
		if err == nil {
			err = s.admit(c, r)
		}
		if err == nil {
			err = cmp.Or(checkURL(c), checkAccept(c, r))
		}
		if err == nil {
			out, err = answer(c)
		}
		if err != nil {
			s.refuse(e, r, err)
		}
		if out == nil || err != nil || e.Response().Committed {
			return nil
		}
		for name, value := range out.Header {
			e.Response().Header().Set(name, value)
		}
		if out.Body == "" {
			return e.NoContent(out.Status)
		}
		e.Response().Header().Set("Cache-Control", "no-store")
		_ = e.Blob(out.Status, r.Produces, []byte(out.Body)) // the caller has gone
		return nil
	}
}
