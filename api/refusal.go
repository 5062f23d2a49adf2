package api

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/httpkit"
	"github.com/docket-project/docket/internal/input"
)

// Refusal returns what a caller may be told of an error. One that is Docket's own is logged, and hidden.
func Refusal(c echo.Context, err error) *fault.Error { return httpkit.Refusal(c, err) }

func (s *Server) refuse(c echo.Context, r Route, err error) {
	refusal := Refusal(c, err)
	if c.Response().Committed {
		return
	}
	if header := c.Response().Header(); refusal.Status == http.StatusUnauthorized && header.Get("WWW-Authenticate") == "" {
		header.Set("WWW-Authenticate", "Bearer")
	}
	mediaType, body := echo.MIMEApplicationJSON, any(refusal)
	if r.Refusal != nil {
		mediaType, body = r.Refusal(refusal)
	}
	_ = c.Blob(refusal.Status, mediaType, []byte(input.Encode(body)+"\n")) // the caller has gone
}
