package web

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
)

// eventsPerPage holds for a timeline, and for a thread that is opened.
const eventsPerPage = 100

// entry is an event in a timeline.
type entry struct {
	request.EventView
	Anchor, Says string
	Author       party
	Edited       bool
	// Source is what its author edits: plain text, or HTML if it is Formatted.
	Source    string
	Formatted bool
	Replies   []entry
	// Earlier and Later count the replies that are not shown. Each one's value is the query that shows them.
	Earlier, Later choice
}

var deeds = map[string]string{
	"submitted": "submitted this", "accepted": "accepted this", "declined": "declined this", "cancelled": "cancelled this", "expired": "closed this, as its time ran out",
	"changes_requested": "asked for changes", "comment_deleted": "wrote a comment that was deleted", "invitation_redeemed": "took up the invitation",
	request.EventEdited: "edited this", "locked": "locked the conversation", "unlocked": "unlocked the conversation",
}

func entryOf(e request.EventView, parentID string) entry {
	shown := entry{EventView: e, Anchor: request.Anchor(e.ID, parentID), Author: partyOf(e.Expanded.CreatedBy)}
	switch e.Type {
	case models.EventComment:
		shown.Edited = e.RevisionID > 1
		shown.Source, shown.Formatted = sourceOf(e.Payload.Content)
	case models.EventReviewers:
		var names []string
		for _, reviewer := range e.Expanded.Reviewers {
			names = append(names, partyOf(reviewer).Name)
		}
		shown.Says, shown.Payload.Content = e.Payload.Content+": "+strings.Join(names, ", "), ""
	default:
		shown.Says = cmp.Or(deeds[e.Payload.Event], "recorded: "+strings.ToLower(request.Label(e.Payload.Event)))
		if e.Payload.Event == request.Tombstone.Event {
			shown.Payload.Content = "" // it repeats what Says does
		}
	}
	return shown
}

// sourceOf returns what an author edits. A comment with more markup than the form makes stays HTML, so that editing loses none.
func sourceOf(content string) (source string, formatted bool) {
	if text, plain := richtext.ToText(content); plain {
		return text, false
	}
	return content, true
}

// timeline returns the page that holds the event in focus, or else the one asked for, or else the last.
func (v *visit) timeline(who request.Identity) (entries []entry, p pager, err error) {
	var focus request.EventView
	if id := v.field("focus"); id != "" {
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
		e, replies, page := entryOf(hit.EventView, ""), hit.Children, 0
		if focus.ID == hit.ID || focus.ParentID != nil && *focus.ParentID == hit.ID {
			if replies, page, err = v.thread(who, hit, focus); err != nil {
				return nil, p, err
			}
		}
		for _, reply := range slices.Backward(replies) {
			e.Replies = append(e.Replies, entryOf(reply, hit.ID))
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

// comment returns what was typed, with the indent of its first line.
func (v *visit) comment() request.Comment {
	return request.TextComment(v.c.Request().Form.Get("comment"))
}

// changeComment writes, edits or deletes a comment, and leads to it.
func (v *visit) changeComment(who request.Identity, here, do string) (err error) {
	target, comment := request.Target{ID: v.field("event")}, v.comment()
	event := &models.RequestEvent{ID: target.ID, ParentID: v.field("thread")}
	switch do {
	case "comment":
		event, err = v.Requests.AddComment(v.ctx, who, v.id(), v.field("parent"), comment)
	case "edit-comment":
		if v.field("format") == "html" {
			comment = request.Comment{Content: v.field("comment")}
		}
		target.Revision, _ = strconv.Atoi(v.field("revision"))
		event, err = v.Requests.EditComment(v.ctx, who, v.id(), target, comment)
	default:
		err = v.Requests.DeleteComment(v.ctx, who, v.id(), target)
	}
	if err != nil {
		return err
	}
	return v.goTo(withQuery(here, "focus="+url.QueryEscape(event.ID)) + "#" + request.Anchor(event.ID, event.ParentID))
}
