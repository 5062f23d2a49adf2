package coar

import (
	"net/http"
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func pciExchange(t *testing.T, d *dockettest.Docket) {
	record(d, "v1", JSON{"parent": "paper"})
	pci := register(d, JSON{"inbox_token": "token-of-pci", "members": []int{5}})
	sibling := register(d, JSON{"actor_ids": []string{pci.uri}})
	status := func(request string) string { return d.As("1").Get(request).Text("status") }

	first := pci.ask("v1")
	call := pci.inbox.Await("/inbox", 1)[0]
	offer := call.Value()
	assert.Equal(t, []string{"application/ld+json", "Bearer token-of-pci"}, []string{call.Header.Get("Content-Type"), call.Header.Get("Authorization")})
	assert.Regexp(t, `^urn:uuid:[0-9a-f-]{36}$`, offer.Text("id"))
	page := []string{"Page", "sorg:AboutPage"}
	assert.JSONEq(t, Value{Any: JSON{
		"@context": []string{"https://www.w3.org/ns/activitystreams", "https://coar-notify.net"},
		"id":       offer.Text("id"), "type": []string{"Offer", "coar-notify:EndorsementAction"},
		"actor":  JSON{"id": "mailto:ada@example.org", "name": "Ada", "type": "Person"},
		"origin": JSON{"id": d.URL(), "inbox": d.URL() + inbox, "type": "Service"},
		"target": JSON{"id": pci.uri, "inbox": pci.inbox.URL + "/inbox", "type": "Service"},
		"object": JSON{"id": pages + "v1", "type": page, "ietf:cite-as": "https://doi.org/10.5555/v1", "ietf:item": JSON{"id": pages + "v1", "type": page, "mediaType": "text/html"}},
	}}.String(), string(call.Body))

	// Nobody answers for the service: not its member, the host, nor another community under the same URI.
	d.As("5").Get(first)
	d.As("5").Post(http.StatusForbidden, first+"/actions/accept", nil)
	d.Post(http.StatusForbidden, first+"/actions/accept", nil)
	sibling.say("ignored", sibling.reply("Reject", offer))
	assert.Equal(t, "submitted", status(first))

	// Messages count in the order of their arrival, however their workflows run.
	pci.post(pci.reply("TentativeAccept", offer))
	rejection := pci.reply("TentativeReject", offer, JSON{"summary": "Show that n < 5 <b>holds</b>."})
	pci.say("processed", rejection)
	assert.Equal(t, "tentatively_rejected", status(first))
	d.Mail("ada@example.org", "endorsement-update", "provisionally accepted", "v1")
	d.Mail("ada@example.org", "endorsement-update", "may reconsider", "n < 5 <b>holds</b>")
	timeline := d.As("1").Get(first + "/timeline")
	assert.Equal(t, []string{"tentatively_accepted", "tentatively_rejected"}, timeline.Each("hits.hits", "payload.event"))
	assert.Contains(t, timeline.Text("hits.hits.1.payload.content"), "n &lt; 5 &lt;b&gt;holds")

	record(d, "v2", JSON{"parent": "paper"})
	second := pci.ask("v2")
	again := pci.got(2)
	assert.Equal(t, []any{rejection["id"], pages + "v2", "cancelled"}, []any{again.Text("inReplyTo"), again.Text("object.id"), status(first)})

	pci.say("ignored", pci.reply("Reject", offer))
	assert.Equal(t, "submitted", status(second), "a reply to the first round leaves the second alone")
	pci.say("processed", pci.reply("TentativeAccept", offer, JSON{"inReplyTo": rejection["id"]}))
	assert.Equal(t, "tentatively_accepted", status(second))

	const article, doi = "https://reviews.example.org/rec?id=7", "https://doi.org/10.5555/V2"
	answering := JSON{"inReplyTo": again.Text("id")}
	pci.say("processed", pci.announcement("Review", doi, article+"#review-1", answering))
	assert.Equal(t, "reviewed", status(second))
	pci.say("processed", pci.announcement("Endorsement", doi, article, answering))
	d.Mail("ada@example.org", "new-endorsement", "Peer Circle has endorsed", article)
	pci.say("processed", pci.announcement("Review", doi, article+"#review-2", answering))
	pci.say("ignored", pci.reply("Reject", again))
	assert.Equal(t, "accepted", status(second), "late messages undo nothing")

	list := d.As("6").Get("/api/records/v1/endorsements")
	assert.Equal(t, []string{article + "#review-2", article, article + "#review-1"}, list.Each("hits.hits", "url"))
	assert.Equal(t, []int{1, 2}, []int{list.Int("counts.0.endorsements"), list.Int("counts.0.reviews")})
	assert.Contains(t, d.As("1").Post(http.StatusBadRequest, "/api/requests", pci.request("v2")).Text("message"), "already has its endorsement")

	told := func(request string) []string {
		return d.Get("/api/notifications?request="+path.Base(request)).Each("hits.hits", "type")
	}
	const update = "endorsement-update"
	assert.ElementsMatch(t, []string{"coar.offer", "endorsement-request.submit", update, update}, told(first), "a resubmission sends no Undo")
	assert.ElementsMatch(t, []string{"coar.offer", "endorsement-request.submit", update, update, update, "new-endorsement"}, told(second))
	for _, m := range d.SMTP.Messages() {
		assert.False(t, m.For("rhea@example.org"), "the service's member got %q", m.Subject)
	}
}

func retryAndCancel(t *testing.T, d *dockettest.Docket) {
	record(d, "cancelled")
	s := register(d)
	s.inbox.Answer("/inbox", http.StatusServiceUnavailable, "")
	request := s.ask("cancelled", JSON{"payload": JSON{"kind": "review"}})
	offer := s.got(1)
	assert.Equal(t, offer, s.got(2))
	assert.Equal(t, "coar-notify:ReviewAction", offer.Text("type.1"))
	s.inbox.Answer("/inbox", http.StatusCreated, "")
	d.Await("/api/deliveries?backend=coar&request="+path.Base(request), is("hits.hits.0.status", "sent"))

	attempts := len(s.inbox.Calls("/inbox"))
	d.As("1").Post(http.StatusOK, request+"/actions/cancel", nil)
	undo := s.got(attempts + 1)
	delete(offer.Any.(JSON), "@context")
	assert.Equal(t, []any{"Undo", offer.Text("id"), offer}, []any{undo.Text("type"), undo.Text("inReplyTo"), undo.At("object")})

	s.inbox.Answer("/inbox", http.StatusGone, "")
	d.Await(s.ask("cancelled")+"/timeline", func(v Value) bool { return strings.Contains(v.String(), "could not be delivered") })
}

func outcomes(t *testing.T, d *dockettest.Docket) {
	record(d, "outcomes")
	s := register(d)
	rejected := s.ask("outcomes")
	s.say("processed", s.reply([]string{"Accept"}, s.got(1)))
	assert.Equal(t, "under_review", d.Get(rejected).Text("status"))
	s.say("processed", s.reply([]string{"Reject", "coar-notify:ReviewAction"}, s.got(1)))
	flagged := s.ask("outcomes")
	assert.NotContains(t, s.got(2).Any, "inReplyTo")
	s.say("processed", s.reply([]string{"Flag", "coar-notify:UnprocessableNotification"}, s.got(2), JSON{"summary": "No PDF."}))
	d.Mail("ada@example.org", "endorsement-update", "could not process", "No PDF.")
	reviewed := s.ask("outcomes", JSON{"payload": JSON{"kind": "review"}})
	s.say("processed", s.announcement("Review", pages+"outcomes", "https://reviews.example.org/1", JSON{"inReplyTo": s.got(3).Text("id")}))
	orphaned := s.ask("outcomes")
	d.Expect(http.StatusNoContent, http.MethodDelete, actors+"/"+s.id, nil)
	for request, want := range map[string]string{rejected: "declined", flagged: "declined", reviewed: "accepted", orphaned: "cancelled"} {
		assert.Equal(t, want, d.Get(request).Text("status"))
	}
	d.Mail("ada@example.org", "endorsement-request.cancel", "outcomes")
	s.Post(http.StatusUnauthorized, inbox, JSON{})
	assert.Equal(t, "Peer Circle", d.Get("/api/records/outcomes/endorsements").Text("hits.hits.0.actor.name"))
}

func asking(t *testing.T, d *dockettest.Docket) {
	record(d, "asked", JSON{"parent": "asked-all"})
	record(d, "asked-2", JSON{"parent": "asked-all"})
	record(d, "pageless", JSON{"links": nil})
	s, mute, narrow := register(d), register(d, JSON{"inbox_url": ""}), register(d, JSON{"communities": []string{"c"}})
	choices := d.As("1").Get("/api/notify/services").Each("hits.hits", "id")
	assert.Contains(t, choices, s.id)
	assert.NotContains(t, choices, mute.id)
	d.As("6").Post(http.StatusForbidden, "/api/requests", s.request("asked"))
	s.ask("asked")
	for words, request := range map[string]JSON{
		"no inbox_url": mute.request("asked"), "limited to other": narrow.request("asked"), "landing page": s.request("pageless"), "duplicate": s.request("asked-2"),
	} {
		assert.Contains(t, d.As("1").Post(http.StatusBadRequest, "/api/requests", request).Text("message"), words)
	}
}

func erasure(t *testing.T, d *dockettest.Docket) {
	d.Put("/api/entities/user/9", JSON{"email": "ines@example.org", "profile": JSON{"full_name": "Ines Vale"}})
	record(d, "erased", JSON{"owners": []int{9}})
	s := register(d)
	d.As("9").Post(http.StatusCreated, "/api/requests", s.request("erased"))
	answer := s.say("processed", s.reply("TentativeAccept", s.got(1), JSON{"summary": "Dear Ines Vale"}))
	require.Contains(t, answer.String(), "ines@example.org")
	d.Expect(http.StatusNoContent, http.MethodDelete, "/api/entities/user/9", nil)
	for _, kept := range []Value{d.Get("/api/notify/messages/" + answer.Text("id")), s.got(2), s.say("ignored", s.reply("Reject", s.got(1)))} {
		assert.NotRegexp(t, "ines@|Ines Vale", kept.String())
		assert.Contains(t, kept.String(), s.got(1).Text("id"))
	}
}
