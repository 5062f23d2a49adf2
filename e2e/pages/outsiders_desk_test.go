package pages

import (
	"net/http"
	"slices"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// workTheDesks has each outsider try the desk's steps on open requests. Only the receiving side may succeed.
func (s *siege) workTheDesks() {
	for _, community := range s.ids["community"] {
		curators := s.actingFor(dockettest.Value{Any: JSON{"community": community}}, []string{"owner", "manager", "curator"})
		for _, user := range outsiders {
			path := "/api/communities/" + community
			_, changed := s.call(user, http.MethodPut, path+"/desk", JSON{"labels": []JSON{{"name": "theirs"}}})
			_, read := s.call(user, http.MethodGet, path+"/desk", nil)
			assert.Equal(s.t, slices.Repeat([]bool{slices.Contains(curators, user)}, 2), []bool{changed, read}, "%s at the desk of %s", user, community)
		}
	}
	// Outsiders have accepted all that they could, so these are new.
	for _, id := range []string{"our-1", "our-2"} {
		for _, community := range s.ids["community"] {
			owner := s.Get("/api/entities/record/" + id).Text("owners.0")
			s.call(owner, http.MethodPost, "/api/requests", JSON{"type": "community-inclusion", "receiver": JSON{"community": community}, "topic": JSON{"record": id}, "submit": true})
		}
	}
	worked, refused := 0, 0
	open := s.Get("/api/requests?is_open=1&size=20").List("hits.hits")
	for _, r := range open {
		typ := s.types[slices.IndexFunc(s.types, func(typ dockettest.Value) bool { return typ.Text("id") == r.Text("type") })]
		deciders := s.actingFor(r.At("receiver"), typ.Each("roles", ""))
		for _, user := range outsiders {
			if s.workTheDesk(user, r.Text("id"), deciders) {
				worked++
			} else {
				refused++
			}
		}
	}
	assert.Greater(s.t, min(worked, refused), 3, "too few steps at the desk to prove anything")
}

func (s *siege) workTheDesk(user, id string, deciders []string) (labelled bool) {
	path, decides := "/api/requests/"+id, slices.Contains(deciders, user)
	_, reads := s.call(user, http.MethodGet, path, nil)
	_, follows := s.call(user, http.MethodPut, path+"/follow", nil)
	assert.Equal(s.t, reads, follows, "%s follows %s", user, id)
	_, reported := s.call(user, http.MethodPut, path+"/checks/licence", JSON{"status": "success"})
	assert.False(s.t, reported, "%s reported a check", user)
	_, labelled = s.call(user, http.MethodPut, path+"?expand=1", JSON{"labels": []string{"by " + user}})
	assert.Equal(s.t, decides, labelled, "%s labels %s", user, id)

	before := s.Get(path).Int("revision_id")
	s.call(user, http.MethodPost, path+"/claim?expand=1", nil)
	s.call(user, http.MethodPut, path+"?expand=1", JSON{"assignees": []JSON{s.entity("user")}})
	s.call(user, http.MethodPost, "/api/requests/bulk", JSON{"ids": []string{id}, "add_labels": []string{"bulk"}, "action": s.oneOf("approve", "request-changes"), "comment": "Well"})
	assignable, _ := s.call(user, http.MethodGet, path+"/assignable", nil)
	after := s.Get(path)
	assert.Subset(s.t, deciders, after.Each("assignees", "user"))
	if !decides {
		assert.Equal(s.t, before, after.Int("revision_id"), "%s changed %s", user, id)
		assert.Empty(s.t, assignable.List("hits.hits"))
	}
	s.call(user, http.MethodPost, path+"/comments", JSON{"payload": JSON{"content": "@bold1 @bold2 @shy1 @shy2"}})
	return labelled
}
