package request

import (
	"context"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
)

// NoteNotification tells of an internal note, also one that is a reply.
const NoteNotification = "comment-request-event.note"

// MayReadNotes reports whether the caller may read and write internal notes, or
// learn that there are any. Whoever acts for the creator may not, whatever else they are.
func (s Standing) MayReadNotes() bool {
	return s.System || !s.AsCreator && (s.AsReceiver || s.AsReviewer || s.Admin)
}

// MayReadEvent reports whether the caller may know of an event in the request's timeline.
func (s Standing) MayReadEvent(e *models.RequestEvent) bool {
	return s.MayRead() && (!e.Internal || s.MayReadNotes())
}

// MayReadNotes reports whether an identity may read a request's internal notes.
func (s *Service) MayReadNotes(who Identity, r *models.Request) bool {
	return s.see(who, r).MayReadNotes()
}

// AsNote returns the comment as an internal note.
func (c Comment) AsNote() Comment {
	c.Internal = new(true)
	return c
}

const internalField = "payload.internal"

var errNoNotes = fault.Forbidden("Permission denied: only the receiving side and reviewers write internal notes, and nobody on a request of their own.")

// event reads an event. To those who may not read it, a note is the same as no event.
func (s *Service) event(ctx context.Context, request seen, id string) (*models.RequestEvent, error) {
	event, err := s.Store.RequestEvent(ctx, request.ID, id)
	if err == nil && !request.MayReadEvent(event) {
		return nil, fault.NotFound("There is no comment %.80q.", id)
	}
	return event, err
}

// addNote stores an internal note. It leaves the request's row alone, since the creator reads that.
func (s *Service) addNote(ctx context.Context, request seen, parentID, content string, files []models.FileRef) (*models.RequestEvent, error) {
	if !request.MayReadNotes() {
		return nil, errNoNotes
	}
	event, err := s.writeComment(ctx, request, parentID, models.EventPayload{Content: content, Internal: true}, files)
	if err != nil {
		return nil, err
	}
	var notices []notice
	if request.Status != models.StatusCreated {
		if notices, err = s.noticesOfComment(ctx, request.Request, NoteNotification, event); err != nil {
			return nil, err
		}
	}
	return event, s.report(ctx, request, StepNote, event, notices...)
}

// carry gives an action the comment or the note that was sent with it, unless that is nil.
func (next *step) carry(comment *Comment) error {
	if comment == nil {
		return nil
	}
	content, err := comment.clean().replacing("")
	if next.files = comment.Files; comment.isNote() {
		next.internalNote = content
	} else {
		next.comment = content
	}
	return err
}

// addNoteOf stores the note that came with an action, as a step of its own. The action's messages do not hold it.
func (s *Service) addNoteOf(ctx context.Context, request seen, next step) (err error) {
	if next.internalNote != "" {
		_, err = s.addNote(ctx, request, "", next.internalNote, next.files)
	}
	return err
}
