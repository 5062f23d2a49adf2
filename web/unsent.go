package web

import (
	"cmp"
	"crypto/subtle"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/secret"
)

var (
	errForeignForm = fault.Forbidden("This form is out of date, or came from another site. Go back, reload the page and try again.")
	// errStaleForm refuses a form that this browser got in another session.
	errStaleForm = fault.Forbidden("Nothing has been sent yet, because your session changed after you opened this page. Check what you typed, then send it again.")
	errUnsent    = fault.Forbidden("Your session has ended, so nothing has been sent. What you typed is kept on this page.")
)

// formToken ties a form to one browser and its session. Its second part names the browser alone.
func (v *visit) formToken() string {
	browser := v.cookie(formCookie)
	if browser == "" {
		browser = secret.Random()
		v.setCookie(formCookie, browser, 365*day)
	}
	return secret.Hash("form", browser, v.cookie(sessionCookie)) + "." + secret.Hash("browser", browser)
}

// checkForm refuses a POST unless one of Docket's pages made it, in this browser and this session.
func (v *visit) checkForm() error {
	r := v.c.Request()
	if !v.posted() || v.origins.Check(r) != nil {
		return errForeignForm
	}
	if v.cookie(formCookie) != "" {
		session, browser, _ := strings.Cut(v.field("csrf"), ".")
		wantSession, wantBrowser, _ := strings.Cut(v.formToken(), ".")
		if subtle.ConstantTimeCompare([]byte(session), []byte(wantSession)) == 1 {
			return nil
		} else if subtle.ConstantTimeCompare([]byte(browser), []byte(wantBrowser)) == 1 {
			return errStaleForm
		}
	}
	// A browser that has lost its cookies still says where the form came from, and that was just checked.
	if r.Header.Get("Origin") != "" {
		return errStaleForm
	}
	return errForeignForm
}

// unsentField is a value of a form that could not be carried out.
type unsentField struct {
	Name, Value string
	// Label is set if a person typed the value.
	Label string
}

var typedFields = map[string]string{"comment": mark("Comment"), "title": mark("Title"), "description": mark("Description")}

// unsent returns the fields of a form that failed, so that its page can keep them. It returns none
// of a form from elsewhere, whose author could otherwise have the user send it on.
func (v *visit) unsent() (fields []unsentField) {
	if errors.Is(v.checkForm(), errForeignForm) {
		return nil
	}
	form := v.c.Request().PostForm
	for _, name := range slices.Sorted(maps.Keys(form)) {
		for _, value := range form[name] {
			field := unsentField{Name: name, Value: value}
			if text := strings.TrimSpace(value); text != "" && (typedFields[name] != "" || strings.HasPrefix(name, "payload.") || strings.ContainsAny(text, " \n")) {
				field.Label = cmp.Or(v.t(typedFields[name]), v.fieldLabel(name))
			}
			if name == "title_shown" {
				field.Label = ""
			}
			if unchanged := strings.HasPrefix(name, "title") && form.Has("title_shown") && !v.retitling(); name != "csrf" && name != "token" && !unchanged {
				fields = append(fields, field)
			}
		}
	}
	return fields
}

// holdsWork reports whether a form has more in it than the press of a button.
func holdsWork(fields []unsentField) bool {
	return slices.ContainsFunc(fields, func(f unsentField) bool {
		return f.Value != "" && !slices.Contains([]string{"action", "do", "revision", "substance", "stamp", "reviewer_kind", "item"}, f.Name)
	})
}

// unsentPage keeps a form while its sender signs in again, in another tab. Docket stores nothing of it.
func (v *visit) unsentPage(problem *fault.Error, who audience) error {
	v.problem = problem
	return v.render("unsent", vars{"fields": v.unsent(), "signed_out": problem == errUnsent, "sign_in": v.signInPath(who)})
}
