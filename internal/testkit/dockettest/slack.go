package dockettest

import (
	"io"
	"net/http"
	"sync"
	"time"
)

// Slack is an incoming webhook that takes one post a second, and refuses more as Slack does.
type Slack struct {
	mu    sync.Mutex
	last  time.Time
	taken int
}

func (s *Slack) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	answer := "ok"
	if time.Since(s.last) < time.Second {
		answer = "rate_limited"
		w.Header().Set("Retry-After", "1")
		w.WriteHeader(http.StatusTooManyRequests)
	} else {
		s.last, s.taken = time.Now(), s.taken+1
	}
	_, _ = io.WriteString(w, answer) // the caller may have gone
}

// Taken counts the posts that it took.
func (s *Slack) Taken() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.taken
}
