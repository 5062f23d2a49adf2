package api

import (
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/signin"
)

func (s *Server) signInRoutes() {
	add(s, Route{Method: http.MethodPost, Path: "/api/sign-in-links", Summary: "Make a one-time link that signs a user in to the pages", Scope: auth.ScopeImpersonate, Status: http.StatusCreated, Idempotent: true, Strict: true},
		func(c *call, in signin.NewLink) (signin.Link, error) { return s.SignIn().Mint(c.ctx, in) })
}
