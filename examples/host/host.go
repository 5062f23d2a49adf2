package main

import (
	"net/http"
	"net/url"
	"sync"
)

type user struct{ ID, Name, Email string }

type record struct {
	ID, Title, Owner, Licence string
	// State is draft until a community accepts it, and then published.
	State       string
	Communities []string
}

// The one community. Cleo curates it.
const communityID, curatorID = "climate", "102"

var users = []user{{"101", "Ada", "ada@example.org"}, {curatorID, "Cleo", "cleo@example.org"}}

// host is the repository. A real one has a database in place of its maps.
type host struct {
	origin     string
	docket     client
	hookSecret string

	mu      sync.Mutex
	records map[string]record
	// sessions maps a cookie to a user's id.
	sessions map[string]string
}

func newHost(origin string, docket *url.URL) *host {
	return &host{origin: origin, docket: client{url: docket}, sessions: map[string]string{}, records: map[string]record{
		"glaciers": {ID: "glaciers", Title: "Glaciers of the Alps", Owner: "101", Licence: "CC-BY-4.0", State: "draft"},
		"rainfall": {ID: "rainfall", Title: "Rainfall since 1900", Owner: "101", State: "draft"},
	}}
}

func (h *host) record(id string) (record, bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	r, found := h.records[id]
	return r, found
}

func (h *host) routes() http.Handler {
	mux, forms := http.NewServeMux(), http.NewCrossOriginProtection()
	mux.HandleFunc("GET /{$}", h.home)
	mux.HandleFunc("GET /login", h.home)
	mux.Handle("POST /login", forms.Handler(http.HandlerFunc(h.login)))
	mux.Handle("POST /logout", forms.Handler(http.HandlerFunc(h.logout)))
	mux.Handle("POST /records/{id}/submit", forms.Handler(http.HandlerFunc(h.submit)))
	mux.HandleFunc("GET /sign-in", h.handOver)
	mux.Handle("POST /hooks/check", h.hook(h.check))
	mux.Handle("POST /hooks/effect", h.hook(h.effect))
	// Operators reach these at Docket's own address.
	for _, private := range []string{"/admin", "/admin/", "/metrics", "/metrics/", "/debug/"} {
		mux.Handle(private, http.NotFoundHandler())
	}
	mux.Handle("/", h.proxy())
	return mux
}
