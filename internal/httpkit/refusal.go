// Package httpkit holds what the API and the pages share: refusals, the client's address,
// the rate limit and the memory for bodies.
package httpkit

import (
	"context"
	"errors"
	"log/slog"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
)

// Refusal returns what a caller may be told of an error. One that is Docket's own is logged, and hidden.
func Refusal(c echo.Context, err error) *fault.Error {
	if refusal, ok := errors.AsType[*fault.Error](err); ok {
		return refusal
	}
	if routing, ok := errors.AsType[*echo.HTTPError](err); ok {
		return fault.New(routing.Code, "%s. /api/openapi.json lists the routes.", http.StatusText(routing.Code))
	}
	switch {
	case c.Request().Context().Err() != nil && errors.Is(err, context.Canceled):
		return fault.New(http.StatusRequestTimeout, "The call was abandoned.")
	case models.Unavailable(err):
		slog.Warn("The database is unavailable", "route", c.Path(), "error", err)
		c.Response().Header().Set("Retry-After", "1")
		return fault.New(http.StatusServiceUnavailable, "The database is unavailable. Try again, with the same Idempotency-Key if you sent one.")
	}
	slog.Error("A call failed", "method", c.Request().Method, "route", c.Path(), "error", err)
	return fault.New(http.StatusInternalServerError, "Something went wrong in Docket. Its log says what.")
}
