package dockettest

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

// Docket is `docket up` with an SMTP server. As an [API], it acts as the admin.
type Docket struct {
	*Process
	API
	SMTP *smtptest.Server
}

// OnBoth runs a test on SQLite and on Postgres, where Temporal then runs too.
func OnBoth(t *testing.T, test func(t *testing.T, database Env)) {
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		test(t, Env{})
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		test(t, Env{"DATABASE_URL": pgtest.URL(t)})
	})
}

// Up runs Docket until the test ends, and shows its log if the test fails.
func Up(t testing.TB, env ...Env) *Docket {
	d := Prepare(t, env...)
	require.NoError(t, d.Start())
	return d
}

// Prepare is [Up] without the start.
func Prepare(t testing.TB, env ...Env) *Docket {
	binary, err := Binary()
	require.NoError(t, err)
	smtp := smtptest.New(t)
	p := &Process{Binary: binary, Args: []string{"up"}, Env: Defaults(t.TempDir()).With(Env{"SMTP_URL": smtp.URL()}).With(env...)}
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			t.Logf("docket's log:\n%s", p.Log())
		}
	})
	return &Docket{p, NewAPI(t, p.URL()), smtp}
}

// API is a client that fails the test on an unexpected status, and on any
// answer that the OpenAPI document does not describe exactly.
type API struct {
	T      testing.TB
	Client Client

	document func() (*openapi3.T, error)
}

// NewAPI returns the admin's client.
func NewAPI(t testing.TB, url string) API {
	client := NewClient(url, AdminToken)
	return API{t, client, sync.OnceValues(func() (*openapi3.T, error) {
		response, err := client.Do(http.MethodGet, "/api/openapi.json", nil)
		if err != nil {
			return nil, err
		}
		// An empty schema admits null, but the validator wants to be told.
		document, err := openapi3.NewLoader().LoadFromData(bytes.ReplaceAll(response.Body, []byte(`":{}`), []byte(`":{"nullable":true}`)))
		if err != nil {
			return nil, err
		}
		// The document leaves room for later fields; a test must not.
		for _, schema := range document.Components.Schemas {
			if schema.Value.AdditionalProperties.Has == nil {
				schema.Value.WithoutAdditionalProperties()
			}
		}
		return document, nil
	})}
}

// In returns the client for use in a subtest.
func (a API) In(t testing.TB) API {
	a.T = t
	return a
}

// With sets a header or, given "", removes it.
func (a API) With(name, value string) API {
	a.Client = a.Client.With(name, value)
	return a
}

// As impersonates a user.
func (a API) As(user string) API { return a.With("X-Docket-User", user) }

// Bearing uses another token.
func (a API) Bearing(token string) API { return a.With("Authorization", "Bearer "+token) }

// Do makes a call whose status may be any.
func (a API) Do(method, path string, body any) Response {
	a.T.Helper()
	document, err := a.document()
	require.NoError(a.T, err)
	response, err := a.Client.Do(method, path, body)
	require.NoError(a.T, err)
	if route := routeOf(document, response.Request); route != nil && method != http.MethodHead {
		require.NoError(a.T, openapi3filter.ValidateResponse(context.Background(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: &openapi3filter.RequestValidationInput{Request: response.Request, Route: route},
			Status:                 response.Status, Header: response.Header, Body: io.NopCloser(bytes.NewReader(response.Body)),
		}), "%s %s: %s", method, path, response.Body)
	}
	return response
}

// CheckCallback fails the test unless a call that Docket made is exactly what
// the OpenAPI document's callback of a name describes.
func (a API) CheckCallback(name string, call Call) {
	a.T.Helper()
	document, err := a.document()
	require.NoError(a.T, err)
	var described *openapi3.Operation
	for _, item := range document.Paths.Map() {
		for _, operation := range item.Operations() {
			if callback := operation.Callbacks[name]; callback != nil {
				for _, target := range callback.Value.Map() {
					described = target.GetOperation(call.Method)
				}
			}
		}
	}
	require.NotNil(a.T, described, "no callback %s by %s", name, call.Method)
	request := httptest.NewRequest(call.Method, call.Path, bytes.NewReader(call.Body))
	request.Header = call.Header
	require.NoError(a.T, openapi3filter.ValidateRequest(context.Background(), &openapi3filter.RequestValidationInput{
		Request: request, Route: &routers.Route{Spec: document, PathItem: &openapi3.PathItem{}, Method: call.Method, Operation: described},
	}), "%s", call.Body)
}

func init() {
	openapi3filter.RegisterBodyDecoder("application/ld+json", openapi3filter.JSONBodyDecoder)
}

// routeOf finds the operation with the fewest parameters that fits a call.
func routeOf(document *openapi3.T, r *http.Request) *routers.Route {
	segments := strings.Split(strings.TrimSuffix(r.URL.EscapedPath(), "/"), "/")
paths:
	for _, path := range document.Paths.InMatchingOrder() {
		item, patterns := document.Paths.Value(path), strings.Split(path, "/")
		if len(patterns) != len(segments) || item.GetOperation(r.Method) == nil {
			continue
		}
		for i, pattern := range patterns {
			if pattern != segments[i] && !strings.HasPrefix(pattern, "{") {
				continue paths
			}
		}
		return &routers.Route{Spec: document, Path: path, PathItem: item, Method: r.Method, Operation: item.GetOperation(r.Method)}
	}
	return nil
}

// Expect makes a call, and returns its JSON.
func (a API) Expect(status int, method, path string, body any) Value {
	a.T.Helper()
	response := a.Do(method, path, body)
	require.Equal(a.T, status, response.Status, "%s %s: %s", method, path, response.Body)
	return response.Value()
}

// Get expects a 200.
func (a API) Get(path string) Value {
	a.T.Helper()
	return a.Expect(http.StatusOK, http.MethodGet, path, nil)
}

// Put expects a 200.
func (a API) Put(path string, body any) Value {
	a.T.Helper()
	return a.Expect(http.StatusOK, http.MethodPut, path, body)
}

// Post expects a status.
func (a API) Post(status int, path string, body any) Value {
	a.T.Helper()
	return a.Expect(status, http.MethodPost, path, body)
}

// Await reads a path until its JSON satisfies a condition.
func (a API) Await(path string, condition func(Value) bool) Value {
	a.T.Helper()
	for deadline := time.Now().Add(Patience); ; time.Sleep(50 * time.Millisecond) {
		value := a.Get(path)
		if condition(value) {
			return value
		}
		require.False(a.T, time.Now().After(deadline), "%s never got there: %s", path, value)
	}
}

// Patience is how long tests wait for what should happen at once.
const Patience = 90 * time.Second

// Is returns a condition for [API.Await]: that the value at a path has this JSON form.
func Is(path string, want any) func(Value) bool {
	return func(v Value) bool { return v.At(path).String() == Value{want}.String() }
}

// Seed stores a small repository. Ada (1) owns the record "r" and prepares the
// submission "s". In the community "c", Cleo (2) is a curator, Otto (3) the owner,
// Greta (4) a curator through the group "g", and Rhea (5) a reader. Sam (6) is a
// stranger. Each has the address of their name in lower case, at example.org.
func (a API) Seed() {
	a.T.Helper()
	var lines []string
	for i, name := range []string{"Ada", "Cleo", "Otto", "Greta", "Rhea", "Sam"} {
		lower := strings.ToLower(name)
		lines = append(lines, Value{JSON{"kind": "user", "id": i + 1, "username": lower, "email": lower + "@example.org", "profile": JSON{"full_name": name}}}.String())
	}
	lines = append(lines,
		`{"kind":"group","id":"g","name":"Stewards","members":[4]}`,
		`{"kind":"community","id":"c","slug":"climate","metadata":{"title":"Climate"},"members":[{"user":2,"role":"curator"},{"user":3,"role":"owner"},{"group":"g","role":"curator"},{"user":5,"role":"reader"}]}`,
		`{"kind":"record","id":"r","metadata":{"title":"Glaciers"},"owners":[1],"doi":"10.5555/r","links":{"self_html":"https://repository.example.org/records/r"}}`,
		`{"kind":"submission","id":"s","metadata":{"title":"Ice loss","journal-title":"Journal of Examples"},"preparers":[1]}`,
	)
	require.Equal(a.T, len(lines), a.Post(http.StatusOK, "/api/entities", strings.Join(lines, "\n")).Int("imported"))
}

// Submit has Ada submit her record to the community, and returns the request's id.
// While such a request is open, she submits a copy of the record instead.
func (a API) Submit(more ...JSON) string {
	a.T.Helper()
	body := JSON{"type": "community-submission", "receiver": JSON{"community": "c"}, "topic": JSON{"record": "r"}, "submit": true}
	for _, fields := range more {
		for key, value := range fields {
			body[key] = value
		}
	}
	response := a.As("1").Do(http.MethodPost, "/api/requests", body)
	if bytes.Contains(response.Body, []byte("one_open")) {
		copied := "r-" + rand.Text()
		a.Put("/api/entities/record/"+copied, JSON{"metadata": JSON{"title": "Glaciers"}, "owners": []int{1}})
		body["topic"] = JSON{"record": copied}
		response = a.As("1").Do(http.MethodPost, "/api/requests", body)
	}
	require.Equal(a.T, http.StatusCreated, response.Status, "%s", response.Body)
	return response.Value().Text("id")
}

// Mail waits for a mail of a notification type to an address, whose plain text holds all of some words.
func (d *Docket) Mail(to, typ string, words ...string) smtptest.Message {
	d.T.Helper()
	return d.SMTP.Wait(d.T, func(m smtptest.Message) bool {
		for _, word := range words {
			if !strings.Contains(m.Plain, word) {
				return false
			}
		}
		return m.For(to) && m.Header.Get("X-Docket-Type") == typ
	})
}
