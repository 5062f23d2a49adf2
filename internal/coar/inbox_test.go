package coar_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/hook"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

const entities = `{"kind": "user", "id": "ada", "email": "ada@example.org"}
{"kind": "record", "id": "v1", "parent": "p", "doi": "10.5555/p", "owners": ["ada"], "links": {"self_html": "https://r.example.org/v1"}}
{"kind": "record", "id": "v2", "parent": "p", "doi": "10.5555/p", "owners": ["ada"], "links": {"self_html": "https://r.example.org/v2"}}
{"kind": "record", "id": "other", "doi": "10.5555/other", "owners": ["ada"], "links": {"self_html": "https://r.example.org/other"}}`

// world has two services, a and b. Nothing is sent to them, since no worker runs.
type world struct {
	*app.App
	t    *testing.T
	a, b coar.ActorView
}

func each(t *testing.T, scenario func(*testing.T, *world)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		w := &world{App: apptest.New(t, store, ""), t: t}
		require.Empty(t, must(w.Directory.Import(t.Context(), entities, nil)).Errors)
		register := func(name, network string) coar.ActorView {
			in := coar.NewActor{Name: name, ActorIDs: []string{"https://" + name + ".example.org"}, InboxURL: "https://" + name + ".example.org/inbox", AllowFrom: []string{network}}
			return must(w.COAR.CreateActor(t.Context(), in))
		}
		w.a, w.b = register("a", "192.0.2.0/24"), register("b", "2001:db8::/32")
		scenario(t, w)
	})
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (w *world) sender(actor coar.ActorView) coar.Sender {
	return coar.Sender{*must(w.Store.Actor(w.t.Context(), actor.ID))}
}

func message(actor coar.ActorView, id, fields string) []byte {
	return fmt.Appendf(nil, `{"@context": ["https://www.w3.org/ns/activitystreams", "https://coar-notify.net"], "id": "urn:x:%s", "actor": {"id": %q}, %s}`, id, actor.ActorIDs[0], fields)
}

func endorsement(context string) string {
	return `"type": ["Announce", "coar-notify:EndorsementAction"], "object": {"id": "https://a.example.org/result"}, "context": ` + context
}

func (w *world) receive(actor coar.ActorView, id, fields string) string {
	return must(w.COAR.Receive(w.t.Context(), w.sender(actor), message(actor, id, fields)))
}

func (w *world) process(id string) coar.MessageView {
	must(w.COAR.Process(w.t.Context(), id))
	return must(w.COAR.Message(w.t.Context(), id))
}

// ask has Ada ask a for an endorsement. It returns the request's id, and the field by which a message answers it.
func (w *world) ask() (id, inReplyTo string) {
	ctx := w.t.Context()
	in := request.New{Type: coar.RequestType, Receiver: notify.NewRef(notify.KindActor, w.a.ID), Topic: notify.NewRef(notify.KindRecord, "v1"), Submit: true}
	id = must(w.Requests.Create(ctx, must(w.Requests.Identify(ctx, auth.User("ada"))), in)).ID
	offer := input.Encode(must(w.Store.Offer(ctx, id)).ActivityID)
	return id, `"inReplyTo": ` + offer
}

func (w *world) status(id string) string { return must(w.Store.Request(w.t.Context(), id)).Status }

func TestACredentialSpeaksOnlyForItsOwnActor(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		for address, want := range map[string]string{"192.0.2.7": "a", "::ffff:192.0.2.7": "a", "2001:db8::1%eth0": "b", "192.0.3.1": "", "unknown": ""} {
			if from, err := w.COAR.SenderAt(t.Context(), address); want == "" {
				assert.ErrorIs(t, err, coar.ErrUnauthenticated, address)
			} else if assert.Len(t, from, 1, address) {
				assert.Equal(t, want, from[0].Name)
			}
		}
		_, err := w.COAR.Grant(t.Context(), w.b.ClientID, w.a.ClientSecret)
		assert.Equal(t, 401, fault.Status(err))
		token := must(w.COAR.Grant(t.Context(), w.b.ClientID, w.b.ClientSecret)).AccessToken
		b := must(w.COAR.SenderOf(t.Context(), must(w.Auth.Authenticate(t.Context(), token))))
		_, err = w.COAR.Receive(t.Context(), b, message(w.a, "1", endorsement(`{"id": "https://r.example.org/v1"}`)))
		assert.Equal(t, 403, fault.Status(err))
	})
}

func TestARepeatGetsTheFirstIDAndAChangedOneIsRefused(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		fields := endorsement(`{"id": "https://r.example.org/v1"}`)
		first := w.receive(w.a, "1", fields)
		assert.Equal(t, first, w.receive(w.a, "1", "\n  "+fields))
		assert.NotEqual(t, first, w.receive(w.b, "1", fields), "another service cannot use up an id")
		_, err := w.COAR.Receive(t.Context(), w.sender(w.a), message(w.a, "1", endorsement(`{"id": "https://r.example.org/v2"}`)))
		assert.Equal(t, 409, fault.Status(err))
	})
}

func TestAnAnnouncementFindsOneRecordOrFails(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		for i, c := range []struct{ context, record, reason string }{
			{`{"id": "https://r.example.org/v1", "ietf:cite-as": "https://doi.org/10.5555/p"}`, "v1", ""},
			{`{"id": "https://doi.org/10.5555/p"}`, "v2", ""},
			{`{"id": "https://r.example.org/v1", "ietf:cite-as": "https://doi.org/10.5555/other"}`, "", "name different records"},
			{`{"id": "https://r.example.org/none"}`, "", "No record is known"},
		} {
			m := w.process(w.receive(w.a, fmt.Sprint(i), endorsement(c.context)))
			assert.Equal(t, c.record, m.Record, c.context)
			assert.Equal(t, c.reason != "", m.Status == models.MessageFailed, c.context)
			assert.Contains(t, m.Reason, c.reason)
		}
	})
}

func TestOnlyTheServiceThatWasAskedAnswersAndInItsOwnOrder(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		id, inReplyTo := w.ask()
		reply := func(typ string) string { return `"type": "` + typ + `", "object": {"id": "urn:x:offer"}, ` + inReplyTo }
		assert.Equal(t, models.MessageIgnored, w.process(w.receive(w.b, "1", reply("Reject"))).Status)
		assert.Equal(t, models.StatusSubmitted, w.status(id))

		earlier, later := w.receive(w.a, "2", reply("Reject")), w.receive(w.a, "3", reply("TentativeAccept"))
		assert.Contains(t, w.process(later).Reason, "already declined")
		assert.Equal(t, models.MessageProcessed, w.process(earlier).Status)
		assert.Equal(t, models.StatusDeclined, w.status(id))
	})
}

func TestAnEndorsementWaitsForTheHostsCheck(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		var calls atomic.Int64
		host := httptest.NewServer(http.HandlerFunc(func(answer http.ResponseWriter, _ *http.Request) {
			if calls.Add(1) == 1 {
				answer.WriteHeader(http.StatusBadGateway)
			}
		}))
		defer host.Close()
		must(w.Hooks.Put(t.Context(), coar.RequestType, hook.Hooks{Check: host.URL}))
		id, inReplyTo := w.ask()
		received := w.receive(w.a, "1", endorsement(`{"id": "https://r.example.org/v1"}, `+inReplyTo))
		_, err := w.COAR.Process(t.Context(), received)
		require.ErrorContains(t, err, "check hook did not answer")
		assert.Equal(t, models.StatusSubmitted, w.status(id))

		assert.Equal(t, models.MessageProcessed, w.process(received).Status)
		assert.Equal(t, models.StatusAccepted, w.status(id))
		assert.EqualValues(t, 2, calls.Load())
	})
}
