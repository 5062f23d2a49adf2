package request_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func (w *world) tryNote(name, id, parent string, files ...request.FileView) (*models.RequestEvent, error) {
	return w.AddComment(w.ctx, w.as(name), id, parent, withFiles("Between us", files...).AsNote())
}

func (w *world) note(name, id, parent string, files ...request.FileView) string {
	w.t.Helper()
	event, err := w.tryNote(name, id, parent, files...)
	require.NoError(w.t, err)
	return event.ID
}

// knowledge is every answer that someone gets about a request and some events.
func (w *world) knowledge(name, id string, events ...string) string {
	w.t.Helper()
	who := w.as(name)
	found, _ := w.find(name, request.Search{Unread: true})
	answers := []any{w.show(name, id), found, found.Unread}
	for _, event := range append(events, "") {
		for _, q := range []request.TimelineQuery{
			{Thread: models.Thread{RequestID: id, ParentID: event, WithNotes: true}, Page: everything, Expand: true},
			{Thread: models.Thread{RequestID: id, NewestFirst: true}, Page: models.Page{Number: 1, Size: 1}, Focus: event},
		} {
			hits, page, err := w.Timeline(w.ctx, who, q)
			answers = append(answers, hits, page, err)
		}
	}
	return input.Encode(answers)
}

func TestNotesChangeNothingThatTheCreatorSees(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		first := w.comment("creator", id, "", "Hello")
		reply := w.comment("curator", id, first, "Welcome")
		before := map[string]string{"creator": w.knowledge("creator", id, first, reply), "coauthor": w.knowledge("coauthor", id, first, reply)}
		row := w.stored(id)

		w.now = w.now.Add(time.Hour)
		file := w.upload("curator", id, "evidence.pdf", "x")
		top, aside, deleted := w.note("curator", id, "", file), w.note("owner", id, first), w.note("curator", id, "")
		answer := w.comment("owner", id, top, "A reply without the flag")
		_, err := w.EditComment(w.ctx, w.as("curator"), id, request.Target{ID: top}, request.Comment{Content: "Edited without the flag"})
		require.NoError(t, err)
		require.NoError(t, w.DeleteComment(w.ctx, w.as("curator"), id, request.Target{ID: deleted}))
		underTombstone := w.comment("owner", id, deleted, "What was it?")

		assert.Equal(t, row, w.stored(id))
		for name, known := range before {
			assert.Equal(t, known, w.knowledge(name, id, first, reply))
			unknown, who := models.NewID(), w.as(name)
			tries := func(event string) string {
				_, read := w.Event(w.ctx, who, id, event, true)
				_, edit := w.EditComment(w.ctx, who, id, request.Target{ID: event, Revision: 9}, request.Comment{Content: "Mine"})
				return strings.ReplaceAll(w.knowledge(name, id, event)+input.Encode([]error{
					read, edit, w.DeleteComment(w.ctx, who, id, request.Target{ID: event}), w.tryComment(name, id, event, "Me too"),
					w.CheckReader(w.ctx, who, notify.NewRef(notify.KindRequestEvent, event)),
				}), event, "<id>")
			}
			for _, note := range []string{top, aside, deleted, answer, underTombstone} {
				assert.Equal(t, tries(unknown), tries(note), "a note must answer as an unknown id does")
			}
		}

		hits, _, err := w.Timeline(w.ctx, w.as("manager"), request.TimelineQuery{Thread: models.Thread{RequestID: id}, Page: everything, Expand: true})
		require.NoError(t, err)
		require.Equal(t, 3, hits.Total)
		found, _ := w.find("manager", request.Search{Unread: true})
		assert.Equal(t, 6, found.Unread[id])
		assert.Equal(t, []int{2, 1, 1}, []int{hits.Rows[0].ChildrenCount, hits.Rows[1].ChildrenCount, hits.Rows[2].ChildrenCount})
		assert.True(t, hits.Rows[1].Payload.Internal && hits.Rows[1].Children[0].Payload.Internal && hits.Rows[2].Payload.Internal)
		assert.Equal(t, "evidence.pdf", hits.Rows[1].Expanded.Files[0].OriginalFilename)

		require.NoError(t, w.DeleteComment(w.ctx, w.as("curator"), id, request.Target{ID: reply}))
		assert.Equal(t, first, w.show("creator", id).LastReply.ID)
	})
}

func TestWhoReadsAndWritesNotes(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(`{"kind":"record","id":"own","metadata":{"title":"A curator's own"},"owners":["curator"]}`)
		reviewed := w.create("creator", submission())
		require.NoError(t, w.patch("owner", reviewed, `{"reviewers":[{"user":"reviewer"},{"user":"creator"}]}`))
		own := w.create("curator", ask("community-submission", "community:physics", "record:own"))
		invitation := w.create("owner", ask("community-invitation", "user:stranger", "community:physics"))
		for id, readers := range map[string]string{
			reviewed: "owner manager curator grouped reviewer admin", own: "owner manager grouped admin", invitation: "stranger admin",
		} {
			var read, wrote []string
			for _, name := range users {
				if w.MayReadNotes(w.as(name), w.stored(id)) {
					read = append(read, name)
				}
				_, err := w.tryNote(name, id, "")
				if assert.Contains(t, []int{200, 403}, statusOf(err)); err == nil {
					wrote = append(wrote, name)
				}
				assert.Equal(t, err == nil, w.show(name, id).Permissions.CanCreateNote)
			}
			assert.Equal(t, strings.Fields(readers), read)
			assert.Equal(t, read, wrote)
		}
		admin := auth.User("creator")
		admin.Scopes = []string{auth.ScopeAdmin}
		assert.False(t, w.MayReadNotes(request.NewIdentity(admin, nil), w.stored(reviewed)), "an admin's own request")
	})
}

func TestNothingChangesWhoReadsAComment(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		note, comment := w.note("curator", id, ""), w.comment("curator", id, "", "For all")
		for event, internal := range map[string]bool{note: true, comment: false} {
			edit := func(flag bool) error {
				_, err := w.EditComment(w.ctx, w.as("curator"), id, request.Target{ID: event}, request.Comment{Content: "Again", Internal: &flag})
				return err
			}
			refused(t, edit(!internal), 400, "cannot change who reads")
			require.NoError(t, edit(internal))
		}
		_, err := w.AddComment(w.ctx, w.as("owner"), id, note, request.Comment{Content: "Aloud", Internal: new(false)})
		refused(t, err, 400, "internal too")
	})
}

func TestANoteSentWithAnActionStaysOutOfItsNews(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		id := w.create("creator", submission())
		note := withFiles("Plagiarised", w.upload("curator", id, "original.pdf", "x")).AsNote()
		_, err := w.Act(w.ctx, w.as("creator"), request.Target{ID: id}, request.Cancel, new(request.TextComment("Mine").AsNote()))
		refused(t, err, 403, "internal notes")
		assert.True(t, w.stored(id).IsOpen())
		_, err = w.Act(w.ctx, w.as("curator"), request.Target{ID: id}, "request-changes", &note)
		refused(t, err, 400, "needs a comment")

		_, err = w.Act(w.ctx, w.as("curator"), request.Target{ID: id}, request.Decline, &note)
		require.NoError(t, err)
		assert.NotContains(t, w.knowledge("creator", id), "Plagiarised")
		assert.Nil(t, w.show("creator", id).LastReply)
		assert.Contains(t, w.knowledge("owner", id), "original.pdf")
		assert.Equal(t, []string{"community-submission.submit", request.NoteNotification, "community-submission.decline"}, w.notified(id, ""))
		list, err := w.Store.FindNotifications(w.ctx, models.NotificationQuery{RequestID: id}, everything)
		require.NoError(t, err)
		decline, err := w.Store.Notification(w.ctx, list.Rows[0].ID)
		require.NoError(t, err)
		assert.Contains(t, decline.Context, `"decline"`)
		assert.NotContains(t, decline.Context, "comment")
	})
}
