package coar_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func (w *world) messages(q models.MessageQuery) models.List[coar.MessageView] {
	return must(w.COAR.Messages(w.t.Context(), q, models.Page{Number: 1, Size: 500}))
}

// refused sends what the inbox refuses with some status, and returns what is kept of it.
func (w *world) refused(actor coar.ActorView, status int, body []byte) coar.MessageView {
	_, err := w.COAR.Receive(w.t.Context(), w.sender(actor), body)
	require.Equal(w.t, status, fault.Status(err), err)
	return must(w.COAR.Message(w.t.Context(), w.messages(models.MessageQuery{Status: models.MessageRefused, ActorID: actor.ID}).Rows[0].ID))
}

func TestRefusedMessagesAreKeptWithinACap(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		others := w.refused(w.b, http.StatusBadRequest, []byte(`{"cut": "sh`))
		assert.JSONEq(t, `"{\"cut\": \"sh"`, string(others.Body))
		assert.Contains(t, w.refused(w.a, http.StatusBadRequest, message(w.a, "1", `"type": "Accept"`)).Reason, "400 Invalid notification format: Missing required field: object")
		taken := w.receive(w.a, "1", review("doi:10.5555/other", "1")) // its id is still free
		assert.False(t, w.refused(w.a, http.StatusConflict, message(w.a, "1", review("doi:10.5555/other", "2"))).CanRerun)

		large := message(w.a, "2", `"type": "Offer", "object": "urn:x:1", "summary": "`+strings.Repeat("ñ", 200_000)+`"`)
		w.refused(w.a, http.StatusUnprocessableEntity, large)
		cut := w.refused(w.a, http.StatusUnprocessableEntity, large)
		assert.Contains(t, cut.Reason, "Only the first 65536")
		assert.Less(t, len(input.Encode(cut)), 70_000)
		assert.Equal(t, 3, w.messages(models.MessageQuery{Status: models.MessageRefused, ActorID: w.a.ID}).Total, "a repeat is kept once")

		for i := range 110 {
			_, err := w.COAR.Receive(t.Context(), w.sender(w.a), fmt.Append(nil, i))
			require.Equal(t, http.StatusBadRequest, fault.Status(err))
		}
		assert.Equal(t, 101, w.messages(models.MessageQuery{Status: models.MessageRefused}).Total)
		must(w.COAR.Message(t.Context(), others.ID))
		assert.Equal(t, []string{w.COAR.MessageURL(taken)}, must(w.COAR.Sent(t.Context(), w.sender(w.a), models.Page{Number: 1, Size: 500})).Rows)
	})
}

func TestAMessageUnderAnUnregisteredURIRunsOnceThatIsRegistered(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		const moved = "https://new.a.example.org"
		m := w.refused(w.a, http.StatusForbidden, message(coar.ActorView{ActorIDs: []string{moved}}, "1", review("doi:10.5555/other", "1")))
		assert.Contains(t, m.Reason, moved)
		require.ErrorContains(t, w.COAR.Rerun(t.Context(), m.ID), "refused again")
		must(w.COAR.UpdateActor(t.Context(), w.a.ID, coar.NewActor{Name: "a", ActorIDs: []string{moved}}))
		require.NoError(t, w.COAR.Rerun(t.Context(), m.ID))
		assert.Equal(t, models.MessageProcessed, w.process(m.ID).Status)
	})
}

func TestErasureReachesRefusedMessagesAndNotes(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.put(`{"kind": "user", "id": "ada", "email": "ada@example.org", "profile": {"full_name": "Ada Byron"}}`)
		_, inReplyTo := w.ask()
		broken := []byte(`{` + inReplyTo + `, "summary": "Dear Ada Byron`)
		kept := []string{
			w.refused(w.a, http.StatusBadRequest, broken).ID, w.refused(w.b, http.StatusBadRequest, []byte(`{"to": "ADA@example.org"}`)).ID,
			w.process(w.receive(w.a, "1", `"type": ["Announce", "EndorsementAction"], "context": "doi:10.5555/p", "object": {"id": "urn:x:n", "content": "Ada Byron is right."}, `+inReplyTo)).ID,
		}
		require.NoError(t, w.Directory.Delete(t.Context(), notify.User("ada")))
		for _, id := range append(kept, w.refused(w.a, http.StatusBadRequest, append(broken, '!')).ID) {
			assert.NotRegexp(t, "(?i)ada@|Byron", input.Encode(must(w.COAR.Message(t.Context(), id))))
		}
		results := must(w.Store.Endorsements(t.Context(), models.EndorsementQuery{Kinds: []string{"endorsement"}}, models.Page{Number: 1, Size: 1}))
		assert.Equal(t, "Deleted user is right.", results.Rows[0].Content)
	})
}

func TestANoteThatIsSentAgainGetsItsNewText(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		_, inReplyTo := w.ask()
		note := func(id, text, more string) string {
			return w.process(w.receive(w.a, id, `"type": ["Announce", "EndorsementAction"], "context": "https://r.example.org/v1", "object": {"id": "urn:x:n", "type": "Note", "content": "`+text+`"}`+more)).ID
		}
		texts := func() []string {
			results := must(w.Store.Endorsements(t.Context(), models.EndorsementQuery{Kinds: []string{"endorsement"}}, models.Page{Number: 1, Size: 9}))
			return models.Map(results, func(e *models.Endorsement) string { return e.Content }).Rows
		}
		note("1", "Sond.", "")
		corrected := note("2", "Sound.", "")
		note("3", "", "")
		assert.Equal(t, []string{"Sound."}, texts())

		require.NoError(t, w.Directory.Delete(t.Context(), notify.User("ada")))
		assert.NotContains(t, string(must(w.COAR.Message(t.Context(), corrected)).Body), "Sound.")
		note("4", "Sound, says ada@example.org.", "")
		note("5", "Sound, says ada@example.org.", ", "+inReplyTo)
		assert.Equal(t, []string{"Sound."}, texts(), "a correction does not bring back a deleted user")

		w.process(w.receive(w.a, "6", `"type": "Undo", "object": "urn:x:1"`))
		assert.Empty(t, texts())
	})
}

func TestPruningKeepsWhatIsNeededAndARepeatStillChangesNothing(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		_, inReplyTo := w.ask()
		say := func(actor coar.ActorView, id, fields string) string {
			return w.process(w.receive(actor, id, fields)).ID
		}
		undone := review("doi:10.5555/other", "undone")
		gone := []string{
			say(w.b, "1", undone), say(w.b, "2", `"type": "Undo", "object": "urn:x:1"`), say(w.b, "3", review("doi:10.5555/none", "3")),
			w.refused(w.b, http.StatusBadRequest, []byte("{")).ID,
		}
		needed := []string{
			say(w.a, "4", `"type": "Accept", "object": "urn:x:offer", `+inReplyTo), say(w.b, "5", review("doi:10.5555/other", "stands")),
			w.receive(w.a, "6", review("doi:10.5555/other", "waits")),
		}
		assert.Zero(t, must(w.Store.PruneCOARMessages(t.Context(), w.Store.Now().Add(-time.Hour), 500)))
		w.Store.Clock = func() time.Time { return time.Now().Add(91 * 24 * time.Hour) }
		must(w.Upkeep.Prune(t.Context()))

		var left []string
		for _, m := range w.messages(models.MessageQuery{}).Rows {
			left = append(left, m.ID)
		}
		assert.ElementsMatch(t, needed, left)
		for _, id := range gone {
			_, err := w.COAR.Message(t.Context(), id)
			assert.True(t, fault.IsNotFound(err))
		}
		reviews := func() int {
			return must(w.Store.Endorsements(t.Context(), models.EndorsementQuery{Kinds: []string{"review"}}, models.Page{Number: 1, Size: 1})).Total
		}
		must(w.COAR.Process(t.Context(), w.receive(w.b, "1", undone)))
		assert.Equal(t, 1, reviews(), "what was withdrawn does not come back")
		say(w.b, "7", `"type": "Undo", "object": "urn:x:5"`)
		assert.Zero(t, reviews())
	})
}
