// Package inveniotest stands in for an InvenioRDM site's REST API, as far as it is read.
// It follows the source of invenio-requests 15, -rdm-records 34, -communities 29 and -users-resources 13.
package inveniotest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/docket-project/docket/notify"
)

// The tokens that the site knows: a superuser's, and that of a user with no rights.
const (
	Token      = "Zq3superuserXv81kLm0"
	PlainToken = "Rt7nobodyPw45nBc2"
)

// Object is a JSON object.
type Object = notify.Object

// Request is a request with its timeline.
type Request struct {
	ID      string
	Created time.Time
	// Fields are the others that the API shows. Those that follow from them are added.
	Fields Object
	Events []*Event
	// Role is what an invitation or a membership request would give.
	Role string
}

// Event is an entry in a timeline, or a reply to one.
type Event struct {
	ID, ParentID, Type string
	Created, Updated   time.Time
	CreatedBy          notify.Ref
	Payload            Object
	Revision           int
	Files              []File
}

// File is a comment's attachment.
type File struct {
	ID, Key, Name, MIMEType string
	Content                 []byte
}

// Member is a user's or a group's role in a community.
type Member struct {
	Ref  notify.Ref
	Role string
}

// Site is the stand-in. While a client calls it, change its fields only in Before.
type Site struct {
	*httptest.Server
	Requests []*Request
	// Entities are by path: /users/1, /records/a, /records/b/draft. One that is nil was deleted.
	Entities map[string]Object
	// Members are by community id, and Groups by user id.
	Members map[string][]Member
	Groups  map[string][]string

	// Links is the origin in the answers' links. A site behind a proxy may name one that is not its own.
	Links string
	// Bucket, if set, is where files are redirected to, as with S3 storage.
	Bucket string
	// MaxSize, unless it is 0, is the largest page.
	MaxSize int
	// SteadyTies keeps items of one millisecond in the same order on each page.
	SteadyTies bool
	// Older is version 12: no last_activity_at, replies or files, and no search by role.
	Older bool
	// PerMinute, unless it is 0, is the rate limit, in a moving window by the clock Now.
	PerMinute int
	Now       func() time.Time
	// Before runs ahead of each call, and may answer it.
	Before func(http.ResponseWriter, *http.Request) (answered bool)

	mu        sync.Mutex
	calls     []string
	recent    []time.Time
	throttled int
	byID      map[string]*Request
}

// New starts an empty site. The caller closes it.
func New() *Site {
	s := &Site{Entities: map[string]Object{}, Members: map[string][]Member{}, Groups: map[string][]string{}, Now: time.Now}
	routes := http.NewServeMux()
	for pattern, handle := range map[string]func(http.ResponseWriter, *http.Request){
		"/requests/{id}": s.sendRequest,
		"/requests/{$}":  s.listRequests, "/requests/{id}/timeline": s.listEvents, "/requests/{id}/comments/{parent}/replies": s.listEvents,
		"/requests/{id}/files/{key}/content": s.sendFile, "/users/all": s.listUsers, "/users/{id}/groups": s.listGroups,
		"/communities/{id}/{list}": s.listMembers, "/users/{id}": s.sendEntity, "/groups/{id}": s.sendEntity, "/communities/{id}": s.sendEntity,
		"/records/{id}": s.sendEntity, "/records/{id}/draft": s.sendEntity,
	} {
		routes.HandleFunc("GET /api"+pattern, handle)
	}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.calls = append(s.calls, r.URL.Path)
		switch {
		case s.Before != nil && s.Before(w, r) || !s.admit(w):
		case r.Header.Get("Authorization") != "Bearer "+Token:
			refuse(w, http.StatusForbidden, "Permission denied.")
		case r.Header.Get("Accept") != "application/json" && r.Header.Get("Accept") != "*/*":
			refuse(w, http.StatusNotAcceptable, "Invalid 'Accept' header.")
		default:
			routes.ServeHTTP(w, r)
		}
	}))
	s.Links = s.URL
	return s
}

// Calls counts the calls whose path holds a text.
func (s *Site) Calls(text string) (n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, path := range s.calls {
		if strings.Contains(path, text) {
			n++
		}
	}
	return n
}

// Throttled counts the calls that were over the rate limit.
func (s *Site) Throttled() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.throttled
}

// admit limits the rate as Flask-Limiter does, whose headers are on every answer.
func (s *Site) admit(w http.ResponseWriter) bool {
	if s.PerMinute == 0 {
		return true
	}
	now := s.Now()
	s.recent = slices.DeleteFunc(s.recent, func(at time.Time) bool { return now.Sub(at) >= time.Minute })
	admitted := len(s.recent) < s.PerMinute
	if admitted {
		s.recent = append(s.recent, now)
	}
	reset := time.Unix(s.recent[0].Add(time.Minute).Unix()+1, 0)
	w.Header().Set("X-RateLimit-Limit", strconv.Itoa(s.PerMinute))
	w.Header().Set("X-RateLimit-Remaining", strconv.Itoa(s.PerMinute-len(s.recent)))
	w.Header().Set("X-RateLimit-Reset", strconv.FormatInt(reset.Unix(), 10))
	w.Header().Set("Retry-After", strconv.Itoa(int(reset.Sub(now).Seconds())))
	if !admitted {
		s.throttled++
		refuse(w, http.StatusTooManyRequests, fmt.Sprintf("%d per 1 minute", s.PerMinute))
	}
	return admitted
}

func answer(w http.ResponseWriter, status int, body Object) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client may be gone
}

func refuse(w http.ResponseWriter, status int, message string) {
	answer(w, status, Object{"status": status, "message": message})
}

// Date spells a time as Python does.
func Date(at time.Time) string {
	return strings.Replace(at.UTC().Format("2006-01-02T15:04:05.000000+00:00"), ".000000", "", 1)
}
