package coar

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// senders sends messages in the shapes that real services write.
func senders(t *testing.T, d *dockettest.Docket) {
	record(d, "shapes", JSON{"pids": JSON{"oai": JSON{"identifier": "oai:repo:shapes"}}, "parent": JSON{"id": "all", "pids": JSON{"doi": JSON{"identifier": "10.5555/all"}}}})
	s := register(d)
	origin := JSON{"id": s.uri, "type": "Service"}

	// COAR's libraries name only Activity Streams.
	library := s.announcement("Review", "oai:repo:shapes", review, JSON{"@context": []string{"https://www.w3.org/ns/activitystreams"}, "type": []string{"Announce", "RelationshipAction"}})
	library["object"] = JSON{"id": "urn:x:1", "as:subject": review, "as:relationship": "https://schema.org/citation", "as:object": pages + "shapes"}
	assert.Equal(t, "relationship", s.say("processed", library).Text("kind"))

	// Sciety's context is its own page about the record.
	sciety := s.announcement("Ingest", "", review+"#listed", JSON{"context": JSON{"id": "https://reviews.example.org/articles/7", "ietf:cite-as": "https://doi.org/10.5555/shapes"}})
	assert.Equal(t, "result", s.say("processed", sciety).Text("kind"))

	// PREreview names neither an actor nor the Offer.
	asked := s.ask("shapes", JSON{"payload": JSON{"kind": "review"}})
	s.got(1)
	s.say("processed", s.announcement("Review", "https://doi.org/10.5555/all", review, JSON{"actor": nil, "origin": origin}))
	assert.Equal(t, "accepted", d.Get(asked).Text("status"))

	// Kotahi's endorsement is a text, without a page.
	const text = "For n < 5 it <b>holds</b>."
	asked = s.ask("shapes")
	s.say("processed", s.announcement("Endorsement", "https://doi.org/10.5555/shapes", "", JSON{
		"actor": JSON{"id": "", "type": "Person"}, "origin": origin, "inReplyTo": s.got(2).Text("id"),
		"object": JSON{"id": "urn:uuid:0e0f7b52-1d0c-4c57-8d3e-6f3a1c9b2e10", "type": []string{"Note", "sorg:WebPage"}, "content": text},
	}))
	endorsement := d.Get("/api/records/shapes/endorsements?type=endorsement").At("hits.hits.0")
	assert.Equal(t, []string{"", text}, []string{endorsement.Text("url"), endorsement.Text("content")})
	assert.Contains(t, d.Get(asked+"/timeline").Text("hits.hits.0.payload.content"), "n &lt; 5 it &lt;b&gt;holds")
	assert.NotContains(t, d.Mail("ada@example.org", "new-endorsement", text).HTML, "<b>holds")
}

func refusedOffer(t *testing.T, d *dockettest.Docket) {
	record(d, "refused")
	s := register(d, JSON{"kinds": []string{"review"}, "needs_doi": true})
	s.inbox.Answer("/inbox", http.StatusBadRequest, `{"message": "This is no preprint."}`)
	asked := s.ask("refused")
	d.Mail("ada@example.org", "endorsement-update", "could not process", "400 Bad Request: This is no preprint.")
	assert.Equal(t, "declined", d.Get(asked).Text("status"))
	assert.Contains(t, d.As("1").Get(asked+"/timeline").String(), "This is no preprint.")
	assert.Len(t, s.inbox.Calls("/inbox"), 1)

	s.inbox.Answer("/inbox", http.StatusAccepted, "")
	s.ask("refused")
	assert.Equal(t, "coar-notify:ReviewAction", s.got(2).Text("type.1"))
}
