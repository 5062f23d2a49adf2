package api

import (
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/hook"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

const requestPath = "/api/requests/{id}"

// onRequest declares a route of one request, which its guest may use too.
func onRequest(method, suffix, summary string, query ...string) Route {
	return Route{Method: method, Path: requestPath + suffix, Summary: summary, Scope: auth.ScopeRequests, Guests: true, Query: query}
}

type actionBody struct {
	Payload strictComment `json:"payload,omitzero"`
}

func (b *actionBody) UnmarshalJSON(data []byte) error { return (*commentBody)(b).UnmarshalJSON(data) }

type redemption struct {
	Token string `json:"token"`
}

// withRequest answers with the request that an operation returns.
func withRequest[In any](s *Server, operation func(*call, request.Identity, request.Target, In) (*models.Request, error)) func(*call, In) (request.View, error) {
	return func(c *call, in In) (request.View, error) {
		target, expand := request.Target{ID: c.param("id"), Revision: c.revision()}, c.flag("expand")
		who, err := c.who()
		if err != nil {
			return request.View{}, err
		}
		r, err := operation(c, who, target, in)
		if err != nil {
			return request.View{}, err
		}
		c.tag(r.Revision)
		view, err := s.Requests.Show(c.ctx, who, r, expand)
		s.Requests.Spell(&view)
		return view, err
	}
}

// silently runs an operation on a request, and answers with no content.
func silently(operation func(*call, request.Identity, int) error) func(*call, none) (none, error) {
	return func(c *call, _ none) (none, error) {
		revision := c.revision()
		who, err := c.who()
		if err != nil {
			return none{}, err
		}
		return none{}, operation(c, who, revision)
	}
}

func (s *Server) requestRoutes() {
	requests := s.Requests
	add(s, Route{Method: http.MethodPost, Path: "/api/requests", Summary: "Make a request", Scope: auth.ScopeRequests, Query: []string{"expand"}, Status: http.StatusCreated, Idempotent: true, Strict: true},
		withRequest(s, func(c *call, who request.Identity, _ request.Target, in request.New) (*models.Request, error) {
			r, err := requests.Create(c.ctx, who, in)
			if err == nil {
				c.setHeader("Location", s.Links.API("/requests/"+r.ID))
			}
			return r, err
		}))
	add(s, onRequest(http.MethodGet, "", "Read a request", "expand"),
		withRequest(s, func(c *call, who request.Identity, target request.Target, _ none) (*models.Request, error) {
			return requests.Get(c.ctx, who, target.ID)
		}))
	add(s, onRequest(http.MethodPut, "", "Change the given fields of a request", "expand"),
		withRequest(s, func(c *call, who request.Identity, target request.Target, patch request.Patch) (*models.Request, error) {
			return requests.Update(c.ctx, who, target, patch)
		}))
	add(s, onRequest(http.MethodDelete, "", "Delete a draft"), silently(func(c *call, who request.Identity, revision int) error {
		_, err := requests.Act(c.ctx, who, request.Target{ID: c.param("id"), Revision: revision}, request.Delete, nil)
		return err
	}))
	act := onRequest(http.MethodPost, "/actions/{name}", "Take an action, with or without a comment", "expand")
	act.OptionalBody = true
	add(s, act, withRequest(s, func(c *call, who request.Identity, target request.Target, in actionBody) (*models.Request, error) {
		comment := &in.Payload.Comment
		if comment.Content == "" && len(comment.Files) == 0 {
			comment = nil // none, or an empty comment box
		}
		return requests.Act(c.ctx, who, target, c.param("name"), comment)
	}))
	// InvenioRDM's UI locks with a GET. Only a token authorises it, so no link or scanner can.
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		for _, verb := range []string{"lock", "unlock"} {
			route := onRequest(method, "/"+verb, request.Label(verb)+" the conversation")
			route.Guests = method == http.MethodPost
			add(s, route, silently(func(c *call, who request.Identity, _ int) error {
				return requests.SetLocked(c.ctx, who, c.param("id"), verb == "lock")
			}))
		}
	}
	add(s, Route{Method: http.MethodPost, Path: "/api/invitations/redeem", Summary: "Become the receiver in place of an invited address", Scope: auth.ScopeRequests, Query: []string{"expand"}},
		withRequest(s, func(c *call, _ request.Identity, _ request.Target, in redemption) (*models.Request, error) {
			return requests.Redeem(c.ctx, c.caller, in.Token)
		}))
	s.typeRoutes()
}

func (s *Server) typeRoutes() {
	add(s, Route{Method: http.MethodGet, Path: "/api/request-types", Summary: "List the request types", Scope: auth.ScopeRequests},
		func(c *call, _ none) (List[*request.Type], error) { return whole(c, s.Requests.Types.Sorted()), nil })
	const scope, path = auth.ScopeAdmin, "/api/request-types/{type}/hooks"
	add(s, Route{Method: http.MethodPut, Path: path, Summary: "Register a type's check and effect hooks", Scope: scope, Strict: true, callbacks: hookCalls},
		func(c *call, in hook.Hooks) (hook.Hooks, error) { return s.Hooks.Put(c.ctx, c.param("type"), in) })
	add(s, Route{Method: http.MethodGet, Path: path, Summary: "Read a type's hooks", Scope: scope},
		func(c *call, _ none) (hook.Hooks, error) { return s.Hooks.Get(c.ctx, c.param("type")) })
	add(s, Route{Method: http.MethodDelete, Path: path, Summary: "Remove a type's hooks", Scope: scope},
		func(c *call, _ none) (none, error) { return none{}, s.Hooks.Delete(c.ctx, c.param("type")) })
}
