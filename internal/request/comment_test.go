package request_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func (w *world) tryComment(name, id, parent, content string) error {
	_, err := w.AddComment(w.ctx, w.as(name), id, parent, request.Comment{Content: content})
	return err
}

func (w *world) comment(name, id, parent, content string) string {
	w.t.Helper()
	event, err := w.AddComment(w.ctx, w.as(name), id, parent, request.Comment{Content: content})
	require.NoError(w.t, err)
	return event.ID
}

func TestCommentsAreSanitised(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		for written, kept := range map[string]string{
			`<p onclick="x()">Hi <b>there</b><script>x()</script></p>`: `<p>Hi <b>there</b></p>`,
			`<a href="javascript:x()">link</a>`:                        `link`,
			`<img src="https://example.org/a.png" onerror="x()">`:      `<img src="https://example.org/a.png">`,
			`a &#0; b`: "a \ufffd b",
		} {
			w.comment("creator", id, "", written)
			assert.Equal(t, kept, w.show("owner", id).LastReply.Payload.Content)
		}
		for _, empty := range []string{"", "<p>&nbsp;</p>", "<script>x()</script>"} {
			refused(t, w.tryComment("creator", id, "", empty), 400, "needs some text")
		}
		refused(t, w.tryComment("creator", id, "", strings.Repeat("a", 100_001)), 422, "100000")
		refused(t, w.tryComment("stranger", id, "", "Hello"), 403, "may not read")
	})
}

func TestRepliesHangUnderTheirCommentAndOutliveIt(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id, other := w.create("creator", submission()), w.create("creator", submission())
		w.comment("curator", id, "", "Aside")
		first := w.comment("owner", id, "", "Question")
		var replies []string
		for i := range 7 {
			replies = append(replies, w.comment("creator", id, first, strconv.Itoa(i)))
		}
		assert.Equal(t, []string{"comment-request-event.create", "comment-request-event.reply"}, w.notified(id, "")[2:4])
		refused(t, w.tryComment("owner", id, replies[0], "Deeper"), 400, "top-level")
		refused(t, w.tryComment("owner", other, first, "Elsewhere"), 404, "no comment")
		writers, err := w.Participants(w.ctx, id, first)
		require.NoError(t, err)
		assert.Equal(t, []notify.Ref{ref("user:creator"), ref("user:owner")}, writers)

		for _, c := range []struct {
			parent, focus string
			page          int
		}{{"", replies[3], 2}, {first, replies[3], 4}, {"", "unknown", 1}} {
			_, page, err := w.Timeline(w.ctx, w.as("owner"), request.TimelineQuery{
				Thread: models.Thread{RequestID: id, ParentID: c.parent}, Page: models.Page{Number: 9, Size: 1}, Focus: c.focus,
			})
			require.NoError(t, err)
			assert.Equal(t, c.page, page)
		}

		refused(t, w.DeleteComment(w.ctx, w.as("creator"), id, request.Target{ID: first}), 403, "its author")
		require.NoError(t, w.DeleteComment(w.ctx, w.as("owner"), id, request.Target{ID: first}))
		tombstone := w.timeline(id)[1]
		assert.Equal(t, models.EventPayload{Event: "comment_deleted", Content: "comment was deleted", Format: "html"}, tombstone.Payload)
		assert.Equal(t, 7, tombstone.ChildrenCount)
		require.Len(t, tombstone.Children, 5)
		assert.Equal(t, "6", tombstone.Children[0].Payload.Content)
		assert.Equal(t, w.now, tombstone.Children[0].Created)
		assert.Equal(t, "creator", tombstone.Children[0].Expanded.CreatedBy["username"])

		require.NoError(t, w.DeleteComment(w.ctx, w.as("creator"), id, request.Target{ID: replies[6]}))
		assert.Equal(t, replies[5], w.show("owner", id).LastReply.ID)
	})
}

func TestALockStopsWritingButNotDeleting(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		mine := w.comment("creator", id, "", "Frist")
		edit := func(revision int) error {
			_, err := w.EditComment(w.ctx, w.as("creator"), id, request.Target{ID: mine, Revision: revision}, request.Comment{Content: "First"})
			return err
		}
		require.NoError(t, edit(1))
		assert.Equal(t, "First", w.timeline(id)[0].Payload.Content)
		refused(t, edit(1), 412, "now at 2")

		refused(t, w.SetLocked(w.ctx, w.as("creator"), id, true), 403, "only the receiver")
		require.NoError(t, w.SetLocked(w.ctx, w.as("curator"), id, true))
		refused(t, w.SetLocked(w.ctx, w.as("curator"), id, true), 403, "already locked")
		refused(t, edit(2), 403, "locked")
		refused(t, w.tryComment("curator", id, "", "Me"), 403, "locked")
		w.comment("admin", id, "", "Calm down")
		require.NoError(t, w.DeleteComment(w.ctx, w.as("creator"), id, request.Target{ID: mine}))

		require.NoError(t, w.SetLocked(w.ctx, w.as("curator"), id, false))
		w.act("curator", "decline", id)
		w.comment("creator", id, "", "Comments go on after closing")
	})
}

func TestReviewersReadAndCommentWhileTheyAreListed(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		const two = `{"reviewers":[{"user":"reviewer"},{"group":"editors"},{"user":"reviewer"}]}`
		refused(t, w.patch("creator", id, two), 403, "may accept")
		refused(t, w.patch("owner", id, `{"reviewers":[{"community":"biology"}]}`), 400, "user, group")
		refused(t, w.patch("owner", id, `{"reviewers":[null]}`), 400, "user, group")
		refused(t, w.patch("owner", id, `{"reviewers":[{"user":"nobody"}]}`), 400, "no user")
		require.NoError(t, w.patch("owner", id, two))
		require.NoError(t, w.patch("creator", id, two), "sending them back unchanged")
		assert.Equal(t, []notify.Ref{ref("user:reviewer"), ref("group:editors")}, w.show("reviewer", id).Reviewers)
		assert.Equal(t, []string{"community-submission.submit", "request-reviewer.assign"}, w.notified(id, ""))
		w.comment("reviewer", id, "", "Fine")

		require.NoError(t, w.patch("owner", id, `{"reviewers":[{"group":"editors"}]}`))
		assert.Equal(t, []notify.Ref{ref("user:reviewer")}, w.timeline(id)[2].Payload.Reviewers)
		assert.False(t, w.mayRead("reviewer", id))
		writers, err := w.Participants(w.ctx, id, "")
		require.NoError(t, err)
		assert.Equal(t, []notify.Ref{ref("user:owner")}, writers)
	})
}
