package request_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
)

func TestAStoredCommentCanBeSavedBack(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		edit := func(eventID, content string) error {
			_, err := w.EditComment(w.ctx, w.as("creator"), id, request.Target{ID: eventID}, request.Comment{Content: content})
			return err
		}
		saveBack := func(eventID string) string {
			shown := w.show("owner", id).LastReply.Payload.Content
			require.NoError(t, edit(eventID, shown))
			require.True(t, shown == w.show("owner", id).LastReply.Payload.Content)
			return shown
		}
		for _, part := range []string{`it's "R&D" `, "see https://example.org/" + strings.Repeat("a", 75) + " ", "<li>an item", "<li>ab"} {
			eventID := w.comment("creator", id, "", strings.Repeat(part, request.MaxComment/len(part)))
			shown := saveBack(eventID)
			assert.Greater(t, len(shown), request.MaxComment)
			refused(t, edit(eventID, shown+strings.Repeat("b", 500)), 422, "100000")
		}

		typed, err := w.AddComment(w.ctx, w.as("creator"), id, "", request.TextComment(strings.Repeat("<", request.MaxComment)))
		require.NoError(t, err)
		saveBack(typed.ID)

		// The first release kept an image without its source, and did not balance tags.
		typed.Payload.Content, typed.Revision = `</div><img alt="Plot" width="5"><s>`+strings.Repeat("&#39;", request.MaxComment), 3
		require.NoError(t, w.Store.SaveRequestEvent(w.ctx, typed))
		assert.True(t, strings.HasPrefix(saveBack(typed.ID), "[Plot]<s>&#39;"))
	})
}

func TestACommentIsMeasuredWithoutTheMarkupThatIsDropped(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		w.comment("creator", id, "", "<style>"+strings.Repeat("p {margin:0} ", 10_000)+"</style><p>Short</p>")
		assert.Equal(t, "<p>Short</p>", w.show("owner", id).LastReply.Payload.Content)
		refused(t, w.tryComment("creator", id, "", strings.Repeat("<span></span>", 20_000)+"a"), 422, "260001 characters")
		refused(t, w.tryComment("creator", id, "", strings.Repeat("http://a.b/?"+strings.Repeat("&", 87)+" ", 1000)), 422, "bytes")
	})
}

func TestACommentThatWouldLoseSomethingIsRefusedWithItsAction(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		const pasted = `<p>See <img src="file:///C:/Temp/plot.png"></p>`
		refused(t, w.tryComment("creator", id, "", pasted), 400, "plot.png")
		_, err := w.Act(w.ctx, w.as("owner"), request.Target{ID: id}, request.Accept, &request.Comment{Content: pasted})
		refused(t, err, 400, "only on your computer")
		assert.True(t, w.show("owner", id).IsOpen)
	})
}
