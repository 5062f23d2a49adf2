package dockettest

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Call is what a [Receiver] got.
type Call struct {
	Method, Path string
	Header       http.Header
	Body         []byte
}

// Value returns the decoded body.
func (c Call) Value() Value { return Parse(c.Body) }

// Receiver is an HTTP server on loopback that keeps what it gets.
type Receiver struct {
	URL string

	t       testing.TB
	mu      sync.Mutex
	calls   []Call
	answers map[string]http.HandlerFunc
}

// NewReceiver runs a receiver until the test ends. It answers 200 unless told otherwise.
func NewReceiver(t testing.TB) *Receiver {
	r := &Receiver{t: t, answers: map[string]http.HandlerFunc{}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		r.mu.Lock()
		r.calls = append(r.calls, Call{request.Method, request.URL.Path, request.Header, body})
		answer := r.answers[request.URL.Path]
		r.mu.Unlock()
		if answer != nil {
			answer(w, request)
		}
	}))
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	r.URL = server.URL
	return r
}

// Handle sets how a path answers from now on.
func (r *Receiver) Handle(path string, answer http.HandlerFunc) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.answers[path] = answer
}

// Answer makes a path answer with a status and a body.
func (r *Receiver) Answer(path string, status int, body string) {
	r.Handle(path, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body) // the caller may have gone
	})
}

// Calls returns what a path has got, oldest first.
func (r *Receiver) Calls(path string) []Call {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.calls), func(c Call) bool { return c.Path != path })
}

// Await returns a path's calls once there are at least n.
func (r *Receiver) Await(path string, n int) []Call {
	r.t.Helper()
	require.Eventually(r.t, func() bool { return len(r.Calls(path)) >= n }, Patience, 10*time.Millisecond, "%s did not get %d calls", path, n)
	return r.Calls(path)
}
