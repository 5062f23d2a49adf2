package transfer

import (
	"slices"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// merge decides on a line for a request that Docket has. The line's fields count if only they have
// changed since the last import. Comments are merged one by one, and of two versions the later stands.
func (b *batch) merge(it *item, stored *models.History, record models.Import, imported bool) {
	h := &it.history
	sourceMoved := it.digest != record.Digest
	if !imported { // Docket's own request, in an export of its own
		record = models.Import{RequestID: it.ID, SourceUpdated: stored.UpdatedAt}
		sourceMoved = h.Revision != stored.Revision || !h.UpdatedAt.Equal(stored.UpdatedAt)
	}
	takesFields := imported && sourceMoved && stored.Revision == record.Revision && !h.UpdatedAt.Before(record.SourceUpdated)
	events, eventsMoved := slices.Clone(stored.Events), false
	if imported {
		events, eventsMoved = it.mergeEvents(events, takesFields, record.Erased)
	}
	if takesFields {
		it.Result = Changed
		h.Number, h.CreatedAt, h.Revision = stored.Number, stored.CreatedAt, max(h.Revision, stored.Revision+1)
		h.Events, h.LastActivityAt = events, later(h.LastActivityAt, stored.LastActivityAt)
		if !it.exported && h.Topic == stored.Topic {
			h.DeletedTopic = stored.DeletedTopic
		}
		settleTimeline(h)
		b.take(it)
		return
	}
	it.Result, it.Warnings, it.record = Unchanged, nil, record
	if eventsMoved {
		it.Result, it.adoption = Changed, &request.Adoption{History: *stored, Settled: true}
		it.adoption.Events = events
		settleTimeline(&it.adoption.History)
		it.adoption.Retime = !it.exported
	}
	switch {
	case !sourceMoved:
	case h.UpdatedAt.Before(record.SourceUpdated) || !imported:
		it.Result = Kept
		it.warn("Docket has another state of this request, which stands.")
	default:
		it.Result = Kept
		it.note("It has changed both in Docket, where it is %s, and at its source, where it is %s. Docket's state stands; new comments were added.", stored.Status, h.Status)
	}
}

// mergeEvents adds a line's events to those that are stored. Log entries come only with the fields that they tell of.
func (it *item) mergeEvents(events []models.RequestEvent, withLog, erased bool) (merged []models.RequestEvent, moved bool) {
	if withLog { // whether the request is still overdue is for the line to say
		events = slices.DeleteFunc(events, func(e models.RequestEvent) bool { return e.ID == expiryID(it.ID) })
	}
	places := make(map[string]int, len(events))
	for i, e := range events {
		places[e.ID] = i
	}
	for _, e := range it.history.Events {
		at, known := places[e.ID]
		switch {
		case !known && (withLog || e.Type == models.EventComment || isTombstone(e)):
			places[e.ID], events, moved = len(events), append(events, e), true
		case !known:
		case events[at].Type != models.EventComment || e.UpdatedAt.Before(events[at].UpdatedAt):
		case erased && !isTombstone(e): // its words may hold the name that was taken out of them
		default:
			old := &events[at]
			if e.Payload.Internal = old.Internal || e.Internal; sameEvent(*old, e) {
				continue
			}
			it.lostFiles = append(it.lostFiles, slices.DeleteFunc(old.Payload.FileIDs(), func(id string) bool { return slices.Contains(e.Payload.FileIDs(), id) })...)
			old.Type, old.Payload, old.Internal, old.Revision, old.UpdatedAt = e.Type, e.Payload, e.Payload.Internal, max(e.Revision, old.Revision+1), e.UpdatedAt
			moved = true
		}
	}
	// A note stays one, whatever the line says, and so is each reply to it.
	for i := range events {
		at, replies := places[events[i].ParentID]
		if replies && events[at].Internal {
			events[i].Internal, events[i].Payload.Internal = true, true
		} else if !replies {
			events[i].ParentID = ""
		}
	}
	return events, moved
}

func peopleOf(h *models.History) []notify.Ref {
	people := slices.Concat([]notify.Ref{h.Creator}, h.Reviewers, h.Assignees)
	for _, e := range h.Events {
		people = append(people, e.Creator)
	}
	for _, f := range h.Followers {
		people = append(people, f.Follower)
	}
	for _, mark := range h.ReadMarks {
		people = append(people, mark.Reader)
	}
	return people
}

// keepErased takes out of a line what an erasure has taken out of Docket. Where someone was
// erased from the stored request, its parties and texts stand, since the line's may name them.
func (b *batch) keepErased(it *item, stored *models.History, erasedFrom bool) {
	h := &it.history
	var guest notify.Ref
	if stored != nil && erasedFrom {
		if h.Creator.Kind == notify.KindEmail && stored.Creator.Kind != notify.KindEmail {
			guest = h.Creator
		}
		h.Creator, h.Receiver, h.Topic, h.GuestToken, h.Invited = stored.Creator, stored.Receiver, stored.Topic, stored.GuestToken, stored.Invited
		h.Title, h.Description, h.Payload, h.DeletedTopic, h.Checks = stored.Title, stored.Description, stored.Payload, stored.DeletedTopic, stored.Checks
	}
	if len(b.erased) == 0 && guest.IsZero() {
		return
	}
	gone := func(ref notify.Ref) bool { return b.erased[ref] }
	h.Reviewers, h.Assignees = slices.DeleteFunc(slices.Clone(h.Reviewers), gone), slices.DeleteFunc(slices.Clone(h.Assignees), gone)
	h.Followers = slices.DeleteFunc(slices.Clone(h.Followers), func(f models.Follower) bool { return gone(f.Follower) })
	h.ReadMarks = slices.DeleteFunc(slices.Clone(h.ReadMarks), func(m models.ReadMark) bool { return gone(m.Reader) })
	buried := false
	for i := range h.Events {
		e := &h.Events[i]
		if e.Creator == guest {
			e.Creator = stored.Creator
		} else if !gone(e.Creator) {
			continue
		}
		if e.Type == models.EventComment {
			e.Type, e.Payload, buried = models.EventLog, request.Tombstone, true
			e.Payload.Internal = e.Internal
		}
	}
	if buried {
		settleTimeline(h)
		it.warn("The comments of someone who was erased in Docket arrive as deleted.")
	}
}
