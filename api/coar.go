package api

import (
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/models"
)

func (s *Server) coarRoutes() {
	s.coarInboxRoutes()
	s.oauthRoute()
	s.actorRoutes()
	s.coarMessageRoutes()
	s.endorsementRoutes()
}

func (s *Server) actorRoutes() {
	const scope, all, one = auth.ScopeAdmin, "/api/notify/actors", "/api/notify/actors/{id}"
	add(s, Route{Method: http.MethodPost, Path: all, Summary: "Register a COAR Notify service", Scope: scope, Status: http.StatusCreated, Idempotent: true, Strict: true},
		func(c *call, in coar.NewActor) (coar.ActorView, error) { return s.COAR.CreateActor(c.ctx, in) })
	add(s, Route{Method: http.MethodGet, Path: all, Summary: "List the registered services", Scope: scope, Query: pageParams},
		func(c *call, _ none) (List[coar.ActorView], error) {
			return listed(c, func(page models.Page) (models.List[coar.ActorView], error) { return s.COAR.Actors(c.ctx, page) })
		})
	add(s, Route{Method: http.MethodGet, Path: one, Summary: "Read a service", Scope: scope},
		func(c *call, _ none) (coar.ActorView, error) { return s.COAR.Actor(c.ctx, c.param("id")) })
	add(s, Route{Method: http.MethodPut, Path: one, Summary: "Replace a service's description", Scope: scope, Strict: true},
		func(c *call, in coar.NewActor) (coar.ActorView, error) {
			return s.COAR.UpdateActor(c.ctx, c.param("id"), in)
		})
	add(s, Route{Method: http.MethodDelete, Path: one, Summary: "Delete a service, revoke its tokens and cancel the requests to it", Scope: scope},
		func(c *call, _ none) (none, error) { return none{}, s.COAR.DeleteActor(c.ctx, c.param("id")) })
	add(s, Route{Method: http.MethodPost, Path: one + "/rotate-secret", Summary: "Replace a service's client secret", Scope: scope},
		func(c *call, _ none) (coar.ActorView, error) { return s.COAR.RotateSecret(c.ctx, c.param("id")) })
	add(s, Route{Method: http.MethodGet, Path: "/api/notify/services", Summary: "List the services that an owner can ask", Scope: auth.ScopeRequests},
		func(c *call, _ none) (List[coar.Askable], error) {
			names, err := s.COAR.Askable(c.ctx)
			return whole(c, names), err
		})
}

func (s *Server) coarMessageRoutes() {
	const scope, path = auth.ScopeAdmin, "/api/notify/messages"
	add(s, Route{Method: http.MethodGet, Path: path, Summary: "List received COAR Notify messages", Scope: scope, Query: []string{"status", "kind", "actor", "record", "request", "page", "size"}},
		func(c *call, _ none) (List[coar.MessageView], error) {
			q := models.MessageQuery{Status: c.text("status"), Kind: c.text("kind"), ActorID: c.text("actor"), RecordID: c.text("record"), RequestID: c.text("request")}
			return listed(c, func(page models.Page) (models.List[coar.MessageView], error) { return s.COAR.Messages(c.ctx, q, page) })
		})
	add(s, Route{Method: http.MethodGet, Path: path + "/{id}", Summary: "Read a message, and what became of it", Scope: scope},
		func(c *call, _ none) (coar.MessageView, error) { return s.COAR.Message(c.ctx, c.param("id")) })
	add(s, Route{Method: http.MethodPost, Path: path + "/{id}/retry", Summary: "Process a failed, ignored or refused message again", Scope: scope, Status: http.StatusAccepted},
		func(c *call, _ none) (accepted, error) {
			return accepted{c.param("id")}, s.COAR.Rerun(c.ctx, c.param("id"))
		})
}

type endorsementList struct {
	List[coar.EndorsementView]
	Counts []coar.ActorCount `json:"counts"`
}

func (s *Server) endorsementRoutes() {
	find := func(c *call, record string) (out endorsementList, err error) {
		out.List, err = listed(c, func(page models.Page) (list models.List[coar.EndorsementView], err error) {
			list, out.Counts, err = s.COAR.Endorsements(c.ctx, c.caller, coar.Search{Record: record, Actor: c.text("actor"), Type: c.text("type")}, page)
			return list, err
		})
		return out, err
	}
	query := []string{"actor", "type", "page", "size"}
	add(s, Route{Method: http.MethodGet, Path: "/api/records/{id}/endorsements", Summary: "List the reviews and endorsements of all versions of a record", Scope: auth.ScopeRequests, Query: query},
		func(c *call, _ none) (endorsementList, error) { return find(c, c.param("id")) })
	add(s, Route{Method: http.MethodGet, Path: "/api/endorsements", Summary: "Search reviews and endorsements", Scope: auth.ScopeRequests, Query: append([]string{"record"}, query...)},
		func(c *call, _ none) (endorsementList, error) { return find(c, c.text("record")) })
}
