package web

import (
	"cmp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

// entry is an event in a timeline.
type entry struct {
	request.EventView
	Anchor string
	// Says is a sentence about who did it, and when. What fills its third place, if it has one.
	Says, What    string
	Author        party
	Edited, Fresh bool
	// Source is what its author edits: plain text, or HTML if it is Formatted.
	Source    string
	Formatted bool
	// Editing and Replying say that its box shows what a form has just sent.
	Editing, Replying bool
	Files             []file
	Replies           []entry
	// Earlier and Later count the replies that are not shown. Each one's value is the query that shows them.
	Earlier, Later choice
}

func (e entry) holdsTyped() bool {
	return e.Editing || e.Replying || slices.ContainsFunc(e.Replies, entry.holdsTyped)
}

var deeds = map[string]string{
	"submitted": mark("%(who)s submitted this %(when)s"), "accepted": mark("%(who)s accepted this %(when)s"), "declined": mark("%(who)s declined this %(when)s"),
	"cancelled": mark("%(who)s cancelled this %(when)s"), "expired": mark("%(who)s closed this %(when)s, as its time ran out"),
	"changes_requested": mark("%(who)s asked for changes %(when)s"), requestChanges: mark("%(who)s asked for changes %(when)s"),
	resubmit: mark("%(who)s submitted this again %(when)s"), request.Approve: mark("%(who)s approved this %(when)s"),
	"comment_deleted": mark("%(who)s wrote a comment that was deleted, %(when)s"), "invitation_redeemed": mark("%(who)s took up the invitation %(when)s"),
	request.EventEdited: mark("%(who)s edited this %(when)s"), "locked": mark("%(who)s locked the conversation %(when)s"), "unlocked": mark("%(who)s unlocked the conversation %(when)s"),
}

var checkDeeds = map[string]string{
	models.CheckPending: mark("The check “%(what)s” began %(when)s"), models.CheckSuccess: mark("The check “%(what)s” passed %(when)s"), models.CheckFailure: mark("The check “%(what)s” failed %(when)s"),
}

var reviewerDeeds = map[string]string{"added reviewers": mark("%(who)s added reviewers: %(what)s, %(when)s"), "removed reviewers": mark("%(who)s removed reviewers: %(what)s, %(when)s")}

// changedFields names what an edit has changed, or a change has voided.
var changedFields = map[string]string{"title": mark("title"), "description": mark("description"), "expires_at": mark("deadline"), "approvals": mark("approvals"), "checks": mark("checks")}

func (v *visit) entryOf(e request.EventView, parentID string, fresh map[string]bool) entry {
	shown := entry{EventView: e, Anchor: request.Anchor(e.ID, parentID), Author: v.party(e.Expanded.CreatedBy), Fresh: fresh[e.ID]}
	shown.Replying = v.posted() && v.field("parent") == e.ID && e.Permissions.CanReplyComment
	if e.Type != models.EventComment {
		var repeats bool
		if shown.Says, shown.What, repeats = v.deedOf(e); repeats {
			shown.Payload.Content = ""
		} else if e.Payload.Event == request.EventEdited {
			shown.Payload.Content = v.editInWords(e.Payload.Content)
		}
		return shown
	}
	shown.Says, shown.Edited = mark("%(who)s commented %(when)s"), e.RevisionID > 1
	shown.Source, shown.Formatted = sourceOf(e.Payload.Content)
	if shown.Editing = v.posted() && v.field("do") == "edit-comment" && v.field("event") == e.ID && e.Permissions.CanUpdateComment; shown.Editing {
		shown.Source, shown.Formatted = v.typed(), v.field("format") == "html"
	}
	for _, f := range e.Expanded.Files {
		shown.Files = append(shown.Files, file{f.FileID, f.OriginalFilename, v.size(f.Size), request.FilePath(v.id(), f.Key)})
	}
	return shown
}

// deedOf words a log entry, and reports whether its own content would only repeat that in English.
func (v *visit) deedOf(e request.EventView) (says, what string, repeats bool) {
	p := e.Payload
	fields := make([]string, len(p.Fields))
	for i, field := range p.Fields {
		fields[i] = v.pgettext("field", cmp.Or(changedFields[field], field))
	}
	switch {
	case e.Type == models.EventReviewers:
		return cmp.Or(reviewerDeeds[p.Content], mark("%(who)s set the reviewers: %(what)s, %(when)s")), v.nameList(e.Expanded.Reviewers), true
	case p.Event == models.LoggedAssignees && len(p.Assignees) == 0:
		return mark("%(who)s left this unassigned %(when)s"), "", true
	case p.Event == models.LoggedAssignees && len(p.Assignees) == 1 && p.Assignees[0] == e.CreatedBy:
		return mark("%(who)s claimed this %(when)s"), "", true
	case p.Event == models.LoggedAssignees:
		return mark("%(who)s assigned this to %(what)s %(when)s"), v.nameList(e.Expanded.Assignees), true
	case p.Event == models.LoggedLabels && len(p.Labels) == 0:
		return mark("%(who)s removed the labels %(when)s"), "", true
	case p.Event == models.LoggedLabels:
		return mark("%(who)s set the labels: %(what)s, %(when)s"), strings.Join(p.Labels, ", "), true
	case p.Event == models.LoggedRule:
		return mark("%(who)s lowered the number of approvals %(when)s"), "", true
	case p.Check != nil && checkDeeds[p.Check.Status] != "":
		return checkDeeds[p.Check.Status], p.Check.Name, true
	case p.Event == request.LoggedVoid && slices.Contains(p.Fields, "approver"):
		return mark("An approval lapsed %(when)s, as whoever gave it may no longer decide"), "", true
	case p.Event == request.LoggedVoid:
		return mark("A change %(when)s voided the %(what)s"), strings.Join(fields, " "+v.t("and")+" "), true
	case deeds[p.Event] != "":
		return deeds[p.Event], strings.Join(fields, ", "), p.Event == request.Tombstone.Event
	}
	return mark("%(who)s recorded: %(what)s, %(when)s"), v.eventName(p.Event), false
}

// eventName names a status or an action that a type has added.
func (v *visit) eventName(event string) string {
	if v.locale().Has("action|" + request.Label(event)) {
		return v.actionName(event)
	}
	if name := v.statusName(event); name != request.Label(event) {
		return name
	}
	return strings.ToLower(request.Label(event))
}
