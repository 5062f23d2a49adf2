package request

import (
	"context"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func (s *Service) newEvent(r *models.Request, author notify.Ref, typ string, payload models.EventPayload) *models.RequestEvent {
	now := s.Store.Now()
	return &models.RequestEvent{
		ID: models.NewID(), RequestID: r.ID, Type: typ, Payload: payload, Creator: author, Revision: 1, CreatedAt: now, UpdatedAt: now,
	}
}

// log adds an entry to the timeline, and returns its id.
func (s *Service) log(ctx context.Context, r *models.Request, actor notify.Ref, typ string, payload models.EventPayload) (string, error) {
	event := s.newEvent(r, actor, typ, payload)
	return event.ID, s.Store.SaveRequestEvent(ctx, event)
}

// AddComment writes a comment or an internal note or, given a parent, a reply. A reply to a note is a note.
func (s *Service) AddComment(ctx context.Context, who Identity, requestID, parentID string, comment Comment) (event *models.RequestEvent, err error) {
	cleaned := comment.clean()
	_, err = s.change(ctx, who, Target{ID: requestID}, func(ctx context.Context, request seen) error {
		content, err := cleaned.replacing("")
		if err != nil {
			return err
		}
		underNote, err := s.checkParent(ctx, request, parentID, comment)
		if err != nil {
			return err
		}
		if underNote || comment.isNote() {
			event, err = s.addNote(ctx, request, parentID, content, comment.Files)
			return err
		}
		var notices []notice
		if event, notices, err = s.addComment(ctx, request, parentID, content, false, comment.Files...); err != nil {
			return err
		}
		if err := s.store(ctx, request.Request); err != nil {
			return err
		}
		if request.IsOpen() && request.answers() {
			if err := s.noteTimes(ctx, request.Request, true); err != nil {
				return err
			}
		}
		return s.tell(ctx, request.Request, who.Ref, StepComment, notices...)
	})
	return event, err
}

// checkParent refuses a reply that its parent does not take, and reports whether that is a note.
func (s *Service) checkParent(ctx context.Context, request seen, parentID string, reply Comment) (isNote bool, err error) {
	if parentID == "" {
		return false, nil
	}
	parent, err := s.event(ctx, request, parentID)
	switch {
	case err != nil:
		return false, err
	case !repliable(parent):
		return false, fault.Invalid("Nested replies are not allowed: only a top-level comment takes replies.")
	case parent.Internal && reply.Internal != nil && !*reply.Internal:
		return false, fault.InvalidField(internalField, "A reply to an internal note is internal too.")
	}
	return parent.Internal, nil
}

// addComment stores a comment that every reader sees, and leaves the request to be stored.
func (s *Service) addComment(ctx context.Context, request seen, parentID, content string, quiet bool, files ...models.FileRef) (*models.RequestEvent, []notice, error) {
	event, err := s.writeComment(ctx, request, parentID, models.EventPayload{Content: content}, files)
	if err != nil {
		return nil, nil, err
	}
	r, typ := request.Request, CommentNotification
	if parentID != "" {
		typ = ReplyNotification
	}
	r.LastReplyID, r.LastActivityAt = event.ID, event.CreatedAt
	if err := s.reportFiles(ctx, request, event, nil); err != nil || quiet || r.Status == models.StatusCreated {
		return event, nil, err
	}
	notices, err := s.noticesOfComment(ctx, r, typ, event)
	return event, notices, err
}

// writeComment stores a comment or a note, with its files.
func (s *Service) writeComment(ctx context.Context, request seen, parentID string, payload models.EventPayload, files []models.FileRef) (*models.RequestEvent, error) {
	if !request.MayComment(request.Request) {
		return nil, errLocked
	}
	event := s.newEvent(request.Request, request.who.Ref, models.EventComment, payload)
	event.ParentID, event.Internal, event.Payload.Format = parentID, payload.Internal, "html"
	if err := s.setFiles(ctx, request, event, files); err != nil {
		return nil, err
	}
	return event, s.Store.SaveRequestEvent(ctx, event)
}

func noticeOfComment(typ string, event *models.RequestEvent) notice {
	return notice{
		typ: typ, actor: event.Creator, eventID: event.ID,
		context: notify.Object{"request_event": notify.Ref{Kind: notify.KindRequestEvent, ID: event.ID}},
	}
}

// Tombstone is what a deleted comment says.
var Tombstone = models.EventPayload{Event: "comment_deleted", Content: "comment was deleted", Format: "html"}

var errLocked = fault.Forbidden("The conversation is locked.")

func repliable(e *models.RequestEvent) bool {
	return e.ParentID == "" && (e.Type == models.EventComment || e.Payload.Event == Tombstone.Event)
}

func (r seen) mayDelete(e *models.RequestEvent) bool {
	return e.Type == models.EventComment && (r.System || e.Creator == r.who.Ref)
}

func (r seen) mayEdit(e *models.RequestEvent) bool { return r.mayDelete(e) && r.MayComment(r.Request) }

// EditComment replaces what a comment says. It cannot make a note of it, nor a comment of a note.
func (s *Service) EditComment(ctx context.Context, who Identity, requestID string, target Target, comment Comment) (*models.RequestEvent, error) {
	cleaned := comment.clean()
	return s.changeComment(ctx, who, requestID, target, func(ctx context.Context, request seen, event *models.RequestEvent) (err error) {
		if !request.mayEdit(event) {
			return errLocked
		}
		if comment.Internal != nil && *comment.Internal != event.Internal {
			return fault.InvalidField(internalField, "An edit cannot change who reads a comment. Delete it, and write another.")
		}
		earlier := event.Payload.Content
		if event.Payload.Content, err = cleaned.replacing(earlier); err != nil {
			return err
		}
		mentions, err := s.mentionsIn(ctx, request.Request, event, earlier)
		if err != nil {
			return err
		}
		if comment.Files == nil {
			return s.reviseComment(ctx, request, event, StepEditComment, event.Payload.Files, mentions...)
		}
		return s.reviseComment(ctx, request, event, StepEditComment, comment.Files, mentions...)
	})
}

// DeleteComment turns a comment into a log entry. Its files go, and its replies stay.
func (s *Service) DeleteComment(ctx context.Context, who Identity, requestID string, target Target) error {
	_, err := s.changeComment(ctx, who, requestID, target, func(ctx context.Context, request seen, event *models.RequestEvent) error {
		if err := s.Store.RetractComment(ctx, requestID, event.ID, "The comment in this message was deleted."); err != nil {
			return err
		}
		return s.reviseComment(ctx, request, event, StepDeleteComment, nil)
	})
	return err
}

// changeComment runs work on a comment that is the caller's to change.
func (s *Service) changeComment(ctx context.Context, who Identity, requestID string, target Target, work func(context.Context, seen, *models.RequestEvent) error) (event *models.RequestEvent, err error) {
	_, err = s.change(ctx, who, Target{ID: requestID}, func(ctx context.Context, request seen) (err error) {
		if event, err = s.event(ctx, request, target.ID); err != nil {
			return err
		}
		if !request.mayDelete(event) {
			return fault.Forbidden("Permission denied: only a comment can be changed, and only by its author.")
		}
		if err := checkRevision(target.Revision, event.Revision); err != nil {
			return err
		}
		return work(ctx, request, event)
	})
	return event, err
}

// reviseComment stores an edit or a deletion, after which the comment has these files.
func (s *Service) reviseComment(ctx context.Context, request seen, event *models.RequestEvent, action string, files []models.FileRef, notices ...notice) (err error) {
	had := event.Payload.FileIDs()
	if err := s.setFiles(ctx, request, event, files); err != nil {
		return err
	}
	if action == StepDeleteComment {
		event.Type, event.Payload = models.EventLog, Tombstone
	}
	event.Revision, event.UpdatedAt = event.Revision+1, s.Store.Now()
	if err := s.Store.SaveRequestEvent(ctx, event); err != nil {
		return err
	}
	if event.Internal {
		return s.report(ctx, request, stepsOfNotes[action], event, notices...)
	}
	if request.LastReplyID, err = s.Store.LatestCommentID(ctx, request.ID); err != nil {
		return err
	}
	if err := s.store(ctx, request.Request); err != nil {
		return err
	}
	if err := s.reportFiles(ctx, request, event, had); err != nil {
		return err
	}
	return s.tell(ctx, request.Request, request.who.Ref, action, notices...)
}

// Participants returns who wrote on a request, or in one thread, and may still read it.
func (s *Service) Participants(ctx context.Context, requestID, threadID string) (readers []notify.Ref, err error) {
	r, err := s.Store.Request(ctx, requestID)
	if fault.IsNotFound(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	authors, err := s.Store.Authors(ctx, requestID, threadID)
	if err != nil {
		return nil, err
	}
	for _, author := range authors {
		who, err := s.Identify(ctx, auth.Caller{Ref: author})
		if err != nil {
			return nil, err
		}
		if s.see(who, r).MayRead() {
			readers = append(readers, author)
		}
	}
	return readers, nil
}
