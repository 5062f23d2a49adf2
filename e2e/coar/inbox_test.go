package coar

import (
	"net/http"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

const review = "https://reviews.example.org/reviews/1"

func refusals(t *testing.T, d *dockettest.Docket) {
	s, other := register(d), register(d)
	good := s.announcement("Review", pages+"r", review)
	for _, c := range []struct {
		as   dockettest.API
		body any
		want string
	}{
		{s.With("Authorization", ""), "{", `{"status":401,"message":"Valid authentication required"}`},
		{s.Bearing("dkt_wrong"), good, `{"status":401,"message":"Valid authentication required"}`},
		{other.API, good, `{"status":403,"message":"Actor not authorized for this record"}`},
		{bearer(d, nil), good, `{"status":403,"message":"Actor not authorized for this record"}`},
		{s.API, s.message([]string{"Offer", "coar-notify:ReviewAction"}, JSON{"object": pages + "r"}), `{"status":422,"message":"Unsupported notification type"}`},
		{s.API, JSON{"type": "coar-notify:ReviewAction"}, `{"status":400,"message":"Invalid notification format","errors":[
			"Missing required field: @context","Missing required field: actor","Missing required field: object","Missing required field: context"]}`},
		{s.With("Content-Type", "text/turtle"), good, `{"status":415,"message":"The Content-Type must be one of application/ld+json, application/json"}`},
	} {
		response := c.as.Do(http.MethodPost, inbox, c.body)
		assert.JSONEq(t, c.want, string(response.Body))
		assert.Equal(t, response.Value().Int("status"), response.Status)
	}
	assert.Empty(t, s.Get(inbox).List("contains"))
	s.Post(http.StatusRequestEntityTooLarge, inbox, strings.Repeat(" ", 1<<20+1))
	var statuses []string
	for _, reason := range d.Get("/api/notify/messages?status=refused&actor="+s.id).Each("hits.hits", "reason") {
		statuses = append(statuses, reason[:3])
	}
	assert.Equal(t, []string{"413", "415", "400", "422"}, statuses, "only a known sender's refusals are kept")

	for _, mediaType := range []string{
		"application/json; charset=utf-8", `application/ld+json;profile="https://www.w3.org/ns/activitystreams"`, "application/ld+json; profile=https://www.w3.org/ns/activitystreams",
	} {
		assert.JSONEq(t, `{"status":"received","message":"Notification received and queued for processing"}`,
			s.With("Content-Type", mediaType).Post(http.StatusAccepted, inbox, good).String())
	}
	s.Post(http.StatusConflict, inbox, merged(good, JSON{"summary": "Changed"}))
	delete(good, "id")
	assert.Equal(t, s.post(good), s.post("\ufeff \r\n"+Value{Any: good}.String()))
	assert.Len(t, s.Get(inbox).List("contains"), 2)
}

func ldnReceiver(t *testing.T, d *dockettest.Docket) {
	s, other := register(d), register(d)
	for method, status := range map[string]int{http.MethodOptions: http.StatusNoContent, http.MethodHead: http.StatusOK} {
		described := s.With("Authorization", "").Do(method, inbox, nil)
		assert.Equal(t, status, described.Status)
		assert.Contains(t, described.Header.Get("Accept-Post"), "application/ld+json")
		assert.Contains(t, described.Header.Values("Link"), "<"+d.URL()+inbox+`>; rel="http://www.w3.org/ns/ldp#inbox"`)
	}

	sent := " " + Value{Any: s.announcement("Review", pages+"r", review)}.String() + "\r\n"
	location := s.Do(http.MethodPost, inbox, sent).Header.Get("Location")
	read := s.Do(http.MethodGet, location, nil)
	assert.Equal(t, []string{sent, "application/ld+json"}, []string{string(read.Body), read.Header.Get("Content-Type")})
	other.Expect(http.StatusNotFound, http.MethodGet, location, nil)
	assert.JSONEq(t, `{"@context":"http://www.w3.org/ns/ldp","@id":"`+d.URL()+inbox+`","contains":[]}`, other.Get(inbox).String())

	s.post(s.announcement("Review", pages+"r", review+"#2"))
	next := regexp.MustCompile(`<([^>]+)>; rel="next"`).FindStringSubmatch(strings.Join(s.Do(http.MethodGet, inbox+"?size=1", nil).Header.Values("Link"), ","))
	require.NotNil(t, next)
	assert.Equal(t, []any{location}, s.Get(next[1]).At("contains").Any)
}

func clientCredentials(t *testing.T, d *dockettest.Docket) {
	s := register(d, JSON{"inbox_token": "kept-secret"})
	client := clientcredentials.Config{ClientID: s.id, ClientSecret: s.secret, TokenURL: d.URL() + "/oauth/token", Scopes: []string{"notify:inbox"}}
	var granted dockettest.API
	for _, client.AuthStyle = range []oauth2.AuthStyle{oauth2.AuthStyleInHeader, oauth2.AuthStyleInParams} {
		token, err := client.Token(t.Context())
		require.NoError(t, err)
		granted = s.Bearing(token.AccessToken)
		granted.Post(http.StatusAccepted, inbox, s.announcement("Review", pages+"r", review))
		granted.Expect(http.StatusForbidden, http.MethodGet, "/api/requests", nil)
	}
	refused := func(code string) {
		_, err := client.Token(t.Context())
		var answer *oauth2.RetrieveError
		require.ErrorAs(t, err, &answer)
		assert.Equal(t, code, answer.ErrorCode)
	}
	assert.NotRegexp(t, "kept-secret|"+s.secret, d.Get(actors+"/"+s.id).String()+d.Get(actors).String())
	rotated := d.Post(http.StatusOK, actors+"/"+s.id+"/rotate-secret", nil)
	refused("invalid_client")
	granted.Expect(http.StatusUnauthorized, http.MethodGet, inbox, nil)
	client.ClientSecret = rotated.Text("client_secret")
	_, err := client.Token(t.Context())
	require.NoError(t, err)
	client.ClientID = "\xff\x00"
	refused("invalid_client")
	client.Scopes = []string{"admin"}
	refused("invalid_scope")
}

func otherCredentials(t *testing.T, d *dockettest.Docket) {
	s := register(d, JSON{"members": []int{3}})
	twin := register(d, JSON{"members": []int{3}, "actor_ids": []string{s.uri}})
	member := service{API: bearer(d, JSON{"user": 3}), admin: d.API}
	fromTwin := s.announcement("Review", pages+"r", review, JSON{"actor": nil, "origin": JSON{"id": s.uri + "/", "inbox": twin.inbox.URL + "/inbox"}})
	assert.Equal(t, twin.id, member.say("processed", fromTwin).Text("actor.id"))
	message := s.announcement("Review", pages+"r", review)
	bearer(d, JSON{"user": 6}).Post(http.StatusForbidden, inbox, message)

	allow := func(networks ...string) {
		d.Put(actors+"/"+s.id, JSON{"name": "Open", "actor_ids": []string{s.uri}, "allow_from": networks})
	}
	defer allow()
	nobody := s.With("Authorization", "")
	allow("192.0.2.0/24")
	nobody.With("X-Forwarded-For", "192.0.2.7").Post(http.StatusUnauthorized, inbox, message)
	allow("127.0.0.1")
	nobody.Post(http.StatusAccepted, inbox, message)
	nobody.Post(http.StatusForbidden, inbox, merged(message, JSON{"actor": "https://other.example.org"}))
	s.Bearing("dkt_wrong").Post(http.StatusUnauthorized, inbox, message)
}

func TestAConfiguredProxyNamesTheSource(t *testing.T) {
	d := dockettest.Up(t, Env{"TRUSTED_PROXIES": "127.0.0.1"})
	nobody := register(d, JSON{"allow_from": []string{"192.0.2.0/24"}}).With("Authorization", "")
	nobody.With("X-Forwarded-For", "192.0.2.7").Get(inbox)
	nobody.With("X-Forwarded-For", "192.0.2.7:51234").Get(inbox)
	nobody.With("X-Forwarded-For", "192.0.2.7, 198.51.100.1").Expect(http.StatusUnauthorized, http.MethodGet, inbox, nil)
}

func failures(t *testing.T, d *dockettest.Docket) {
	s := register(d, JSON{"communities": []string{"c"}})
	message := s.announcement("Endorsement", "doi:10.5555/LATE", review)
	failed := s.say("failed", message)
	assert.Equal(t, "No record is known as doi:10.5555/LATE.", failed.Text("reason"))
	flag := s.got(1)
	assert.Equal(t, []any{"coar-notify:UnprocessableNotification", message["id"], message["id"], failed.Text("reason")},
		[]any{flag.Text("type.1"), flag.Text("inReplyTo"), flag.Text("object.id"), flag.Text("summary")})
	s.say("ignored", s.reply("Flag", flag))

	at := "/api/notify/messages/" + failed.Text("id")
	record(d, "late")
	d.Post(http.StatusAccepted, at+"/retry", nil)
	d.Await(at, is("reason", "Actor not authorized for this record."))
	record(d, "late", JSON{"communities": []string{"c"}})
	d.Post(http.StatusAccepted, at+"/retry", nil)
	d.Await(at, is("status", "processed"))
	d.Post(http.StatusConflict, at+"/retry", nil)
	assert.Equal(t, []string{review}, d.Get("/api/records/late/endorsements").Each("hits.hits", "url"))

	torn := s.announcement("Review", "", review, JSON{"context": JSON{"id": pages + "late", "ietf:cite-as": "https://doi.org/10.5555/r"}})
	assert.Contains(t, s.say("failed", torn).Text("reason"), "name different records")
	assert.Equal(t, torn["id"], s.got(2).Text("inReplyTo"), "a message is flagged only once")
	assert.Equal(t, 1, d.Get("/api/notify/messages?status=failed&actor="+s.id).Int("hits.total"))

	// Nothing that a message names is called, though the guard would let it through.
	named := dockettest.NewReceiver(t)
	s.say("failed", s.announcement("Review", named.URL+"/", named.URL+"/", JSON{"origin": JSON{"id": named.URL + "/", "inbox": named.URL + "/"}}))
	s.got(3)
	assert.Empty(t, named.Calls("/"))
}

func results(t *testing.T, d *dockettest.Docket) {
	record(d, "open")
	record(d, "closed", JSON{"access": JSON{"record": "restricted"}})
	s, other, hooks := register(d, JSON{"records": []string{"open", "closed"}}), register(d), dockettest.NewReceiver(t)
	for _, user := range []string{"1", "6"} {
		made := d.As(user).Expect(http.StatusCreated, http.MethodPut, "/v1/subscriptions?replica=aws", JSON{
			"callback_url": hooks.URL + "/" + user, "event_types": []string{"endorsement.*"},
			"jmespath_query": "endorsement.actor.id == '" + s.id + "' && endorsement.type != 'result'",
		})
		defer d.As(user).Do(http.MethodDelete, "/v1/subscriptions/"+made.Text("uuid")+"?replica=aws", nil)
	}
	s.say("processed", s.announcement("Review", pages+"closed", review+"/closed"))
	assert.Contains(t, hooks.Await("/1", 1)[0].Value().String(), review+"/closed")
	endorsement := s.message("coar-notify:EndorsementAction", JSON{"object": JSON{"id": pages + "open/"}, "context": JSON{"id": review}})
	s.say("processed", endorsement)
	assert.Contains(t, s.say("processed", s.announcement("Endorsement", "10.5555/open", review)).Text("reason"), "announced before")
	assert.Regexp(t, `endorsement\.created`, hooks.Await("/6", 1)[0].Value().String())
	d.CheckCallback("event", hooks.Calls("/6")[0])
	s.say("failed", s.announcement("Review", pages+"r", review))
	s.say("processed", s.message("Announce", JSON{"context": pages + "open", "object": review + "/check"}))

	urls := func(as dockettest.API, query string) []string {
		return as.Get("/api/endorsements?actor="+s.id+query).Each("hits.hits", "url")
	}
	assert.Equal(t, []string{review, review + "/closed"}, urls(d.As("1"), ""))
	assert.Equal(t, []string{review}, urls(d.As("6"), ""))
	assert.Empty(t, urls(d.As("6"), "&type=review"))
	assert.Equal(t, []string{review + "/check"}, urls(d.API, "&type=result&record=open"))
	d.As("6").Expect(http.StatusForbidden, http.MethodGet, "/api/records/closed/endorsements", nil)

	other.say("ignored", other.message("Undo", JSON{"object": endorsement}))
	assert.Equal(t, []string{review}, urls(d.API, "&record=open"))
	s.say("processed", s.message("Undo", JSON{"object": endorsement}))
	assert.Empty(t, urls(d.API, "&record=open"))
	assert.Regexp(t, `endorsement\.withdrawn`, hooks.Await("/6", 2)[1].Value().String())
	assert.Equal(t, "withdrawn", d.Get("/api/notify/messages/"+path.Base(s.post(endorsement))).Text("status"), "a repeat does not bring it back")
	for _, call := range hooks.Calls("/6") {
		assert.NotContains(t, string(call.Body), review+"/closed")
	}
}
