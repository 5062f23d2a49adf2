package coar_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The latest version has the id that sorts first.
const versions = `{"kind": "record", "id": "old", "doi": "10.5555/old", "versions": {"index": 9}, "parent": {"id": "w"}, "owners": ["ada"], "links": {"self_html": "https://r.example.org/old"}}
{"kind": "record", "id": "new", "doi": "10.5555/new", "versions": {"index": 10}, "parent": {"id": "w", "pids": {"doi": {"identifier": "10.5555/w"}}}, "owners": ["ada"], "links": {"self_html": "https://r.example.org/new"}}`

func (w *world) put(lines string) {
	require.Empty(w.t, must(w.Directory.Import(w.t.Context(), lines, nil)).Errors)
}

func (w *world) tryAsking(actor coar.ActorView, record, kind string) (*models.Request, error) {
	ctx := w.t.Context()
	in := request.New{Type: coar.RequestType, Receiver: notify.NewRef(notify.KindActor, actor.ID), Topic: notify.NewRef(notify.KindRecord, record), Submit: true}
	if kind != "" {
		in.Payload = notify.Object{"kind": kind}
	}
	return w.Requests.Create(ctx, must(w.Requests.Identify(ctx, auth.User("ada"))), in)
}

// review names no Offer.
func review(about, result string) string {
	return fmt.Sprintf(`"type": ["Announce", "coar-notify:ReviewAction"], "context": {"id": %q}, "object": {"id": "https://a.example.org/%s"}`, about, result)
}

func TestAReviewThatNamesNoOfferAnswersItsServicesOpenRequest(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.put(versions)
		const concept = "https://doi.org/10.5555/w"
		first := must(w.tryAsking(w.a, "old", "review")).ID
		stranger := w.process(w.receive(w.b, "1", review(concept, "1")))
		assert.Equal(t, []string{"new", "", models.StatusSubmitted}, []string{stranger.Record, stranger.Request, w.status(first)})
		w.process(w.receive(w.a, "2", review("doi:10.5555/other", "2")))
		assert.Equal(t, models.StatusSubmitted, w.status(first), "that was about another record")

		answer := w.process(w.receive(w.a, "3", review(concept, "3")))
		assert.Equal(t, []string{"old", first, models.StatusAccepted}, []string{answer.Record, answer.Request, w.status(first)})

		second := must(w.tryAsking(w.a, "new", "review")).ID
		assert.Contains(t, w.process(w.receive(w.a, "4", review(concept, "3"))).Reason, "announced before")
		w.process(w.receive(w.a, "5", review("doi:10.5555/old", "5")))
		assert.Equal(t, models.StatusSubmitted, w.status(second), "neither a repeat nor more about the first version answers it")
		w.process(w.receive(w.a, "6", review("doi:10.5555/new", "6")))
		assert.Equal(t, models.StatusAccepted, w.status(second))
	})
}

func TestAReviewOfALaterVersionAnswersARequest(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.put(versions)
		id := must(w.tryAsking(w.a, "old", "review")).ID
		assert.Equal(t, "new", w.process(w.receive(w.a, "1", review("doi:10.5555/new", "1"))).Record)
		assert.Equal(t, models.StatusAccepted, w.status(id))
	})
}

func TestAReviewOfAnEarlierVersionAnswersNoRequest(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.put(versions)
		id := must(w.tryAsking(w.a, "new", "review")).ID
		for i, name := range []string{"doi:10.5555/old", "https://r.example.org/old"} {
			m := w.process(w.receive(w.a, fmt.Sprint(i), review(name, fmt.Sprint(i))))
			assert.Equal(t, []string{"old", "", models.StatusSubmitted}, []string{m.Record, m.Request, w.status(id)}, name)
		}
		w.process(w.receive(w.a, "2", review("doi:10.5555/w", "2")))
		assert.Equal(t, models.StatusAccepted, w.status(id))
	})
}

func TestOfActorsThatShareAURITheOneThatWasAskedGetsTheReview(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		twin := must(w.COAR.CreateActor(t.Context(), coar.NewActor{Name: "twin", ActorIDs: w.a.ActorIDs, InboxURL: "https://a.example.org/twin"}))
		id := must(w.tryAsking(twin, "other", "review")).ID
		both := append(w.sender(w.a), w.sender(twin)...)
		send := func(n, more string) coar.MessageView {
			return w.process(must(w.COAR.Receive(t.Context(), both, message(w.a, n, review("doi:10.5555/other", n)+more))))
		}
		assert.Equal(t, w.a.ID, send("1", `, "origin": {"inbox": "https://a.example.org/inbox"}`).Actor.ID)
		assert.Equal(t, models.StatusSubmitted, w.status(id))
		assert.Equal(t, twin.ID, send("2", "").Actor.ID)
		assert.Equal(t, models.StatusAccepted, w.status(id))
	})
}

func TestARecordsOwnNameOutranksAnothersPID(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.put(versions + "\n" + `{"kind": "record", "id": "claimant", "owners": ["ada"], "links": {"self_html": "https://r.example.org/claimant"}, ` +
			`"pids": {"x": {"identifier": "10.5555/w"}, "y": {"identifier": "10.5555/old"}, "z": {"identifier": "https://r.example.org/old"}}}`)
		claim := must(w.tryAsking(w.a, "claimant", "review")).ID
		for name, want := range map[string]string{"doi:10.5555/w": "new", "https://doi.org/10.5555/OLD": "old", "http://r.example.org/old/": "old"} {
			assert.Equal(t, want, w.process(w.receive(w.b, name, review(name, name))).Record, name)
		}
		assert.Equal(t, "new", w.process(w.receive(w.a, "0", review("doi:10.5555/w", "0"))).Record)
		assert.Equal(t, models.StatusSubmitted, w.status(claim), "asking does not win a name from its owner")

		id := must(w.tryAsking(w.a, "old", "review")).ID
		assert.Equal(t, "old", w.process(w.receive(w.a, "1", review("doi:10.5555/w", "1"))).Record)
		assert.Equal(t, models.StatusAccepted, w.status(id))
	})
}

func TestOfEqualClaimsTheRecordThatWasAskedAboutWins(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.put(`{"kind": "record", "id": "twin", "doi": "10.5555/other", "owners": ["ada"], "links": {"self_html": "https://r.example.org/twin"}}`)
		say := func(actor coar.ActorView, n string) coar.MessageView {
			return w.process(w.receive(actor, n, review("doi:10.5555/other", n)))
		}
		id := must(w.tryAsking(w.a, "other", "review")).ID
		assert.Contains(t, say(w.b, "1").Reason, "Several records")
		assert.Equal(t, []string{"other", models.StatusAccepted}, []string{say(w.a, "2").Record, w.status(id)})
		assert.Equal(t, "other", say(w.a, "3").Record, "so does a second review")

		must(w.tryAsking(w.b, "other", "review"))
		must(w.tryAsking(w.b, "twin", "review"))
		assert.Contains(t, say(w.b, "4").Reason, "Several records")
	})
}

func TestAReplyThatNamesNothingKnownIsIgnored(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		assert.Equal(t, models.MessageIgnored, w.process(w.receive(w.a, "1", `"type": "Reject", "inReplyTo": "urn:x:none"`)).Status)
	})
}

func TestADraftAsksForWhatItsLastReceiverTakes(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		ctx, ada := t.Context(), must(w.Requests.Identify(t.Context(), auth.User("ada")))
		only := map[string]notify.Ref{}
		for kind, actor := range map[string]coar.ActorView{"review": w.a, "endorsement": w.b} {
			must(w.COAR.UpdateActor(ctx, actor.ID, coar.NewActor{Name: actor.Name, ActorIDs: actor.ActorIDs, InboxURL: actor.InboxURL, Kinds: []string{kind}}))
			only[kind] = notify.NewRef(notify.KindActor, actor.ID)
		}
		for first, last := range map[string]string{"review": "endorsement", "endorsement": "review"} {
			draft := request.Target{ID: must(w.Requests.Create(ctx, ada, request.New{Type: coar.RequestType, Receiver: only[first], Topic: notify.NewRef(notify.KindRecord, "v1")})).ID}
			must(w.Requests.Update(ctx, ada, draft, request.Patch{Receiver: input.Optional[notify.Ref]{Set: true, Value: only[last]}}))
			must(w.Requests.Advance(ctx, draft.ID, request.Submit, ""))
			assert.Equal(t, last, must(w.Store.Offer(ctx, draft.ID)).Kind)
		}
	})
}

func TestAServiceIsAskedOnlyForWhatItTakes(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.put(`{"kind": "record", "id": "bare", "owners": ["ada"], "pids": {"handle": {"identifier": "20.500.1/7"}}, "links": {"self_html": "https://r.example.org/bare"}}`)
		assert.Equal(t, []string{"endorsement", "review"}, w.a.Kinds)
		must(w.COAR.UpdateActor(t.Context(), w.a.ID, coar.NewActor{Name: "a", ActorIDs: w.a.ActorIDs, InboxURL: w.a.InboxURL, Kinds: []string{"review"}, NeedsDOI: true}))
		_, err := w.tryAsking(w.a, "v1", "endorsement")
		require.ErrorContains(t, err, "a takes only requests of the kind review")
		_, err = w.tryAsking(w.a, "bare", "")
		require.ErrorContains(t, err, "a needs a DOI")

		id := must(w.tryAsking(w.a, "v1", "")).ID
		assert.JSONEq(t, `{"kind": "review"}`, must(w.Store.Request(t.Context(), id)).Payload)
		assert.Contains(t, must(w.Store.Offer(t.Context(), id)).Body, "coar-notify:ReviewAction")
		assert.Contains(t, must(w.Store.Offer(t.Context(), must(w.tryAsking(w.b, "bare", "")).ID)).Body, `"ietf:cite-as":"https://hdl.handle.net/20.500.1/7"`)
	})
}
