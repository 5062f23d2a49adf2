package main

import (
	"net/http"
	"net/http/httputil"
	"path"
	"strings"
)

// proxy serves Docket's API and pages under the host's origin.
func (h *host) proxy() http.Handler {
	return &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(h.docket.url)
		r.SetXForwarded()
		// Docket's pages need their own cookies, and never see the host's.
		r.Out.Header.Del("Cookie")
		for _, cookie := range r.In.Cookies() {
			if cookie.Name != sessionCookie {
				r.Out.AddCookie(cookie)
			}
		}
		// Other calls pass as they are: those of guests, and of programs with their own token.
		// The host's token must never go without a user, or the caller would be the host.
		user := h.userOf(r.In)
		if user != "" && strings.HasPrefix(r.In.URL.Path, "/api/") && r.In.Header.Get("Authorization") == "" && intended(r.In) {
			h.docket.as(user).authorize(r.Out.Header)
		}
	}}
}

// intended is false for a change that another site, or a mere link, had the browser ask for.
func intended(r *http.Request) bool {
	// InvenioRDM's UI locks with a GET, so that counts as a change, which only a script may ask for.
	if verb := path.Base(r.URL.Path); verb == "lock" || verb == "unlock" {
		if kind := r.Header.Get("Sec-Fetch-Dest"); kind != "empty" && r.Method == http.MethodGet {
			return false
		}
		r = &http.Request{Method: http.MethodPost, Host: r.Host, URL: r.URL, Header: r.Header}
	}
	return new(http.CrossOriginProtection).Check(r) == nil
}
