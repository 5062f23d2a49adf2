package web

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/httpkit"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/render"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/signin"
	"github.com/docket-project/docket/notify"
)

const (
	sessionCookie = "docket_session"
	formCookie    = "docket_form"
	flowCookie    = "docket_oidc"
	maxForm       = 2 << 20
)

var errSignedOut = errors.New("signed out")

// visit is one call from a browser.
type visit struct {
	*site
	c      echo.Context
	ctx    context.Context
	caller auth.Caller
	upload httpkit.Upload
	// parts is set for a form with files.
	parts *parts
	// pass is the query that keeps a guest admitted, or "".
	pass    string
	problem *fault.Error
	// user and chosenLocale keep what account and locale have found.
	user         notify.Object
	chosenLocale *render.Locale
}

func (v *visit) admit(who audience) (err error) {
	if err := v.limiter.Take(v.c, "pages "+httpkit.CallerAt(v.c.RealIP())); err != nil {
		return err
	}
	if err := v.readForm(); err != nil {
		return err
	}
	if cookie := v.cookie(sessionCookie); cookie != "" {
		if v.caller, err = v.SignIn().Caller(v.ctx, cookie); err != nil {
			return err
		}
	}
	if token := v.c.QueryParam(link.GuestParam); who == guests && token != "" {
		if v.caller, err = v.Requests.Guest(v.ctx, token); err != nil {
			return err
		}
		v.pass = "?" + link.GuestParam + "=" + url.QueryEscape(token)
	}
	switch {
	case who >= guests && v.caller.Ref.IsZero():
		return errSignedOut
	case who == users && !v.caller.IsUser():
		return fault.Forbidden("This page is for a person's account, and you are signed in as the operator.")
	case who == operators && !v.caller.Has(auth.ScopeAdmin):
		return fault.Forbidden("This page is for operators. Sign in with the admin token.")
	case v.posted() && who != mailClients:
		return v.checkForm()
	}
	return nil
}

// readForm refuses text that a database would.
func (v *visit) readForm() error {
	if err := httpkit.CheckQuery(v.c); err != nil {
		return err
	}
	if v.takesFiles() {
		return v.beginParts()
	}
	r := v.c.Request()
	body, err := v.upload.Read(maxForm)
	if fault.Status(err) == http.StatusTooManyRequests {
		return err
	}
	if r.Body = io.NopCloser(bytes.NewReader(body)); err != nil || r.ParseForm() != nil {
		return fault.Invalid("The form or address cannot be read: it is malformed, or larger than 2 MiB.")
	}
	texts := []string{r.URL.Path}
	for name, values := range r.Form {
		texts = append(append(texts, name), values...)
	}
	for _, text := range texts {
		if !input.IsText(text) {
			r.Form = url.Values{}
			return fault.Invalid("The form or address holds bytes that are not text.")
		}
	}
	return nil
}

func (v *visit) posted() bool { return v.c.Request().Method == http.MethodPost }

// field returns a value of the form or the query.
func (v *visit) field(name string) string { return strings.TrimSpace(v.c.Request().Form.Get(name)) }

func (v *visit) id() string { return v.c.Param("id") }

func (v *visit) who() (request.Identity, error) { return v.Requests.Identify(v.ctx, v.caller) }

// cookieName, over HTTPS, has the prefix that keeps a sibling domain from setting it.
func (v *visit) cookieName(name string) string {
	if v.secure {
		return "__Host-" + name
	}
	return name
}

func (v *visit) cookie(name string) string {
	if cookie, err := v.c.Cookie(v.cookieName(name)); err == nil {
		return cookie.Value
	}
	return ""
}

// setCookie removes the cookie if its term is negative.
func (v *visit) setCookie(name, value string, term time.Duration) {
	v.c.SetCookie(&http.Cookie{Name: v.cookieName(name), Value: value, Path: "/", MaxAge: int(term.Seconds()), HttpOnly: true, Secure: v.secure, SameSite: http.SameSiteLaxMode})
}

// goTo leads to one of Docket's pages, and never elsewhere.
func (v *visit) goTo(path string) error {
	if !signin.Local(path) {
		path = "/"
	}
	return v.c.Redirect(http.StatusSeeOther, v.root+path)
}

// finish leads to a page with one of the [notices], unless the work failed.
func (v *visit) finish(err error, path, notice string) error {
	if err != nil {
		return err
	}
	return v.goTo(withQuery(path, "done="+notice))
}

func withQuery(path, query string) string {
	if strings.Contains(path, "?") {
		return path + "&" + query
	}
	return path + "?" + query
}

// signInPath leads back to this page afterwards, if it is one that needs a session.
func (v *visit) signInPath(who audience) string {
	if next := v.c.Request().URL.RequestURI(); who >= guests && v.c.QueryParam(link.GuestParam) == "" && next != "/" {
		return "/sign-in?next=" + url.QueryEscape(next)
	}
	return "/sign-in"
}
