// Package coar tests COAR Notify through the built binary, against services on loopback.
package coar

import (
	"maps"
	"net/http"
	"path"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
)

type (
	JSON  = dockettest.JSON
	Env   = dockettest.Env
	Value = dockettest.Value
)

const (
	inbox  = "/api/notify/inbox"
	actors = "/api/notify/actors"
	pages  = "https://repository.example.org/records/"
)

var is = dockettest.Is

func TestMain(m *testing.M) { pgtest.Main(m) }

func TestNotify(t *testing.T) {
	dockettest.OnBoth(t, func(t *testing.T, database Env) {
		d := dockettest.Up(t, database, Env{"RETRY_FIRST": "1s", "RETRY_EVERY": "1s"})
		d.Seed()
		for name, scenario := range map[string]func(*testing.T, *dockettest.Docket){
			"the whole PCI exchange":                          pciExchange,
			"an Offer is retried, and cancelling sends Undo":  retryAndCancel,
			"a rejection, a Flag and a review close requests": outcomes,
			"who may ask, and whom":                           asking,
			"deleting a user erases them from answers":        erasure,
			"the inbox names each refusal":                    refusals,
			"a sender reads only its own messages":            ldnReceiver,
			"each sender's own shape is taken":                senders,
			"a refused Offer is explained to its owner":       refusedOffer,
			"client credentials":                              clientCredentials,
			"member tokens and source addresses":              otherCredentials,
			"a failed message is flagged, and runs again":     failures,
			"results are listed, searched and withdrawn":      results,
		} {
			t.Run(name, func(t *testing.T) { scenario(t, &dockettest.Docket{Process: d.Process, API: d.In(t), SMTP: d.SMTP}) })
		}
		require.NotContains(t, d.Log(), "level=ERROR")
		require.NotContains(t, d.Log(), "cause=missing", "no message may depend on the watchdog")
	})
}

func merged(base JSON, more ...JSON) JSON {
	for _, fields := range more {
		maps.Copy(base, fields)
	}
	return base
}

// record stores one of Ada's records, titled by its id.
func record(d *dockettest.Docket, id string, more ...JSON) {
	d.Put("/api/entities/record/"+id, merged(JSON{"metadata": JSON{"title": id}, "owners": []int{1}, "doi": "10.5555/" + id, "links": JSON{"self_html": pages + id}}, more...))
}

// service stands in for a review service. As an API, it sends with its own token.
type service struct {
	dockettest.API
	admin           dockettest.API
	inbox           *dockettest.Receiver
	id, uri, secret string
}

func register(d *dockettest.Docket, more ...JSON) service {
	s := service{admin: d.API, inbox: dockettest.NewReceiver(d.T), uri: "https://reviews.example.org/" + uuid.NewString()}
	made := d.Post(http.StatusCreated, actors, merged(JSON{"name": "Peer Circle", "actor_ids": []string{s.uri}, "inbox_url": s.inbox.URL + "/inbox"}, more...))
	s.id, s.uri, s.secret = made.Text("id"), made.Text("actor_ids.0"), made.Text("client_secret")
	s.API = bearer(d, JSON{"actor": s.id})
	return s
}

func bearer(d *dockettest.Docket, subject JSON) dockettest.API {
	token := d.Post(http.StatusCreated, "/api/tokens", merged(JSON{"name": "inbox", "scopes": []string{"notify:inbox"}}, subject)).Text("token")
	return d.Bearing(token).With("Content-Type", "application/ld+json")
}

func (s service) message(typ any, more ...JSON) JSON {
	return merged(JSON{
		"@context": []string{"https://www.w3.org/ns/activitystreams", "https://coar-notify.net"},
		"id":       "urn:uuid:" + uuid.NewString(), "type": typ, "actor": JSON{"id": s.uri, "type": "Service"},
	}, more...)
}

func (s service) announcement(action, about, result string, more ...JSON) JSON {
	return merged(s.message([]string{"Announce", "coar-notify:" + action + "Action"}, JSON{"context": JSON{"id": about}, "object": JSON{"id": result}}), more...)
}

func (s service) reply(typ any, offer Value, more ...JSON) JSON {
	return merged(s.message(typ, JSON{"inReplyTo": offer.Text("id"), "object": offer.Any}), more...)
}

// post returns the path at which an operator reads the message.
func (s service) post(message any) string {
	s.T.Helper()
	response := s.Do(http.MethodPost, inbox, message)
	require.Equal(s.T, http.StatusAccepted, response.Status, "%s", response.Body)
	return "/api/notify/messages/" + path.Base(response.Header.Get("Location"))
}

// say sends a message, and returns it once it has been processed with some status.
func (s service) say(status string, message any) Value {
	s.T.Helper()
	done := s.admin.Await(s.post(message), func(v Value) bool { return v.Text("status") != "received" })
	require.Equal(s.T, status, done.Text("status"), done.Text("reason"))
	return done
}

// got waits for the nth message to the service's inbox.
func (s service) got(n int) Value { return s.inbox.Await("/inbox", n)[n-1].Value() }

func (s service) request(recordID string, more ...JSON) JSON {
	return merged(JSON{"type": "endorsement-request", "receiver": JSON{"actor": s.id}, "topic": JSON{"record": recordID}, "submit": true}, more...)
}

// ask has Ada ask the service, and returns the request's path.
func (s service) ask(recordID string, more ...JSON) string {
	s.T.Helper()
	return "/api/requests/" + s.admin.As("1").Post(http.StatusCreated, "/api/requests", s.request(recordID, more...)).Text("id")
}
