package api

import (
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/fault"
)

// What a page on another origin may send and read. X-Docket-User is not among
// them, since a token that can impersonate must never reach a browser.
const (
	corsMethods        = "GET, POST, PUT, PATCH, DELETE"
	corsRequestHeaders = "Authorization, Content-Type, Idempotency-Key, If-Match"
	corsAnswerHeaders  = "Content-Disposition, ETag, Idempotent-Replayed, Location, Retry-After, WWW-Authenticate"
)

// cors opens the API, but not the pages, to the configured origins. It allows no cookies.
func (s *Server) cors(next echo.HandlerFunc) echo.HandlerFunc {
	origins := s.Config.Host.CORSOrigins.List
	return func(c echo.Context) error {
		r, header := c.Request(), c.Response().Header()
		if !strings.HasPrefix(r.URL.Path, "/api/") && !strings.HasPrefix(r.URL.Path, "/v1/") {
			return next(c)
		}
		if len(origins) > 0 {
			header.Add(echo.HeaderVary, echo.HeaderOrigin)
		}
		origin := r.Header.Get(echo.HeaderOrigin)
		allowed := slices.Contains(origins, origin)
		if allowed {
			header.Set(echo.HeaderAccessControlAllowOrigin, origin)
			header.Set(echo.HeaderAccessControlExposeHeaders, corsAnswerHeaders)
		}
		if r.Method != http.MethodOptions || origin == "" || r.Header.Get(echo.HeaderAccessControlRequestMethod) == "" {
			return next(c)
		}
		if !allowed {
			return fault.Forbidden("The origin %.100q is not in DOCKET_CORS_ORIGINS.", origin)
		}
		header.Set(echo.HeaderAccessControlAllowMethods, corsMethods)
		header.Set(echo.HeaderAccessControlAllowHeaders, corsRequestHeaders)
		header.Set(echo.HeaderAccessControlMaxAge, "600")
		return c.NoContent(http.StatusNoContent)
	}
}
