package coar

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
)

func endorsementType(t *testing.T) *request.Type {
	types, err := request.LoadTypes(input.Node{})
	require.NoError(t, err)
	return types[RequestType]
}

func TestWhatAMessageDoesToItsRequest(t *testing.T) {
	typ := endorsementType(t)
	tentative := typ.Actions[actionTentativeAccept].To
	for _, c := range []struct {
		status      string
		wanted, got activity.Kind
		action      string
	}{
		{models.StatusSubmitted, activity.Endorsement, activity.Endorsement, request.Accept},
		{models.StatusSubmitted, activity.Review, activity.Review, request.Accept},
		{models.StatusSubmitted, activity.Endorsement, activity.Review, actionReview},
		{models.StatusSubmitted, activity.Endorsement, activity.TentativeAccept, actionTentativeAccept},
		{models.StatusSubmitted, activity.Endorsement, activity.Flag, request.Decline},
		{tentative, activity.Endorsement, activity.Flag, actionNote},
		{tentative, activity.Endorsement, activity.Reject, request.Decline},
		{tentative, activity.Endorsement, activity.TentativeReject, actionTentativeReject},
		{statusTentativelyRejected, activity.Endorsement, activity.TentativeAccept, ""},
		{statusTentativelyRejected, activity.Endorsement, activity.Endorsement, request.Accept},
	} {
		assert.Equal(t, c.action, actionFor(typ, c.status, c.wanted, c.got), "%+v", c)
	}
}

func TestAMessageOnlyTakesActionsThatAreReservedAndAllowed(t *testing.T) {
	typ := endorsementType(t)
	for _, step := range typ.Actions {
		if step.To == "" || !(&models.Request{Status: step.To}).IsOpen() || step.To == request.StatusDeleted {
			continue
		}
		for got := range answers {
			for _, wanted := range []activity.Kind{activity.Endorsement, activity.Review} {
				if action := actionFor(typ, step.To, wanted, got); action != "" {
					assert.Contains(t, serviceActions, action)
					assert.Contains(t, typ.Actions[action].From, step.To, "%s on a request for %s", got, wanted)
				} else {
					assert.False(t, got.IsAnnouncement(), "a %s must show in the timeline when it is %s", got, step.To)
				}
			}
		}
	}
}

func TestAURIMatchesOnlyInItsOwnSpellings(t *testing.T) {
	actor := models.Actor{URIs: []string{"https://reviews.example.org/", "mailto:editor@example.org"}}
	for uri, want := range map[string]bool{
		"https://reviews.example.org": true, "HTTPS://Reviews.example.org/": true, "editor@example.org": true,
		"": false, "/": false, "http://reviews.example.org": false, "https://reviews.example.org/other": false, "https://reviews.example.org.example.com": false,
	} {
		assert.Equal(t, want, writesAs(actor, uri), uri)
	}
}

func TestALimitedActorCoversOnlyItsRecordsAndCommunities(t *testing.T) {
	actor := &models.Actor{Records: []string{"v1", "family"}, Communities: []string{"7"}}
	for body, want := range map[string]bool{
		`{}`: false, `{"parent": "family"}`: true, `{"parent": "7"}`: false, `{"communities": ["v1", 8]}`: false,
		`{"communities": [7]}`: true, `{"communities": [{"id": "7"}]}`: true, `{"parent": {"id": "p", "communities": {"ids": ["7"]}}}`: true,
	} {
		object, err := input.Object(body)
		require.NoError(t, err)
		assert.Equal(t, want, covers(actor, record{body: object, versions: []string{"v2"}}), body)
	}
	assert.True(t, covers(actor, record{versions: []string{"v1", "v2"}}), "one version stands for all")
	assert.True(t, covers(&models.Actor{}, record{}), "an actor without limits covers everything")
}

func TestErasingTheAskerKeepsTheSender(t *testing.T) {
	m := &models.COARMessage{Body: `{"actor": {"id": "service"}, "summary": "Dear Ada", "n": 12345678901234567890,
		"object": {"id": "offer", "actor": {"name": "Ada"}, "object": [{"actor": "mailto:ada@example.org", "id": "paper"}]}}`}
	require.NoError(t, eraseAsker(m))
	assert.Equal(t, `{"actor":{"id":"service"},"n":12345678901234567890,"object":{"id":"offer","object":[{"id":"paper"}]}}`, m.Body)
}

func TestAnActorsDescriptionIsTidiedOrRefusedByField(t *testing.T) {
	keys, err := secret.NewKeys(secret.Random())
	require.NoError(t, err)
	s := &Service{Keys: keys, Outbound: outbound.New(nil)}
	describe := func(actor *models.Actor, fields string) error {
		in := NewActor{Name: " Peer Circle ", ActorIDs: []string{" https://a.example.org", "https://a.example.org "}}
		require.NoError(t, input.StrictJSON([]byte("{"+fields+"}"), &in))
		return s.describe(actor, in)
	}
	var actor models.Actor
	require.NoError(t, describe(&actor, `"inbox_token": " token "`))
	require.NoError(t, describe(&actor, `"members": [1, "1"]`))
	assert.Equal(t, "Peer Circle [https://a.example.org] [1]", fmt.Sprint(actor.Name, " ", actor.URIs, " ", actor.Members))
	token, err := keys.Open(actor.Sealed)
	require.NoError(t, err)
	assert.Equal(t, "token", token, "an update without a token keeps it")

	for _, fields := range []string{
		`"kinds": ["reviews"]`, `"kinds": [], "inbox_url": "https://a.example.org/inbox"`, `"name": " "`, `"actor_ids": []`, `"actor_ids": ["reviews.example.org"]`, `"allow_from": ["10.0.0.0/33"]`,
		`"actor_ids": ["mailto:a@example.org"], "inbox_url": "https://a.example.org/inbox"`,
		`"inbox_url": "http://127.0.0.1/inbox"`, `"inbox_token": "a\r\nX-Other: b"`, `"records": [` + strings.Repeat("1,", 1000) + `1]`,
	} {
		assert.ErrorContains(t, describe(&models.Actor{}, fields), strings.Split(fields, `"`)[1], fields)
	}
}

func TestAnOfferNamesTheFileThatAServiceShouldRead(t *testing.T) {
	const entries = `"entries": {"a.csv": {"mimetype": "text/csv; charset=utf-8", "links": {"content": "/f/a.csv"}},
		"b ñ.pdf": {"links": {"content": "https://r.example/f/b ñ.pdf"}}, "c.pdf": {"mimetype": "application/pdf", "links": {"content": "https://r.example/f/c.pdf"}}}`
	const b, c = "https://r.example/f/b%20%C3%B1.pdf application/pdf", "https://r.example/f/c.pdf application/pdf"
	for fields, want := range map[string]string{
		`"files": {` + entries + `}`:                                                                b,
		`"files": {"default_preview": "a.csv", ` + entries + `}`:                                    b,
		`"files": {"default_preview": "c.pdf", ` + entries + `}`:                                    c,
		`"files": {"order": [7, "gone", "c.pdf"], ` + entries + `}`:                                 c,
		`"files": {"entries": [{"key": "a", "links": {"content": "/f/a"}}]}`:                        "https://r.example/f/a application/octet-stream",
		`"files": {"entries": {"a.pdf": {"links": {"content": "file:///a.pdf"}}, "b": null}}`:       " ",
		`"files": {"entries": {"a.pdf": {"access": {"hidden": true}, "links": {"content": "/a"}}}}`: " ",
		`"files": {"enabled": false}`:                                                               " ",
		`"access": {"record": "restricted"}, "files": {` + entries + `}`:                            " ",
		`"access": {"record": "public", "files": "restricted"}, "files": {` + entries + `}`:         " ",
		`"access": {"embargo": {"active": true}}, "files": {` + entries + `}`:                       " ",
	} {
		body, err := input.Object(`{"links": {"self_html": "https://r.example/records/1"}, ` + fields + `}`)
		require.NoError(t, err)
		file := contentOf(body)
		assert.Equal(t, want, file.URL+" "+file.MediaType, fields)
	}
}
