package pages

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// The insiders own, curate or moderate the entities whose ids begin with "their",
// and never make a call. The outsiders own those that begin with "our". The shy
// ones ask no outsider for access, so no outsider may learn their addresses.
var (
	insiders  = []string{"owner", "keeper", "clerk"}
	outsiders = []string{"bold1", "bold2", "shy1", "shy2"}
)

const (
	// secretWord is in every restricted title.
	secretWord = "sekret"
	guestEmail = "guest@outside.example"
)

// siege is outsiders making random calls.
type siege struct {
	*dockettest.Docket
	*rand.Rand
	t        *testing.T
	types    []dockettest.Value
	ids      map[string][]string
	browsers map[string]*visitor
	senders  map[string]dockettest.API
	hooks    *dockettest.Receiver
	requests []string
	made     map[string]int
	masked   int
	// secrets are the words and ids of notes and uploads, with the outsiders who may learn each.
	secrets map[string][]string
}

func TestOutsidersNeitherDecideNorSee(t *testing.T) {
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		seed := uint64(len(database)) // another for each database
		s := &siege{Docket: dockettest.Up(t, database, Env{"STAFF_GROUP": "their-staff"}), Rand: rand.New(rand.NewPCG(seed, 13)), t: t, made: map[string]int{}}
		s.populate()
		for range 12 {
			for _, typ := range s.types {
				s.create(typ)
				for range 2 {
					s.meddle()
				}
			}
		}
		s.workTheDesks()
		s.writeNotes()
		s.checkWhatWasSent()
		for _, typ := range s.types {
			assert.Equal(t, typ.Text("id") != "user-moderation", s.made[typ.Text("id")] > 0, "requests made of the type %s", typ.Text("id"))
		}
		assert.Greater(t, s.masked, 20, "too few answers were about something restricted to prove anything")
	})
}

func (s *siege) oneOf(choices ...string) string { return choices[s.IntN(len(choices))] }

func (s *siege) outsider() string { return s.oneOf(outsiders...) }

func (s *siege) populate() {
	s.ids, s.browsers, s.senders, s.hooks = map[string][]string{}, map[string]*visitor{}, map[string]dockettest.API{}, dockettest.NewReceiver(s.t)
	put := func(kind, id string, body JSON) {
		if body["links"] == nil {
			body["links"] = JSON{"self_html": "https://repository.example.org/" + id}
		}
		s.Put("/api/entities/"+kind+"/"+id, body)
		s.ids[kind] = append(s.ids[kind], id)
	}
	for _, id := range slices.Concat(insiders, outsiders) {
		put("user", id, JSON{"username": id, "email": id + "@example.org"})
	}
	hidden := func(field string, body JSON) JSON {
		body["metadata"], body["access"], body["slug"] = JSON{"title": "The " + secretWord}, JSON{field: "restricted"}, secretWord
		body["links"] = JSON{"self_html": "https://repository.example.org/" + secretWord}
		return body
	}
	put("group", "their-staff", JSON{"members": []string{"clerk"}})
	put("community", "their-club", hidden("visibility", JSON{"members": []JSON{{"user": "keeper", "role": "owner"}}}))
	put("community", "their-forum", JSON{"members": []JSON{{"user": "keeper", "role": "owner"}, {"user": s.outsider(), "role": "reader"}}})
	put("record", "their-secret", hidden("record", JSON{"owners": []string{"owner"}}))
	put("record", "their-shelved", hidden("record", JSON{"owners": []string{"owner"}, "communities": []string{"their-club", "their-forum"}}))
	put("record", "their-paper", JSON{"owners": []string{"owner"}})
	put("submission", "their-draft", JSON{"preparers": []string{"owner"}})
	put("group", "our-gang", JSON{"members": []string{s.outsider(), s.outsider()}})
	for _, id := range []string{"our-1", "our-2"} {
		put("community", id, JSON{"members": []JSON{{"user": s.outsider(), "role": "owner"}, {"group": "our-gang", "role": s.oneOf("owner", "manager", "curator")}}})
		put("record", id, JSON{"owners": []string{s.outsider(), s.outsider()}, "communities": []string{id}})
		put("submission", id, JSON{"preparers": []string{s.outsider(), s.outsider()}})
	}
	s.ids["email"] = []string{guestEmail}
	s.ids["actor"] = []string{s.Post(http.StatusCreated, "/api/notify/actors", JSON{"name": "Reviews", "actor_ids": []string{s.hooks.URL}, "inbox_url": s.hooks.URL + "/service"}).Text("id")}

	s.types = s.Get("/api/request-types").List("hits.hits")
	for _, typ := range s.types {
		s.Put("/api/request-types/"+typ.Text("id")+"/hooks", JSON{"effect": s.hooks.URL + "/effect"})
	}
	for _, id := range outsiders {
		s.browsers[id] = signedIn(s.t, s.Docket, id)
		s.senders[id] = s.Bearing(s.Post(http.StatusCreated, "/api/tokens", JSON{"name": id, "user": id, "scopes": []string{"requests", "notifications"}}).Text("token"))
		s.As(id).Expect(http.StatusCreated, http.MethodPut, "/v1/subscriptions?replica=aws", JSON{
			"callback_url": s.hooks.URL + "/" + id, "event_types": []string{"request.submit", "request.accept", "request.decline", "request.cancel"},
		})
	}
}

// check fails if something that an outsider got holds what they may not see.
func (s *siege) check(reader, where, text string) {
	s.t.Helper()
	text = strings.ToLower(text)
	require.NotContains(s.t, text, secretWord, "%s, to %s", where, reader)
	for _, id := range slices.Concat(insiders, outsiders[2:]) {
		if id != reader {
			require.NotContains(s.t, text, id+"@", "%s, to %s", where, reader)
		}
	}
	s.checkSecrets(reader, where, text)
	s.masked += min(1, strings.Count(text, "restricted record")+strings.Count(text, "restricted community"))
}

func (s *siege) call(user, method, path string, body any) (dockettest.Value, bool) {
	s.t.Helper()
	client := s.senders[user]
	if s.IntN(2) == 0 && path != "/api/notifications" {
		client = s.As(user)
	}
	response := client.Do(method, path, body)
	require.Less(s.t, response.Status, 500, "%s %s: %s", method, path, response.Body)
	s.check(user, method+" "+path, string(response.Body))
	return response.Value(), response.Status < 300
}

func (s *siege) entity(kinds ...string) JSON {
	kind := s.oneOf(kinds...)
	if s.ids[kind] == nil {
		return nil
	}
	return JSON{kind: s.oneOf(s.ids[kind]...)}
}

// side returns a party of a kind that a type takes or, now and then, none.
func (s *siege) side(typ dockettest.Value, name string) JSON {
	if s.IntN(6) == 0 {
		return nil
	}
	return s.entity(typ.Each(name, "")...)
}

// create tries random parties for a type, until some are allowed.
func (s *siege) create(typ dockettest.Value) {
	id := typ.Text("id")
	for range 8 {
		user, body := s.outsider(), JSON{"type": id, "receiver": s.side(typ, "receiver"), "topic": s.side(typ, "topic"), "submit": s.IntN(3) > 0}
		body["payload"] = map[string]JSON{
			"user-access-request": {"permission": "manage"}, "record-deletion": {"reason": "Spam"}, "quota-increase": {"quota_size": "9"},
		}[id]
		if !slices.Contains(typ.Each("creator", ""), "user") || s.IntN(8) == 0 {
			body["created_by"] = s.side(typ, "creator")
		}
		if id == "user-access-request" && strings.HasPrefix(user, "shy") {
			body["topic"], body["submit"] = JSON{"record": "their-secret"}, true
		}
		if made, ok := s.call(user, http.MethodPost, "/api/requests?expand=1", body); ok {
			s.requests, s.made[id] = append(s.requests, made.Text("id")), s.made[id]+1
			s.acceptByAnyone(made.Text("id"))
			return
		}
	}
	if id == "guest-access-request" {
		s.askAsGuest()
	}
}

// askAsGuest has the host make a guest's draft, which the guest then tries to send to a friend.
func (s *siege) askAsGuest() {
	token := fmt.Sprintf("the-guests-token-%d", len(s.requests))
	id := s.Post(http.StatusCreated, "/api/requests", JSON{
		"type": "guest-access-request", "topic": JSON{"record": "their-secret"}, "payload": JSON{"email": guestEmail, "token": token},
	}).Text("id")
	s.requests, s.made["guest-access-request"] = append(s.requests, id), 1
	path, query := "/api/requests/"+id, "?expand=1&access_request_token="+token
	s.check("", "a guest's edit", string(s.Do(http.MethodPut, path+query, JSON{"receiver": s.entity("user", "community"), "topic": s.entity("record")}).Body))
	s.check("", "a guest's submit", string(s.Do(http.MethodPost, path+"/actions/submit"+query, nil).Body))
	s.check("", "a guest's page", stranger(s.t, s.Docket).get("/requests/"+id+query).body)
	s.acceptByAnyone(id)
}

func (s *siege) acceptByAnyone(id string) {
	for _, user := range outsiders {
		s.call(user, http.MethodPost, "/api/requests/"+id+"/actions/accept?expand=1", nil)
	}
}

// meddle does something to a recent request, as the first outsider who may read it.
func (s *siege) meddle() {
	if s.requests == nil {
		return
	}
	id := s.oneOf(s.requests[max(0, len(s.requests)-10):]...)
	path, user := "/api/requests/"+id, ""
	for _, i := range s.Perm(len(outsiders)) {
		user = outsiders[i]
		if _, reads := s.call(user, http.MethodGet, path+"?expand=1", nil); reads {
			break
		}
	}
	page := func(path string) { s.check(user, path, s.browsers[user].get(path).body) }
	switch s.IntN(8) {
	case 0, 1:
		s.call(user, http.MethodPut, path+"?expand=1", JSON{"topic": s.entity("record", "record", "community", "submission")})
		s.call(user, http.MethodPut, path+"?expand=1", JSON{"receiver": s.entity("user", "group", "community")})
		s.call(user, http.MethodPost, path+"/actions/submit?expand=1", nil)
		s.acceptByAnyone(id)
	case 2:
		s.call(user, http.MethodPut, path+"?expand=1", JSON{"reviewers": []JSON{s.entity("user", "group")}})
		s.call(user, http.MethodPut, path, JSON{"title": "Another title"})
		s.call(user, http.MethodGet, path+"/timeline?expand=1", nil)
	case 3:
		s.call(user, http.MethodPost, path+"/comments?expand=1", JSON{"payload": JSON{"content": "Well?"}})
		s.call(user, http.MethodPost, path+"/actions/"+s.oneOf("cancel", "decline"), nil)
	case 4:
		page("/requests/" + id)
		s.check(user, "an accept on the page", s.browsers[user].post("/requests/"+id, "action", "accept").body)
		page("/requests?view=all")
	case 5:
		record := s.oneOf(s.ids["record"]...)
		page("/requests/new?" + url.Values{"type": {s.types[s.IntN(len(s.types))].Text("id")}, "topic": {"record:" + record}}.Encode())
		page("/records/" + record + "/endorsements")
	case 6:
		s.call(user, http.MethodGet, "/api/requests?expand=1", nil)
		assert.Zero(s.t, s.As(user).Get("/api/requests?q="+secretWord[:s.IntN(3)+4]).Int("hits.total"), "%s finds a restricted title", user)
	case 7:
		s.call(user, http.MethodPost, "/api/notifications", JSON{
			"type":    s.oneOf("request-reviewer.assign", "repository-release.community-submitted", "grant-user-access.create"),
			"context": JSON{"request": s.oneOf(s.requests...), "record": s.entity("record"), "receiver": user, "users": outsiders, "reviewers": []JSON{{"user": user}}},
		})
	}
}

// checkWhatWasSent waits for all deliveries, and reads the effects, webhooks, inboxes and mail.
func (s *siege) checkWhatWasSent() {
	s.Await("/api/requests?status=accepted&size=500", func(v dockettest.Value) bool {
		return !slices.Contains(v.Each("hits.hits", "effect.status"), "pending")
	})
	s.Await("/api/notifications?status=pending", dockettest.Is("hits.total", 0))
	s.Await("/api/deliveries?status=pending", dockettest.Is("hits.total", 0))
	accepts, webhooks, insidersTold := 0, 0, 0
	for _, call := range s.hooks.Calls("/effect") {
		if effect := call.Value(); effect.Text("action") == "accept" {
			accepts++
			assert.NotContains(s.t, effect.At("request.topic").String(), "their-", "%s", call.Body)
			assert.NotEqual(s.t, "user-moderation", effect.Text("request.type"))
		}
	}
	for _, user := range outsiders {
		s.call(user, http.MethodGet, "/api/user/inbox?size=500", nil)
		for _, call := range s.hooks.Calls("/" + user) {
			webhooks++
			s.check(user, "a webhook", string(call.Body))
		}
	}
	for _, m := range s.SMTP.Messages() {
		if reader, _, _ := strings.Cut(m.To[0], "@"); !slices.Contains(insiders, reader) {
			s.check(reader, m.Header.Get("X-Docket-Type"), m.Subject+m.Plain+m.HTML)
		} else if strings.Contains(m.Plain, secretWord) {
			insidersTold++
		}
	}
	s.t.Logf("%d requests, %d accepts, %d webhooks, %d mails, %d answers with something hidden", len(s.requests), accepts, webhooks, len(s.SMTP.Messages()), s.masked)
	assert.Greater(s.t, min(accepts, webhooks, insidersTold), 5, "too little was sent to prove anything")
}
