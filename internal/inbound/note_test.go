package inbound_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/request"
)

func TestAnAnswerToANoteIsANote(t *testing.T) {
	onBoth(t, func(t *testing.T, w world) {
		news := w.lastMail(cleo)
		_, err := w.Requests.AddComment(t.Context(), w.who(auth.User("3")), w.id, "", request.TextComment("Is it theirs?").AsNote())
		require.NoError(t, err)
		w.DeliverEach()
		note := w.lastMail(cleo)
		whole, noteAddress, usualAddress := answer(note, cleo, "\nWhole"), note.Header.Get("Reply-To"), news.Header.Get("Reply-To")
		for _, raw := range []string{
			whole,
			strings.Replace(answer(note, cleo, "\nWithout its header"), "In-Reply-To:", "X-Dropped:", 1),
			strings.Replace(answer(note, cleo, "\nTo the address in her address book"), noteAddress, usualAddress, 1),
			answer(news, cleo, "Cc: "+noteAddress+"\n\nTo both addresses"),
		} {
			row := w.receive(raw)
			assert.Equal(t, []string{row.CommentID}, w.Query("SELECT id FROM timeline_events WHERE id = $1 AND internal", row.CommentID), raw)
		}
		assert.Len(t, w.mails(otto, request.NoteNotification), 4)
		assert.Empty(t, w.mails(ada, ""))

		w.receive(answer(news, cleo, "\nFor Ada"))
		assert.Contains(t, w.lastMail(ada).Plain, "For Ada")

		// As a co-owner she still reads the request, but her answer must not become a comment.
		w.Import(community(`{"user":3,"role":"owner"}`), `{"kind":"record","id":"r","owners":[1,2]}`)
		row := w.receive(answer(note, cleo, "\nToo late"))
		assert.Equal(t, []string{"refused", "access"}, []string{row.Status, row.Cause})
		assert.Len(t, w.comments(), 6)
	})
}
