package api

import (
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/models"
)

func (s *Server) tokenRoutes() {
	const scope = auth.ScopeAdmin
	add(s, Route{Method: http.MethodPost, Path: "/api/tokens", Summary: "Make a token", Scope: scope, Status: http.StatusCreated, Idempotent: true, Strict: true},
		func(c *call, in auth.NewToken) (auth.TokenView, error) { return s.Auth.CreateToken(c.ctx, in) })
	add(s, Route{Method: http.MethodPost, Path: "/api/user-tokens", Summary: "Make a short-lived token with which a host's page acts as its user", Scope: auth.ScopeImpersonate, Status: http.StatusCreated, Strict: true},
		func(c *call, in auth.NewUserToken) (auth.UserToken, error) {
			return s.Auth.MintUserToken(c.ctx, c.caller, in)
		})
	add(s, Route{Method: http.MethodGet, Path: "/api/tokens", Summary: "List tokens", Scope: scope, Query: pageParams},
		func(c *call, _ none) (List[auth.TokenView], error) {
			return listed(c, func(page models.Page) (models.List[auth.TokenView], error) { return s.Auth.Tokens(c.ctx, page) })
		})
	add(s, Route{Method: http.MethodDelete, Path: "/api/tokens/{id}", Summary: "Revoke a token", Scope: scope},
		func(c *call, _ none) (none, error) { return none{}, s.Auth.RevokeToken(c.ctx, c.param("id")) })
}
