package api

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/fault"
)

// oauthError is an error in the format of RFC 6749.
type oauthError struct {
	Error       string `json:"error"`
	Description string `json:"error_description"`
}

func oauthErrorOf(e *fault.Error) (string, any) {
	code := "invalid_request"
	if e.Status == http.StatusUnauthorized {
		code = "invalid_client"
	} else if e.Status == http.StatusTooManyRequests || e.Status >= http.StatusInternalServerError {
		code = "temporarily_unavailable"
	}
	return echo.MIMEApplicationJSON, oauthError{cmp.Or(e.Code, code), e.Message}
}

func (s *Server) oauthRoute() {
	add(s, Route{
		Method: http.MethodPost, Path: "/oauth/token", Summary: "Trade a service's client credentials for a token",
		Open: true, Consumes: echo.MIMEApplicationForm, Refusal: oauthErrorOf,
	}, func(c *call, body raw) (grant coar.Grant, err error) {
		form, err := url.ParseQuery(strings.TrimSpace(string(body)))
		if err != nil || form.Get("grant_type") == "" {
			return grant, fault.Invalid("Send a form with grant_type=client_credentials.")
		}
		if form.Get("grant_type") != "client_credentials" {
			return grant, &fault.Error{Status: http.StatusBadRequest, Code: "unsupported_grant_type", Message: "The only grant_type is client_credentials."}
		}
		if scope := strings.TrimSpace(form.Get("scope")); scope != "" && scope != auth.ScopeNotifyInbox {
			return grant, &fault.Error{Status: http.StatusBadRequest, Code: "invalid_scope", Message: "The only scope is notify:inbox."}
		}
		// Docket's ids and secrets hold nothing that form encoding would change.
		id, secret, basic := c.Request().BasicAuth()
		if !basic {
			id, secret = form.Get("client_id"), form.Get("client_secret")
		}
		if grant, err = s.COAR.Grant(c.ctx, id, secret); fault.Status(err) == http.StatusUnauthorized {
			c.Response().Header().Set("WWW-Authenticate", `Basic realm="Docket"`)
		}
		c.setHeader("Pragma", "no-cache")
		return grant, err
	})
}
