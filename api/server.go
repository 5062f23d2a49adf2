// Package api serves Docket's REST API. It holds no SQL and no business rules.
package api

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/pprof"
	"runtime/debug"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/httpkit"
)

// Server holds the routes.
type Server struct {
	*app.App
	Echo *echo.Echo

	routes  []Route
	limiter *httpkit.Limiter
}

// NewProbes returns a server with only health and metrics, as a worker has.
// temporal reports whether Temporal answers.
func NewProbes(a *app.App, temporal func(context.Context) error) *Server {
	s := &Server{App: a, Echo: echo.New(), limiter: httpkit.NewLimiter(a.Config.RateLimit)}
	e := s.Echo
	e.HTTPErrorHandler = func(err error, c echo.Context) { s.refuse(c, Route{}, err) }
	e.IPExtractor = httpkit.ClientAddress(a.Config.TrustedProxies.Prefixes)
	e.Pre(trimSlash)
	e.Use(s.observe)
	s.probeRoutes(temporal)
	return s
}

// New returns a server with the whole API.
func New(a *app.App, temporal func(context.Context) error) *Server {
	s := NewProbes(a, temporal)
	s.Echo.Use(s.cors)
	s.tokenRoutes()
	s.directoryRoutes()
	s.requestRoutes()
	s.viewRoutes()
	s.figureRoutes()
	s.deskRoutes()
	s.commentRoutes()
	s.fileRoutes()
	s.notificationRoutes()
	s.preferenceRoutes()
	s.subscriptionRoutes()
	s.eventRoutes()
	s.coarRoutes()
	s.inboundRoutes()
	s.suppressionRoutes()
	s.signInRoutes()
	s.openAPIRoute()
	s.swaggerRoute()
	return s
}

// Routes lists every route of the API.
func (s *Server) Routes() []Route { return s.routes }

// Limit applies the rate limit to a caller whom another part of Docket has identified.
func (s *Server) Limit(c echo.Context, caller string) error { return s.limiter.Take(c, caller) }

// trimSlash lets clients write /api/requests/ as InvenioRDM does.
func trimSlash(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if u := c.Request().URL; len(u.Path) > 1 && !strings.HasPrefix(u.Path, "/debug/") {
			u.Path, u.RawPath = strings.TrimSuffix(u.Path, "/"), strings.TrimSuffix(u.RawPath, "/")
		}
		return next(c)
	}
}

// observe times and logs each call by its route's pattern: a URL may hold a token or an address.
func (s *Server) observe(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) (err error) {
		began := time.Now()
		c.Response().Header().Set("X-Content-Type-Options", "nosniff")
		defer func() {
			if problem := recover(); problem != nil {
				err = fmt.Errorf("panic: %v\n%s", problem, debug.Stack())
			}
			method, route := c.Request().Method, c.Path()
			if errors.Is(err, echo.ErrNotFound) || errors.Is(err, echo.ErrMethodNotAllowed) || strings.HasSuffix(route, "*") {
				method, route = "other", "other"
			}
			if err != nil {
				c.Error(err)
				err = nil
			}
			took := time.Since(began)
			s.Metrics.TimeCall(method, route, c.Response().Status, took)
			slog.Debug("Call", "method", method, "route", route, "status", c.Response().Status, "took", took)
		}()
		return next(c)
	}
}

type health struct {
	Status string `json:"status"`
}

func (s *Server) probeRoutes(temporal func(context.Context) error) {
	add(s, Route{Method: http.MethodGet, Path: "/healthz", Summary: "Says that the process lives", Open: true, Unlimited: true},
		func(*call, none) (health, error) { return health{"ok"}, nil })
	add(s, Route{Method: http.MethodGet, Path: "/readyz", Summary: "Says whether the database and Temporal answer", Open: true, Unlimited: true},
		func(c *call, _ none) (health, error) {
			ctx, cancel := context.WithTimeout(c.ctx, 2*time.Second)
			defer cancel()
			if s.Monitor().Ping(ctx) != nil {
				return health{}, fault.New(http.StatusServiceUnavailable, "The database does not answer.")
			}
			if temporal(ctx) != nil {
				return health{}, fault.New(http.StatusServiceUnavailable, "Temporal does not answer. The API still works; deliveries wait.")
			}
			return health{"ok"}, nil
		})
	s.Echo.GET("/metrics", echo.WrapHandler(s.Metrics.Handler()), httpkit.CheckedQuery)
	if s.Config.Profile {
		s.Echo.GET("/debug/pprof/:name", s.serve(Route{Scope: auth.ScopeAdmin}, func(c *call) (*reply, error) {
			handler := pprof.Handler(c.Param("name"))
			if c.Param("name") == "profile" {
				handler = http.HandlerFunc(pprof.Profile)
			}
			handler.ServeHTTP(c.Response(), c.Request())
			return nil, nil
		}))
	}
}
