package main

import (
	"cmp"
	"crypto/rand"
	"net/http"
	"net/url"
	"slices"
)

// Over HTTPS, the cookie of Docket's pages is __Host-docket_session.
const sessionCookie, docketCookie = "host_session", "docket_session"

// userOf returns the id of who is signed in to the host, or "".
func (h *host) userOf(r *http.Request) string {
	cookie, err := r.Cookie(sessionCookie)
	if err != nil {
		return ""
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.sessions[cookie.Value]
}

// login stands in for the repository's real sign-in.
func (h *host) login(w http.ResponseWriter, r *http.Request) {
	id, session, next := r.FormValue("user"), rand.Text(), "/"
	if !slices.ContainsFunc(users, func(u user) bool { return u.ID == id }) {
		http.Error(w, "There is no such user.", http.StatusBadRequest)
		return
	}
	h.mu.Lock()
	h.sessions[session] = id
	h.mu.Unlock()
	http.SetCookie(w, &http.Cookie{Name: sessionCookie, Value: session, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode})
	http.SetCookie(w, &http.Cookie{Name: docketCookie, Path: "/", MaxAge: -1}) // it may be another user's
	if page := r.FormValue("next"); page != "" {
		next = "/sign-in?next=" + url.QueryEscape(page)
	}
	http.Redirect(w, r, next, http.StatusSeeOther)
}

// logout signs the browser out of Docket's pages too.
func (h *host) logout(w http.ResponseWriter, r *http.Request) {
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		h.mu.Lock()
		delete(h.sessions, cookie.Value)
		h.mu.Unlock()
	}
	for _, name := range []string{sessionCookie, docketCookie} {
		http.SetCookie(w, &http.Cookie{Name: name, Path: "/", MaxAge: -1})
	}
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

// handOver takes the place of Docket's sign-in page, so a link in a mail leads through the host's sign-in too.
func (h *host) handOver(w http.ResponseWriter, r *http.Request) {
	user, next := h.userOf(r), cmp.Or(r.FormValue("next"), "/requests")
	if user == "" {
		http.Redirect(w, r, "/login?next="+url.QueryEscape(next), http.StatusSeeOther)
		return
	}
	var link struct{ URL string }
	if err := h.docket.call(r.Context(), http.MethodPost, "/api/sign-in-links", object{"user": user, "next": next}, &link); err != nil {
		fail(w, err)
		return
	}
	http.Redirect(w, r, link.URL, http.StatusSeeOther)
}
