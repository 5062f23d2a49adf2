// Package passtest is a stand-in for Eclipse PASS's pass-core: Elide 7's JSON:API behind Spring Security.
package passtest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
)

// The backend user's login.
const (
	User     = "backend"
	Password = "correct: hörse"
)

const mediaType = "application/vnd.api+json"

// Fields are an object's attributes and relationships. A relationship is an id, or a list of ids.
type Fields = map[string]any

// model has each type's attributes, and the types that its relationships lead to. A list's ends in [].
var model = map[string]struct {
	attributes    string
	relationships map[string]string
}{
	"submissionEvent": {"comment eventType link performedDate performerRole", map[string]string{"performedBy": "user", "submission": "submission"}},
	"submission": {
		"aggregatedDepositStatus metadata source submissionStatus submitted submittedDate submitterEmail submitterName version",
		map[string]string{"effectivePolicies": "policy[]", "grants": "grant[]", "preparers": "user[]", "publication": "publication", "repositories": "repository[]", "submitter": "user"},
	},
	"user": {"affiliation displayName email firstName lastName locatorIds middleName orcidId roles username", nil},
}

type key struct {
	typ string
	id  int
}

// Core serves objects until the test ends.
type Core struct {
	URL string

	t       testing.TB
	mu      sync.Mutex
	objects map[key]Fields
	trouble http.HandlerFunc
	calls   []string
}

// New returns an empty pass-core.
func New(t testing.TB) *Core {
	c := &Core{t: t, objects: map[key]Fields{}}
	server := httptest.NewServer(http.HandlerFunc(c.serve))
	t.Cleanup(server.Close)
	c.URL = server.URL
	return c
}

// Put stores an object. It fails the test for a field that pass-core does not have.
func (c *Core) Put(typ string, id int, fields Fields) {
	c.t.Helper()
	for name := range fields {
		if !slices.Contains(strings.Fields(model[typ].attributes), name) && model[typ].relationships[name] == "" {
			c.t.Fatalf("a %s has no field %s", typ, name)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.objects[key{typ, id}] = fields
}

// Fail has a handler answer in pass-core's place, as a proxy before it might. Nil ends that.
func (c *Core) Fail(trouble http.HandlerFunc) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.trouble = trouble
}

// Calls returns the method, path and query of each call so far.
func (c *Core) Calls() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.calls)
}

func (c *Core) serve(w http.ResponseWriter, r *http.Request) {
	c.mu.Lock()
	c.calls = append(c.calls, r.Method+" "+r.RequestURI)
	trouble := c.trouble
	c.mu.Unlock()
	user, password, _ := r.BasicAuth()
	path, isData := strings.CutPrefix(r.URL.Path, "/data/")
	switch accept := r.Header.Get("Accept"); {
	case trouble != nil:
		trouble(w, r)
	case r.Method != http.MethodGet: // it would need a CSRF token
		refuse(w, r, http.StatusForbidden)
	case user != User || password != Password:
		refuse(w, r, http.StatusUnauthorized)
	case !isData:
		refuse(w, r, http.StatusNotFound)
	case accept != "" && !strings.Contains(accept, mediaType) && !strings.Contains(accept, "*/*"):
		refuse(w, r, http.StatusNotAcceptable)
	default:
		status, document := c.read(path, r)
		answer(w, status, mediaType, document)
	}
}

// refuse answers as Spring does, before a call reaches Elide.
func refuse(w http.ResponseWriter, r *http.Request, status int) {
	answer(w, status, "application/json", Fields{"timestamp": "2027-01-02T03:04:05.000+00:00", "status": status, "error": http.StatusText(status), "path": r.URL.Path})
}

func answer(w http.ResponseWriter, status int, contentType string, document Fields) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(document) // the caller has gone
}

func elideError(status int, format string, args ...any) (int, Fields) {
	return status, Fields{"errors": []Fields{{"detail": fmt.Sprintf(format, args...)}}}
}

// Denied answers as Elide does when a user may not read an object.
func Denied(w http.ResponseWriter, _ *http.Request) {
	status, document := elideError(http.StatusForbidden, "ReadPermission Denied")
	answer(w, status, mediaType, document)
}

func (c *Core) read(path string, r *http.Request) (int, Fields) {
	c.mu.Lock()
	defer c.mu.Unlock()
	typ, given, one := strings.Cut(path, "/")
	if _, known := model[typ]; !known {
		return elideError(http.StatusNotFound, "Unknown collection %s", typ)
	}
	for name := range r.URL.Query() {
		if name != "include" && name != "page[limit]" {
			return elideError(http.StatusBadRequest, "Found undefined keys in request: %s", name)
		}
	}
	if !one {
		return http.StatusOK, Fields{"data": c.list(typ, r.URL.Query().Get("page[limit]"))}
	}
	id, err := strconv.Atoi(given)
	if err != nil {
		return elideError(http.StatusBadRequest, "Invalid value: %s", given)
	}
	var included []Fields
	for name := range strings.FieldsFuncSeq(r.URL.Query().Get("include"), func(r rune) bool { return r == ',' }) {
		if model[typ].relationships[name] == "" {
			return elideError(http.StatusBadRequest, "Invalid value: %s does not contain the field %s", typ, name)
		}
		for _, related := range c.related(key{typ, id}, name) {
			if resource := c.resource(related); !slices.ContainsFunc(included, func(f Fields) bool { return f["id"] == resource["id"] && f["type"] == resource["type"] }) {
				included = append(included, resource)
			}
		}
	}
	if c.objects[key{typ, id}] == nil {
		return elideError(http.StatusNotFound, "Unknown identifier %d for %s", id, typ)
	}
	document := Fields{"data": c.resource(key{typ, id})}
	if included != nil {
		document["included"] = included
	}
	return http.StatusOK, document
}

func (c *Core) list(typ, limit string) []Fields {
	most, err := strconv.Atoi(limit)
	list := []Fields{}
	for k := range c.objects {
		if k.typ == typ && (err != nil || len(list) < most) {
			list = append(list, c.resource(k))
		}
	}
	return list
}

func (c *Core) related(k key, name string) (keys []key) {
	ids, _ := c.objects[k][name].([]int)
	if id, one := c.objects[k][name].(int); one {
		ids = []int{id}
	}
	for _, id := range ids {
		keys = append(keys, key{strings.TrimSuffix(model[k.typ].relationships[name], "[]"), id})
	}
	return keys
}

// resource writes every field, null or not, and ids as strings.
func (c *Core) resource(k key) Fields {
	self := fmt.Sprintf("%s/data/%s/%d", c.URL, k.typ, k.id)
	attributes, relationships := Fields{}, Fields{}
	for name := range strings.FieldsSeq(model[k.typ].attributes) {
		attributes[name] = c.objects[k][name]
	}
	for name, to := range model[k.typ].relationships {
		identifiers := []Fields{}
		for _, related := range c.related(k, name) {
			identifiers = append(identifiers, Fields{"type": related.typ, "id": strconv.Itoa(related.id)})
		}
		var data any
		if strings.HasSuffix(to, "[]") {
			data = identifiers
		} else if len(identifiers) > 0 {
			data = identifiers[0]
		}
		relationships[name] = Fields{"links": Fields{"self": self + "/relationships/" + name, "related": self + "/" + name}, "data": data}
	}
	resource := Fields{"type": k.typ, "id": strconv.Itoa(k.id), "attributes": attributes, "links": Fields{"self": self}}
	if len(relationships) > 0 {
		resource["relationships"] = relationships
	}
	return resource
}
