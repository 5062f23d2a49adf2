package request_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

func (w *world) unread(id string, names ...string) (counts []int) {
	w.t.Helper()
	for _, name := range names {
		found, _ := w.find(name, request.Search{Unread: true})
		counts = append(counts, found.Unread[id])
	}
	return counts
}

func (w *world) opens(name, id string) map[string]bool {
	w.t.Helper()
	fresh, err := w.MarkRead(w.ctx, w.as(name), w.stored(id))
	require.NoError(w.t, err)
	return fresh
}

func TestEachReaderHasTheirOwnUnreadComments(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id, other := w.create("creator", submission()), w.create("creator", submission())
		question := w.remark("curator", id, "Which year?")
		assert.Equal(t, []int{1, 0, 1}, w.unread(id, "creator", "curator", "owner"))
		assert.Equal(t, []int{0}, w.unread(other, "creator"))

		reply, err := w.AddComment(w.ctx, w.as("creator"), id, question, request.TextComment("2024"))
		require.NoError(t, err)
		assert.Equal(t, []int{0, 1, 2}, w.unread(id, "creator", "curator", "owner"), "whoever writes has read what came before")
		assert.Equal(t, map[string]bool{question: true, reply.ID: true}, w.opens("owner", id))
		assert.Empty(t, w.opens("owner", id))
		assert.Equal(t, []int{1, 0}, w.unread(id, "curator", "owner"))

		require.NoError(t, w.DeleteComment(w.ctx, w.as("creator"), id, request.Target{ID: reply.ID}))
		w.act("manager", "accept", id)
		assert.Equal(t, []int{0, 0}, w.unread(id, "curator", "owner"), "only comments count")

		_, err = w.MarkRead(w.ctx, w.as("stranger"), w.stored(id))
		refused(t, err, 403, "may not read")
	})
}

func TestPruningReadMarksMakesNothingUnread(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		w.remark("creator", id, "Old")
		w.opens("curator", id)
		w.now = w.now.Add(models.UnreadTerm)
		w.remark("creator", id, "New")
		w.opens("owner", id)
		w.now = w.now.Add(day)
		pruned, err := w.Store.PruneReadMarks(w.ctx, w.now.Add(-models.UnreadTerm), 10)
		require.NoError(t, err)
		assert.Equal(t, 1, pruned)
		assert.Equal(t, []int{1, 0}, w.unread(id, "curator", "owner"))
	})
}

func (w *world) aside(name, id string) {
	w.t.Helper()
	_, err := w.AddComment(w.ctx, w.as(name), id, "", request.TextComment("Between us").AsNote())
	require.NoError(w.t, err)
}

func TestANoteIsUnreadOnlyToThoseWhoMayReadIt(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id, own := w.create("creator", submission()), w.create("creator", submission())
		w.remark("creator", own, "Another request's comment")
		w.aside("curator", id)
		assert.Equal(t, []int{0, 0, 1}, w.unread(id, "creator", "coauthor", "owner"))
		assert.Empty(t, w.opens("creator", id))
		assert.Len(t, w.opens("owner", id), 1)
	})
}
