// Package web serves Docket's pages, over the same services as the API.
package web

import (
	"embed"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/flosch/pongo2/v6"
	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/httpkit"
	"github.com/docket-project/docket/internal/secret"
)

//go:embed templates/* static/*
var files embed.FS

// site holds what all pages share.
type site struct {
	*app.App
	router  *echo.Echo
	limiter *httpkit.Limiter
	pages   map[string]*pongo2.Template
	// root is the path under which a proxy serves Docket, or "".
	root    string
	secure  bool
	origins *http.CrossOriginProtection
	// version changes with the style sheet, so that browsers may keep it.
	version string
}

// audience is who may open a page.
type audience int

const (
	anyone audience = iota
	// mailClients post without a cookie. The link's own token is their proof.
	mailClients
	// guests are admitted by their link's token, as is anyone who has signed in.
	guests
	members
	users
	operators
)

type handler func(*visit) error

// Register adds the pages to a router.
func Register(router *echo.Echo, services *app.App) error {
	public, err := url.Parse(services.Config.PublicURL)
	if err != nil {
		return err
	}
	s := &site{
		App: services, router: router, limiter: httpkit.NewLimiter(services.Config.RateLimit),
		root: strings.TrimSuffix(public.EscapedPath(), "/"), secure: public.Scheme == "https", origins: http.NewCrossOriginProtection(),
	}
	if public.Host != "" {
		if err := s.origins.AddTrustedOrigin(public.Scheme + "://" + public.Host); err != nil {
			return err
		}
	}
	if s.pages, err = loadPages(); err != nil {
		return err
	}
	for name, mediaType := range map[string]string{"docket.css": "text/css; charset=utf-8", "icon.svg": "image/svg+xml"} {
		data, err := files.ReadFile("static/" + name)
		if err != nil {
			return err
		}
		if name == "docket.css" {
			data = append(data, queueStyles...)
			s.version = secret.Hash(string(data))[:10]
		}
		s.router.GET("/static/"+name, func(c echo.Context) error {
			c.Response().Header().Set("Cache-Control", "public, max-age=86400")
			return c.Blob(http.StatusOK, mediaType, data)
		}, httpkit.CheckedQuery)
	}
	s.signInPages()
	s.requestPages()
	s.queuePages()
	s.filePages()
	s.personalPages()
	s.adminPages()
	s.inboundPages()
	s.invenioPaths()

	asJSON := s.router.HTTPErrorHandler
	s.router.HTTPErrorHandler = func(err error, c echo.Context) {
		r := c.Request()
		if !errors.Is(err, echo.ErrNotFound) || !strings.Contains(r.Header.Get("Accept"), "text/html") || strings.HasPrefix(r.URL.Path, "/api/") || strings.HasPrefix(r.URL.Path, "/v1/") {
			asJSON(err, c)
			return
		}
		missing := func(*visit) error { return fault.NotFound("There is no page at this address.") }
		if err := s.serve(mailClients, missing, nil)(c); err != nil {
			asJSON(err, c)
		}
	}
	return nil
}

func (s *site) get(path string, who audience, show handler) {
	s.router.Match([]string{http.MethodGet, http.MethodHead}, path, s.serve(who, show, nil))
}

// post adds a form's target. If that refuses, again shows the form with the reason and what was typed.
func (s *site) post(path string, who audience, act, again handler) {
	s.router.POST(path, s.serve(who, func(v *visit) error {
		err := act(v)
		if refusal, ok := errors.AsType[*fault.Error](err); ok && again != nil {
			v.problem = refusal
			return again(v)
		}
		return err
	}, again))
}

// follow leads a link to the comment that it names.
//
//go:embed static/follow.js
var follow string

var policy = "default-src 'none'; script-src " + scriptSource(follow) + " " + scriptSource(queueScript) + " " + scriptSource(zoneScript) +
	"; style-src 'self'; img-src 'self' data:; frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// serve admits a visitor, and turns an error into a page. again, if any, shows a form that was sent in vain.
func (s *site) serve(who audience, handle, again handler) echo.HandlerFunc {
	return func(c echo.Context) error {
		header := c.Response().Header()
		header.Set("Content-Security-Policy", policy)
		// A URL may hold a token. With no-referrer, browsers would hide a form's Origin too.
		header.Set("Referrer-Policy", "strict-origin")
		header.Set("Cache-Control", "no-store")
		header.Set("X-Robots-Tag", "noindex")
		v := &visit{site: s, c: c, ctx: c.Request().Context(), upload: httpkit.Upload{Call: c, Caller: "pages"}}
		defer v.upload.Close()
		err := v.admit(who)
		if err != nil {
			v.skipFiles()
		}
		switch {
		case errors.Is(err, errSignedOut) && holdsWork(v.unsent()):
			return v.unsentPage(errUnsent, who)
		case errors.Is(err, errSignedOut):
			return v.goTo(v.signInPath(who))
		case errors.Is(err, errStaleForm) && again == nil:
			return v.unsentPage(errStaleForm, who)
		case errors.Is(err, errStaleForm):
			v.problem = errStaleForm
			err = again(v)
		case err == nil:
			err = handle(v)
		}
		if err == nil || c.Response().Committed {
			return err
		}
		v.problem = httpkit.Refusal(c, err)
		return v.render("error", vars{"heading": v.headingOf(v.problem.Status), "fields": v.unsent(), "sign_in": v.signInPath(who)})
	}
}
