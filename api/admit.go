package api

import (
	"cmp"
	"strings"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/httpkit"
	"github.com/docket-project/docket/internal/link"
)

// anyScope is for routes that every caller may use.
const anyScope = "any"

// admit finds the caller, and checks their rate and scope.
func (s *Server) admit(c *call, r Route) (err error) {
	if r.Unlimited {
		return nil
	}
	if !r.Open {
		c.caller, err = s.callerOf(c, r)
	}
	if r.Open || err != nil {
		if limited := s.limiter.Take(c, "address "+httpkit.CallerAt(c.RealIP())); limited != nil {
			return limited
		}
		return err
	}
	if err := s.limiter.Take(c, c.caller.TokenID+" "+c.caller.Ref.String()); err != nil {
		return err
	}
	if r.Scope != anyScope && !c.caller.Has(r.Scope) {
		return fault.Forbidden("Permission denied: this needs a token with the scope %s.", r.Scope)
	}
	return nil
}

// bearer returns the call's bearer token, or "".
func (c *call) bearer() string {
	if scheme, token, _ := strings.Cut(c.Request().Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return ""
}

func (s *Server) callerOf(c *call, r Route) (auth.Caller, error) {
	if r.Guests && c.text(link.GuestParam) != "" {
		return s.Requests.Guest(c.ctx, c.text(link.GuestParam))
	}
	token := c.bearer()
	if r.Pushed {
		_, password, _ := c.Request().BasicAuth()
		if token = cmp.Or(c.text("token"), token, password); token == "" {
			c.Response().Header().Set("WWW-Authenticate", `Basic realm="Docket"`) // SNS sends its password only when asked
		}
	}
	if token == "" {
		return auth.Caller{}, fault.Unauthorized("Send a token, as the header Authorization: Bearer <token>.")
	}
	caller, err := s.Auth.Authenticate(c.ctx, token)
	// An empty header is refused: a host that lost its user must not act as the system.
	if user, given := c.Request().Header["X-Docket-User"]; given && err == nil {
		return s.Auth.Impersonate(c.ctx, caller, strings.TrimSpace(user[0]))
	}
	return caller, err
}
