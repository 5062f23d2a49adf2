package transfer

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"html"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

var errPartOfTimeline = fault.Invalid("Expected a list of all the events, not one page of a timeline.")

// derivedID is the same for the same request and name, so that a repeat adds nothing.
func derivedID(requestID, name string) string {
	return uuid.NewSHA1(uuid.NameSpaceOID, []byte(requestID+"/"+name)).String()
}

func (a *arrival) readTimeline(in *requestLine) error {
	h := &a.history
	listed := map[string]int{}
	if err := a.readEvents(in.Events, "events", nil, listed); err != nil {
		return err
	}
	// A reply may also stand beside its comment, and name it.
	replies := map[string]int{}
	for i := range h.Events {
		e := &h.Events[i]
		for steps := 0; e.ParentID != ""; steps++ {
			at, found := listed[e.ParentID]
			if !found || at == i || steps == len(h.Events) {
				return fault.InvalidField("events", "The reply %s is to %.80q, which is not in the timeline.", e.ID, e.ParentID)
			}
			parent := &h.Events[at]
			if e.Internal = e.Internal || parent.Internal; parent.ParentID == "" {
				break
			}
			e.ParentID = parent.ParentID // a reply takes no replies
		}
		e.Payload.Internal = e.Internal
		replies[e.ParentID]++
	}
	for _, given := range in.Events {
		if id, _ := tidyID("", given.ID); id != "" && given.ChildrenCount > replies[id] {
			a.note("The line has %d of the %d replies to the comment %s, since a timeline shows only the newest. Add the rest from its route replies, and import it again.",
				replies[id], given.ChildrenCount, id)
		}
	}
	settleTimeline(h)
	// Of two comments of one instant, the source knows which came last.
	if last := in.LastReply; last != nil && slices.ContainsFunc(h.Events, func(e models.RequestEvent) bool { return e.ID == string(last.ID) && isPublicComment(e) }) && a.exported {
		h.LastReplyID = string(last.ID)
	}
	if given := in.LastActivityAt; a.exported && !given.IsZero() {
		h.LastActivityAt = given.Time
	}
	return nil
}

func isPublicComment(e models.RequestEvent) bool { return e.Type == models.EventComment && !e.Internal }

func isTombstone(e models.RequestEvent) bool {
	return e.Type == models.EventLog && e.Payload.Event == request.Tombstone.Event
}

// settleTimeline puts events in the order of their times, and has the request follow its newest comment.
func settleTimeline(h *models.History) {
	slices.SortStableFunc(h.Events, func(a, b models.RequestEvent) int { return a.CreatedAt.Compare(b.CreatedAt) })
	h.LastReplyID, h.LastActivityAt = "", later(h.LastActivityAt, h.UpdatedAt)
	for _, e := range h.Events {
		if isPublicComment(e) {
			h.LastReplyID, h.LastActivityAt = e.ID, later(h.LastActivityAt, e.CreatedAt)
		}
	}
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// readEvents adds events and their replies to the history. listed has each one's place there, by id.
func (a *arrival) readEvents(events []eventLine, field string, parent *models.RequestEvent, listed map[string]int) error {
	h := &a.history
	previous := h.CreatedAt
	for n := range events {
		i := n
		if parent != nil {
			i, previous = len(events)-1-n, later(previous, parent.CreatedAt)
		}
		at := fmt.Sprintf("%s.%d", field, i)
		e, err := a.readEvent(&events[i], at, previous)
		if err != nil {
			return err
		}
		if previous = e.CreatedAt; parent != nil {
			e.ParentID = parent.ID
		}
		if place, twice := listed[e.ID]; !twice {
			listed[e.ID], h.Events = len(h.Events), append(h.Events, e)
		} else if !sameEvent(h.Events[place], e) {
			return fault.InvalidField(at+".id", "Another event of this request has the id %s too.", e.ID)
		}
		if err := a.readEvents(events[i].Children, at+".children", &e, listed); err != nil {
			return err
		}
	}
	return nil
}

func sameEvent(a, b models.RequestEvent) bool {
	return a.Type == b.Type && a.Creator == b.Creator && input.Encode(a.Payload) == input.Encode(b.Payload)
}

// readEvent gives an event that has no time that of the one before it.
func (a *arrival) readEvent(in *eventLine, field string, previous time.Time) (e models.RequestEvent, err error) {
	e = models.RequestEvent{
		RequestID: a.ID, Type: strings.TrimSpace(in.Type), Creator: cmp.Or(in.CreatedBy, notify.System), Revision: max(int(in.RevisionID), 1),
		CreatedAt: cmp.Or(in.Created.Time, previous), UpdatedAt: cmp.Or(in.Updated.Time, in.Created.Time, previous),
	}
	if e.ID, err = tidyID(field+".id", cmp.Or(in.ID, input.ID(derivedID(a.ID, field)))); err != nil {
		return e, err
	}
	if in.ParentID != "" {
		if e.ParentID, err = tidyID(field+".parent_id", in.ParentID); err != nil {
			return e, err
		}
	}
	if len(e.Type) == 1 {
		e.Type = strings.ToUpper(e.Type)
	}
	if !plainName.MatchString(e.Type) {
		return e, fault.InvalidField(field+".type", "Expected C for a comment, L for a log entry or R for a change of reviewers.")
	}
	if e.Payload, err = a.readEventPayload(in.Payload); err != nil {
		return e, fault.InvalidField(field+".payload", "%v", err)
	}
	if e.Internal = in.Internal || e.Payload.Internal; isTombstone(e) {
		e.Payload = request.Tombstone // a site leaves the list of files that it has deleted
	}
	if e.Type != models.EventComment && e.Type != models.EventLog && e.Type != models.EventReviewers {
		a.warn("Events of the type %.40q are kept, and show as log entries.", e.Type)
	}
	for i, file := range e.Payload.Files {
		if e.Payload.Files[i].ID, err = tidyID(field+".payload.files", input.ID(file.ID)); err != nil {
			return e, err
		}
	}
	return e, cmp.Or(checkRefs(field+".created_by", e.Creator), checkRefs(field+".payload", slices.Concat(e.Payload.Reviewers, e.Payload.Assignees)...))
}

// payloadKeys are the fields that an event's payload has room for.
var payloadKeys = func() map[string]bool {
	keys := map[string]bool{}
	for field := range reflect.TypeFor[models.EventPayload]().Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		keys[name] = true
	}
	return keys
}()

// readEventPayload cleans the content. What Docket could not keep otherwise goes at its end, as text.
func (a *arrival) readEventPayload(data json.RawMessage) (p models.EventPayload, err error) {
	if data == nil {
		return p, nil
	}
	var rest notify.Object
	strict := json.NewDecoder(bytes.NewReader(data))
	if strict.DisallowUnknownFields(); strict.Decode(&p) != nil {
		if err := cmp.Or(input.JSON(data, &p), input.JSON(data, &rest)); err != nil {
			return p, err
		}
		maps.DeleteFunc(rest, func(key string, value any) bool { return payloadKeys[strings.ToLower(key)] || value == nil })
	}
	if p.Check != nil && request.TidyDeskFields(&models.Request{Checks: []models.Check{*p.Check}}) != nil {
		return p, fault.InvalidField("check", "Expected a name, a status and perhaps an http address.")
	}
	if written := p.Content; strings.TrimSpace(written) != "" {
		var loss string
		if p.Content, loss = richtext.Accept(written); loss != "" || p.Content != written && richtext.IsEmpty(p.Content) {
			p.Content = withSource(p.Content, written)
			a.warn("A comment holds something that Docket does not show, such as a drawing. Its HTML is kept at its end, as text.")
		}
	}
	if len(rest) > 0 {
		p.Content = withSource(p.Content, input.Encode(rest))
		a.warn("An event's payload has fields that Docket does not know. They are kept at the end of its content, as text.")
	}
	return p, nil
}

func withSource(clean, source string) string {
	return richtext.Clean(clean + "<pre>" + html.EscapeString(source) + "</pre>")
}
