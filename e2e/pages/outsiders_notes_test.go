package pages

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func (s *siege) checkSecrets(reader, where, text string) {
	s.t.Helper()
	for secret, readers := range s.secrets {
		if strings.Contains(text, secret) {
			require.Contains(s.t, readers, reader, "%s holds %s: %s", where, secret, text)
		}
	}
}

// actingFor works out from the directory alone who acts for a party.
func (s *siege) actingFor(party dockettest.Value, roles []string) (users []string) {
	if party.Text("email") == guestEmail {
		return []string{"guest"}
	}
	for _, kind := range []string{"user", "group", "community", "record", "submission"} {
		id := party.Text(kind)
		if id == "" {
			continue
		} else if kind == "user" {
			return []string{id}
		}
		entity := s.Get("/api/entities/" + kind + "/" + id)
		if kind != "community" {
			return slices.Concat(entity.Each("members", ""), entity.Each("owners", ""), entity.Each("preparers", ""))
		}
		for _, member := range entity.List("members") {
			if slices.Contains(roles, member.Text("role")) {
				users = append(users, s.actingFor(member, nil)...)
			}
		}
	}
	return users
}

// noteReaders returns those who receive or review a request, and are not on its creator's side.
func (s *siege) noteReaders(r dockettest.Value) (readers []string, onBothSides int) {
	typ := s.types[slices.IndexFunc(s.types, func(typ dockettest.Value) bool { return typ.Text("id") == r.Text("type") })]
	roles := typ.Each("roles", "")
	asking := s.actingFor(r.At("created_by"), roles)
	if typ.At("topic_members_act").Any == true {
		asking = append(asking, s.actingFor(r.At("topic"), roles)...)
	}
	for _, party := range append(r.List("reviewers"), r.At("receiver")) {
		for _, user := range s.actingFor(party, roles) {
			if r.Text("status") == "created" {
				return nil, 0
			} else if slices.Contains(asking, user) {
				onBothSides++
			} else {
				readers = append(readers, user)
			}
		}
	}
	return readers, onBothSides
}

// writeNotes has the host and every outsider try notes and uploads on requests whose
// parties no longer change. Each outsider then looks for them everywhere.
func (s *siege) writeNotes() {
	s.secrets = map[string][]string{}
	for _, user := range outsiders {
		s.As(user).Expect(http.StatusCreated, http.MethodPut, "/v1/subscriptions?replica=aws", JSON{"callback_url": s.hooks.URL + "/" + user, "event_types": []string{"request.*"}})
	}
	written, onBothSides, keptOut := 0, 0, 0
	// Few requests have an outsider on the receiving side, so each constellation gets its share.
	tried := map[[2]bool]int{}
	for _, at := range s.Perm(len(s.requests)) {
		path := "/api/requests/" + s.requests[at]
		readers, both := s.noteReaders(s.Get(path))
		kind := [2]bool{slices.ContainsFunc(readers, func(user string) bool { return slices.Contains(outsiders, user) }), both > 0}
		if tried[kind]++; tried[kind] > 5 {
			continue
		}
		onBothSides += both
		aloud := s.Post(http.StatusCreated, path+"/comments", JSON{"payload": JSON{"content": "For everyone"}}).Text("id")
		before := map[string]string{}
		for _, user := range outsiders {
			before[user] = s.overview(user, path)
		}
		// private holds, by the path at which it would be, the word of each note and upload.
		private := map[string]string{}
		for _, author := range append([]string{"system"}, outsiders...) {
			wrote := s.writeNote(author, path, s.oneOf("/comments", "/comments/"+aloud+"/reply"), readers, private)
			if author != "system" && wrote {
				written++
			}
		}
		for _, user := range outsiders {
			after := s.overview(user, path)
			if !slices.Contains(readers, user) {
				assert.Equal(s.t, before[user], after, "what %s sees of %s", user, path)
				keptOut += min(1, strings.Count(after, "For everyone"))
			}
			s.check(user, "the list", s.browsers[user].get("/requests?view=all").body)
			s.check(user, "the page", s.browsers[user].get(strings.TrimPrefix(path, "/api")).body)
			for place, word := range private {
				status := s.As(user).Do(http.MethodGet, place, nil).Status
				if !strings.HasPrefix(place, "/api/") {
					status = s.browsers[user].get(place).status
				}
				assert.Equal(s.t, slices.Contains(s.secrets[word], user), status == http.StatusOK, "%s gets %d from %s", user, status, place)
			}
		}
	}
	s.t.Logf("%d notes by outsiders, %d readers kept from notes, %d on both sides", written, keptOut, onBothSides)
	assert.Greater(s.t, min(written, keptOut, onBothSides), 2, "too few notes were written or hidden to prove anything")
}

// overview is what the API tells an outsider of a request.
func (s *siege) overview(user, path string) (answers string) {
	for _, part := range []string{"?expand=1", "/timeline?expand=1&size=500"} {
		response := s.As(user).Do(http.MethodGet, path+part, nil)
		s.check(user, path+part, string(response.Body))
		answers += response.Header.Get("ETag") + string(response.Body)
	}
	return answers
}

// writeNote tries a note with a file. If the note is refused, the file stays its uploader's alone.
func (s *siege) writeNote(author, path, route string, readers []string, private map[string]string) bool {
	client, word := s.API, fmt.Sprintf("hush%dhush", len(s.secrets))
	if author != "system" {
		client = s.As(author)
	}
	upload := client.Do(http.MethodPut, path+"/files/upload/"+word+".txt", word)
	if upload.Status == http.StatusForbidden {
		assert.NotContains(s.t, readers, author)
		return false
	}
	file := upload.Value()
	note := client.Do(http.MethodPost, path+route, JSON{"payload": JSON{"content": word, "internal": true, "files": []JSON{{"file_id": file.Text("id")}}}})
	wrote := note.Status == http.StatusCreated
	assert.Equal(s.t, author == "system" || slices.Contains(readers, author), wrote, "%s on %s: %s", author, path, note.Body)
	if wrote {
		s.secrets[note.Value().Text("id")], private[path+"/comments/"+note.Value().Text("id")] = readers, word
	} else {
		readers = []string{author}
	}
	s.secrets[word], s.secrets[file.Text("id")] = readers, readers
	for _, link := range []string{"links.content", "links.download_html"} {
		private[strings.TrimPrefix(file.Text(link), s.URL())] = word
	}
	return wrote
}
