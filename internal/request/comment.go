package request

import (
	"cmp"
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

// AddComment writes a comment or, given a parent, a reply.
func (s *Service) AddComment(ctx context.Context, who Identity, requestID, parentID string, comment Comment) (event *models.RequestEvent, err error) {
	cleaned := comment.clean()
	_, err = s.change(ctx, who, Target{ID: requestID}, func(ctx context.Context, request seen) error {
		content, err := cleaned.replacing("")
		if err != nil {
			return err
		}
		var notices []notice
		if event, notices, err = s.addComment(ctx, request, parentID, content, false); err != nil {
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

func (s *Service) addComment(ctx context.Context, request seen, parentID, content string, quiet bool) (*models.RequestEvent, []notice, error) {
	r, typ := request.Request, CommentNotification
	if !request.MayComment(r) {
		return nil, nil, errLocked
	}
	if parentID != "" {
		parent, err := s.Store.RequestEvent(ctx, r.ID, parentID)
		if err != nil {
			return nil, nil, err
		}
		if !repliable(parent) {
			return nil, nil, fault.Invalid("Only a top-level comment takes replies.")
		}
		typ = ReplyNotification
	}
	event := s.newEvent(r, request.who.Ref, models.EventComment, models.EventPayload{Content: content, Format: "html"})
	event.ParentID = parentID
	r.LastReplyID, r.LastActivityAt = event.ID, event.CreatedAt
	if err := s.Store.SaveRequestEvent(ctx, event); err != nil || quiet || r.Status == models.StatusCreated {
		return event, nil, err
	}
	return event, []notice{{
		typ: typ, actor: event.Creator, eventID: event.ID,
		context: notify.Object{"request_event": notify.Ref{Kind: notify.KindRequestEvent, ID: event.ID}},
	}}, nil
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

// EditComment replaces what a comment says.
func (s *Service) EditComment(ctx context.Context, who Identity, requestID string, target Target, comment Comment) (*models.RequestEvent, error) {
	cleaned := comment.clean()
	return s.changeComment(ctx, who, requestID, target, StepEditComment, func(request seen, event *models.RequestEvent) (err error) {
		if !request.mayEdit(event) {
			return errLocked
		}
		event.Payload.Content, err = cleaned.replacing(event.Payload.Content)
		return err
	})
}

// DeleteComment turns a comment into a log entry. Its replies stay.
func (s *Service) DeleteComment(ctx context.Context, who Identity, requestID string, target Target) error {
	_, err := s.changeComment(ctx, who, requestID, target, StepDeleteComment, func(_ seen, event *models.RequestEvent) error {
		event.Type, event.Payload = models.EventLog, Tombstone
		return nil
	})
	return err
}

func (s *Service) changeComment(ctx context.Context, who Identity, requestID string, target Target, action string, edit func(seen, *models.RequestEvent) error) (event *models.RequestEvent, err error) {
	_, err = s.change(ctx, who, Target{ID: requestID}, func(ctx context.Context, request seen) (err error) {
		if event, err = s.Store.RequestEvent(ctx, requestID, target.ID); err != nil {
			return err
		}
		if !request.mayDelete(event) {
			return fault.Forbidden("Permission denied: only a comment can be changed, and only by its author.")
		}
		if err := cmp.Or(checkRevision(target.Revision, event.Revision), edit(request, event)); err != nil {
			return err
		}
		event.Revision, event.UpdatedAt = event.Revision+1, s.Store.Now()
		if err := s.Store.SaveRequestEvent(ctx, event); err != nil {
			return err
		}
		if action == StepDeleteComment {
			if err := s.Store.RetractComment(ctx, requestID, event.ID, "The comment in this message was deleted."); err != nil {
				return err
			}
		}
		if request.LastReplyID, err = s.Store.LatestCommentID(ctx, requestID); err != nil {
			return err
		}
		if err := s.store(ctx, request.Request); err != nil {
			return err
		}
		return s.tell(ctx, request.Request, who.Ref, action)
	})
	return event, err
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
