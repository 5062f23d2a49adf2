package inveniotest

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/notify"
)

var founded = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

// AddUser adds a user, with details that only an administrator sees.
func (s *Site) AddUser(id, name string, groups ...string) {
	s.Groups[id] = groups
	s.Entities["/users/"+id] = Object{
		"id": id, "username": "user" + id, "email": "user" + id + "@example.org", "profile": Object{"full_name": name, "affiliations": ""},
		"active": true, "blocked_at": nil, "last_login_ip": "192.0.2.7", "login_count": 3,
		"preferences": Object{"visibility": "restricted", "email_visibility": "restricted", "locale": "en", "timezone": "Europe/Zurich"},
	}
}

// AddCommunity adds a public community.
func (s *Site) AddCommunity(id, title string, members ...Member) {
	s.Members[id] = members
	s.Entities["/communities/"+id] = Object{
		"id": id, "slug": strings.ToLower(title), "metadata": Object{"title": title}, "access": Object{"visibility": "public"},
		"deletion_status": Object{"is_deleted": false, "status": "P"},
	}
}

// AddRecord adds a record that has a secret link, or only its draft.
func (s *Site) AddRecord(id, title, owner, access string, published bool, communities ...string) {
	record, path := Object{
		"id": id, "metadata": Object{"title": title}, "access": Object{"record": access, "files": access}, "pids": Object{},
		"links": Object{"self_html": s.Links + "/records/" + id},
		"parent": Object{
			"id": "of-" + id, "communities": Object{"ids": communities},
			"access": Object{"owned_by": Object{"user": owner}, "links": []Object{{"token": "a-secret-link"}}},
		},
	}, "/records/"+id+"/draft"
	if published {
		record["pids"], path = Object{"doi": Object{"identifier": "10.5555/" + id}}, "/records/"+id
	}
	s.Entities[path] = record
}

func (s *Site) sendEntity(w http.ResponseWriter, r *http.Request) {
	path := strings.TrimPrefix(r.URL.Path, "/api")
	switch entity, known := s.Entities[path]; {
	case entity != nil:
		answer(w, http.StatusOK, entity)
	case strings.HasPrefix(path, "/users/") || strings.HasPrefix(path, "/groups/"):
		refuse(w, http.StatusForbidden, "Permission denied.")
	case known:
		refuse(w, http.StatusGone, "Record deleted")
	default:
		refuse(w, http.StatusNotFound, "The persistent identifier is not registered.")
	}
}

func (s *Site) groupsOf(user string) []Object {
	groups := []Object{}
	for _, id := range s.Groups[user] {
		groups = append(groups, Object{"id": id, "name": s.Entities["/groups/"+id]["name"]})
	}
	return groups
}

func (s *Site) listUsers(w http.ResponseWriter, r *http.Request) {
	q := r.URL.Query().Get("q")
	var documents []document
	for path, user := range s.Entities {
		id, isUser := strings.CutPrefix(path, "/users/")
		matches := slices.ContainsFunc(s.groupsOf(id), func(g Object) bool { return q == fmt.Sprintf("roles:%q", g["name"]) })
		if s.Older { // a field that is not allowed makes the query a search for names
			matches = strings.Contains(strings.ToLower(q), strings.ToLower(notify.Text(user, "profile.full_name")))
		}
		if isUser && user != nil && (q == "" || matches) {
			documents = append(documents, document{id, founded, func() Object { return user }})
		}
	}
	s.list(w, r, documents, "", "newest")
}

func (s *Site) listGroups(w http.ResponseWriter, r *http.Request) {
	if s.Older {
		refuse(w, http.StatusNotFound, "The requested URL was not found on the server.")
		return
	}
	answer(w, http.StatusOK, Object{"groups": s.groupsOf(r.PathValue("id"))})
}

func (s *Site) listMembers(w http.ResponseWriter, r *http.Request) {
	community := notify.NewRef(notify.KindCommunity, r.PathValue("id"))
	requestType, pending := map[string]string{"invitations": "community-invitation", "membership-requests": "community-membership-request"}[r.PathValue("list")]
	if s.Entities["/communities/"+community.ID] == nil || !pending && r.PathValue("list") != "members" {
		refuse(w, http.StatusNotFound, "Not found.")
		return
	}
	var documents []document
	for i, m := range s.Members[community.ID] {
		if id := "member-" + m.Ref.String(); !pending {
			documents = append(documents, document{id, founded.Add(time.Duration(i) * time.Second), func() Object {
				return Object{"id": id, "role": m.Role, "visible": false, "member": Object{"type": m.Ref.Kind, "id": m.Ref.ID, "name": "Untitled"}}
			}})
		}
	}
	for _, request := range s.Requests {
		if request.Fields["type"] == requestType && request.Fields["topic"] == community && (request.isOpen() || r.URL.Query().Get("is_open") != "true") {
			documents = append(documents, document{request.ID, request.Created, func() Object {
				return Object{"id": "member-" + request.ID, "role": request.Role, "request": Object{"id": request.ID, "is_open": request.isOpen()}}
			}})
		}
	}
	s.list(w, r, documents, "", "oldest")
}
