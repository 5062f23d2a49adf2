package main

import (
	"cmp"
	_ "embed"
	"errors"
	"html/template"
	"log"
	"maps"
	"net/http"
	"slices"
)

//go:embed home.html
var homeSource string

var homePage = template.Must(template.New("home").Parse(homeSource))

func (h *host) allRecords() []record {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.SortedFunc(maps.Values(h.records), func(a, b record) int { return cmp.Compare(a.ID, b.ID) })
}

// home does not call Docket, so it works while Docket is down. Its script fills in the bell.
func (h *host) home(w http.ResponseWriter, r *http.Request) {
	user := h.userOf(r)
	records := slices.DeleteFunc(h.allRecords(), func(r record) bool { return r.State == "draft" && r.Owner != user })
	if err := homePage.Execute(w, object{"User": user, "Users": users, "Records": records, "Next": r.FormValue("next")}); err != nil {
		log.Print(err)
	}
}

// submit asks as the user, so Docket refuses a record that is not theirs.
func (h *host) submit(w http.ResponseWriter, r *http.Request) {
	user := h.userOf(r)
	if user == "" {
		http.Error(w, "Sign in first.", http.StatusUnauthorized)
		return
	}
	asked := object{"type": "community-submission", "receiver": object{"community": communityID}, "topic": object{"record": r.PathValue("id")}, "submit": true}
	var made struct{ ID string }
	if err := h.docket.as(user).call(r.Context(), http.MethodPost, "/api/requests", asked, &made); err != nil {
		fail(w, err)
		return
	}
	http.Redirect(w, r, "/sign-in?next=/requests/"+made.ID, http.StatusSeeOther)
}

func fail(w http.ResponseWriter, err error) {
	if refused, ok := errors.AsType[*refusal](err); ok {
		http.Error(w, refused.Message, refused.Status)
		return
	}
	log.Print(err)
	http.Error(w, "Docket does not answer. Try again later.", http.StatusBadGateway)
}
