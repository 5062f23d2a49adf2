package request

import (
	"context"
	"slices"

	"github.com/docket-project/docket/models"
)

// The steps of notes, and of the files of other comments.
const (
	StepNote       = "note"
	StepEditNote   = "edit-note"
	StepDeleteNote = "delete-note"
	StepAttach     = "attach"
	StepDetach     = "detach"
)

// CommentSteps are the actions that [Service.OnComment] hears of.
var CommentSteps = []string{StepNote, StepEditNote, StepDeleteNote, StepAttach, StepDetach}

var stepsOfNotes = map[string]string{StepEditComment: StepEditNote, StepDeleteComment: StepDeleteNote}

// report tells subscribers and the request's workflow of one of the [CommentSteps].
func (s *Service) report(ctx context.Context, request seen, action string, event *models.RequestEvent, notices ...notice) error {
	if s.OnComment != nil {
		if err := s.OnComment(ctx, Change{Request: request.Request, Type: request.typ, Action: action, Actor: request.who.Ref}, event); err != nil {
			return err
		}
	}
	return s.tell(ctx, request.Request, request.who.Ref, action, notices...)
}

// reportFiles reports whether a comment has gained or lost files, given those that it had.
func (s *Service) reportFiles(ctx context.Context, request seen, event *models.RequestEvent, had []string) error {
	has := event.Payload.FileIDs()
	if slices.ContainsFunc(has, func(id string) bool { return !slices.Contains(had, id) }) {
		if err := s.report(ctx, request, StepAttach, event); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(had, func(id string) bool { return !slices.Contains(has, id) }) {
		return s.report(ctx, request, StepDetach, event)
	}
	return nil
}
