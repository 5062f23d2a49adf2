package web

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
)

// eventsPerPage holds for a timeline, and for a thread that is opened.
const eventsPerPage = 100

// sourceOf returns what an author edits. A comment with more markup than the form makes stays HTML, so that editing loses none.
func sourceOf(content string) (source string, formatted bool) {
	if text, plain := richtext.ToText(content); plain {
		return text, false
	}
	return content, true
}

// timeline returns the page that holds the event in focus, or else the one asked for, or else the last.
func (v *visit) timeline(who request.Identity, fresh map[string]bool) (entries []entry, p pager, err error) {
	var focus request.EventView
	if id := cmp.Or(v.field("event"), v.field("parent"), v.field("focus")); id != "" {
		if focus, err = v.Requests.Event(v.ctx, who, v.id(), id, false); err != nil && !fault.IsNotFound(err) {
			return nil, p, err
		}
	}
	q := request.TimelineQuery{Thread: models.Thread{RequestID: v.id()}, Page: models.Page{Number: v.page().Number, Size: eventsPerPage}, Focus: focus.ID, Expand: true}
	hits, number, err := v.Requests.Timeline(v.ctx, who, q)
	if last := v.pager(q.Page, hits.Total).Pages; err == nil && focus.ID == "" && (v.field("page") == "" || number > last) && number != max(last, 1) {
		q.Page.Number = max(last, 1)
		hits, number, err = v.Requests.Timeline(v.ctx, who, q)
	}
	for _, hit := range hits.Rows {
		e, replies, page := v.entryOf(hit.EventView, "", fresh), hit.Children, 0
		if focus.ID == hit.ID || focus.ParentID != nil && *focus.ParentID == hit.ID {
			if replies, page, err = v.thread(who, hit, focus); err != nil {
				return nil, p, err
			}
		}
		for _, reply := range slices.Backward(replies) {
			e.Replies = append(e.Replies, v.entryOf(reply, hit.ID, fresh))
		}
		e.Later = choice{Count: max(page-1, 0) * eventsPerPage, Value: v.with("focus", hit.ID, "replies", strconv.Itoa(page-1))}
		e.Earlier = choice{Count: max(hit.ChildrenCount-e.Later.Count-len(replies), 0), Value: v.with("focus", hit.ID, "replies", strconv.Itoa(page+1))}
		entries = append(entries, e)
	}
	return entries, v.pager(models.Page{Number: number, Size: eventsPerPage}, hits.Total), err
}

// thread returns a page of a comment's replies, newest first, and its number.
func (v *visit) thread(who request.Identity, parent request.TimelineHit, focus request.EventView) ([]request.EventView, int, error) {
	number, _ := strconv.Atoi(v.field("replies"))
	q := request.TimelineQuery{
		Thread: models.Thread{RequestID: v.id(), ParentID: parent.ID, NewestFirst: true}, Expand: true,
		Page: models.Page{Number: max(min(number, (parent.ChildrenCount+eventsPerPage-1)/eventsPerPage), 1), Size: eventsPerPage},
	}
	if focus.ID != parent.ID {
		q.Focus = focus.ID
	}
	hits, number, err := v.Requests.Timeline(v.ctx, who, q)
	return models.Map(hits, func(h *request.TimelineHit) request.EventView { return h.EventView }).Rows, number, err
}

// comment returns what was typed, with its files.
func (v *visit) comment() request.Comment {
	comment := request.TextComment(v.typed())
	comment.Files = v.attached()
	return comment
}

// changeComment writes, edits or deletes a comment or a note, and leads to it.
func (v *visit) changeComment(who request.Identity, do string) (err error) {
	event, draft := &models.RequestEvent{ID: v.field("event"), ParentID: v.field("thread")}, v.id()
	switch parent := v.field("parent"); do {
	case "note":
		event, err = v.Requests.AddComment(v.ctx, who, v.id(), "", v.comment().AsNote())
	case "comment":
		if event, err = v.Requests.AddComment(v.ctx, who, v.id(), parent, v.comment()); parent != "" {
			draft += " reply " + parent
		}
	case "edit-comment":
		event, err = v.editComment(who)
		draft += " edit " + v.field("event")
	default:
		err = v.Requests.DeleteComment(v.ctx, who, v.id(), request.Target{ID: event.ID})
	}
	if err != nil {
		return err
	}
	if v.markSent(draft, "comment", "file"); v.holdsText() {
		return v.requestPage()
	}
	return v.goTo(v.withSent(withQuery(v.here(), "focus="+url.QueryEscape(event.ID))) + "#" + request.Anchor(event.ID, event.ParentID))
}

func (v *visit) editComment(who request.Identity) (*models.RequestEvent, error) {
	target, comment := request.Target{ID: v.field("event")}, request.TextComment(v.typed())
	if v.field("format") == "html" {
		comment = request.Comment{Content: v.field("comment")}
	}
	if detached := v.c.Request().Form["detach"]; detached != nil {
		event, err := v.Requests.Event(v.ctx, who, v.id(), target.ID, false)
		if err != nil {
			return nil, err
		}
		comment.Files = slices.DeleteFunc(append([]models.FileRef{}, event.Payload.Files...), func(f models.FileRef) bool { return slices.Contains(detached, f.ID) })
	}
	target.Revision, _ = strconv.Atoi(v.field("revision"))
	return v.Requests.EditComment(v.ctx, who, v.id(), target, comment)
}
