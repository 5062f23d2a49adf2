package request

import (
	"cmp"
	"context"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// step is one action, with what goes with it.
type step struct {
	action string
	// comment is sanitised HTML, which becomes a comment of its own.
	comment string
	// commentID is set once that comment is stored.
	commentID string
	// internalNote takes the place of comment, if that is a note. files go with either.
	internalNote string
	files        []models.FileRef
	// note is HTML for the log entry.
	note string
	// quiet sends no notification.
	quiet bool
}

var systemIdentity = NewIdentity(auth.System, nil)

// Act takes an action, with a comment unless that is nil. Of racing actions,
// exactly one finds the request in the status that it needs.
func (s *Service) Act(ctx context.Context, who Identity, target Target, action string, comment *Comment) (*models.Request, error) {
	next := step{action: action}
	if err := next.carry(comment); err != nil {
		return nil, err
	}
	return s.act(ctx, who, target, next)
}

// Advance takes an action as the system, with a note in the timeline and no
// notification. It is for a caller that tells people in its own way.
func (s *Service) Advance(ctx context.Context, id, action, noteHTML string) (*models.Request, error) {
	return s.act(ctx, systemIdentity, Target{ID: id}, step{action: action, note: richtext.Clean(noteHTML), quiet: true})
}

func (s *Service) act(ctx context.Context, who Identity, target Target, next step) (*models.Request, error) {
	return s.change(ctx, who, target, func(ctx context.Context, request seen) error {
		if request.IsOpen() && (next.action == Accept || next.action == Approve) {
			if err := s.readApprovalRule(ctx, request.typ, request.Request); err != nil {
				return err
			}
		}
		if err := request.typ.Allow(next.action, request.Request, request.Standing, s.Store.Now()); err != nil {
			return err
		}
		if request.typ.Actions[next.action].NeedsComment && next.comment == "" && !next.quiet {
			return fault.InvalidField("payload.content", "The action %s needs a comment that says why.", next.action)
		}
		if err := s.checkAction(ctx, request, next.action); err != nil {
			return err
		}
		if next.action == Accept {
			if err := s.askHost(ctx, request.Request, who.Ref); err != nil {
				return err
			}
		}
		if err := s.addNoteOf(ctx, request, next); err != nil {
			return err
		}
		return s.take(ctx, request, next)
	})
}

// take carries out an action that is allowed, inside the request's transaction.
func (s *Service) take(ctx context.Context, request seen, next step) error {
	r, t, actor := request.Request, request.typ, request.who.Ref
	wasDraft, to := r.Status == models.StatusCreated, t.Actions[next.action].To
	r.Status = cmp.Or(to, r.Status)
	var err error
	switch {
	case next.action == Delete:
		return s.remove(ctx, r, actor)
	case r.Status == models.StatusSubmitted && to != "":
		err = s.open(ctx, t, r)
	case next.action == Accept && t.Joins != "":
		err = s.join(ctx, request)
	}
	if err == nil && (next.action == Accept || t.IsApproval(next.action)) {
		err = s.approve(ctx, request)
	}
	if err != nil {
		return err
	}
	eventID := ""
	if !wasDraft {
		entry := models.EventPayload{Event: cmp.Or(to, next.action), Content: next.note}
		if eventID, err = s.log(ctx, r, actor, models.EventLog, entry); err != nil {
			return err
		}
	}
	if wasDraft && r.IsOpen() {
		if err := s.postMessage(ctx, request, next.comment); err != nil {
			return err
		}
	}
	voided, err := s.passTurn(ctx, request, next.action)
	if err != nil {
		return err
	}
	var notices []notice
	if next.comment != "" {
		if _, notices, err = s.addComment(ctx, request, "", next.comment, t.QuietActionComments, next.files...); err != nil {
			return err
		}
		next.commentID = r.LastReplyID
	}
	if r.IsClosed() {
		if err := s.close(ctx, r); err != nil {
			return err
		}
	}
	if err := s.save(ctx, r); err != nil {
		return err
	}
	if err := s.noteTimes(ctx, r, next.comment != "" && request.answers()); err != nil {
		return err
	}
	if err := s.announce(ctx, Change{r, t, next.action, actor}); err != nil {
		return err
	}
	if next.action == Submit {
		if accepted, err := s.acceptedByRule(ctx, t, r); err != nil {
			return err
		} else if accepted {
			if err := s.tell(ctx, r, actor, Submit, notices...); err != nil {
				return err
			}
			return s.take(ctx, s.see(systemIdentity, r), step{action: Accept, note: ruleNote, quiet: true})
		}
	}
	if notices, err = s.noticesOf(request, next, eventID, notices); err != nil {
		return err
	}
	if err := s.tell(ctx, r, actor, next.action, notices...); err != nil {
		return err
	}
	switch {
	case voided:
		return s.tellOf(ctx, request, done{step: StepVoid})
	case t.IsApproval(next.action):
		return s.resumeRule(ctx, t, r)
	}
	return nil
}

// passTurn notes whom a request waits on after an action. What comes back from its creator is checked and approved anew.
func (s *Service) passTurn(ctx context.Context, request seen, name string) (voided bool, err error) {
	r, action := request.Request, request.typ.Actions[name]
	if action.WaitsOn == "" && action.To == "" {
		return false, nil
	}
	wasCreators := r.ChangesRequested
	r.ChangesRequested = action.WaitsOn == ByCreator && r.IsOpen()
	r.AutoAccepting = false // a person has stepped in
	if wasCreators && WaitingOn(r) == ByReceiver {
		return s.void(ctx, request)
	}
	return false, nil
}

// open starts the clock on a request that has reached its receiver.
func (s *Service) open(ctx context.Context, t *Type, r *models.Request) error {
	now := s.Store.Now()
	r.RemindedAt = &now
	if r.ExpiresAt == nil && t.ExpiresAfter > 0 {
		r.ExpiresAt = new(now.Add(time.Duration(t.ExpiresAfter)))
	}
	if err := cmp.Or(t.checkApprovable(r), s.checkOneOpen(ctx, t, r)); err != nil {
		return err
	}
	if err := s.readApprovalRule(ctx, t, r); err != nil {
		return err
	}
	return s.claimUnique(ctx, t, r)
}

func (s *Service) close(ctx context.Context, r *models.Request) error {
	r.UniqueKey = ""
	hasEffect, err := s.Hooks.HasEffect(ctx, r.Type)
	if hasEffect {
		r.Effect = models.EffectPending
	}
	return err
}

func (s *Service) remove(ctx context.Context, r *models.Request, actor notify.Ref) error {
	r.Revision++
	if err := s.Store.DeleteRequest(ctx, r); err != nil {
		return err
	}
	return s.tell(ctx, r, actor, Delete)
}

func (s *Service) announce(ctx context.Context, change Change) error {
	for _, react := range s.OnChange {
		if err := react(ctx, change); err != nil {
			return err
		}
	}
	return nil
}

// CloseRequestsOf ends the requests whose creator, receiver or topic was deleted.
func (s *Service) CloseRequestsOf(ctx context.Context, deleted notify.Ref) error {
	requests, err := s.Store.UnclosedRequestsOf(ctx, deleted)
	for i := 0; i < len(requests) && err == nil; i++ {
		next := step{action: Cancel, note: "The " + deleted.Kind + " was deleted."}
		if !requests[i].IsOpen() {
			next.action = Delete
		}
		err = s.take(ctx, s.see(systemIdentity, &requests[i]), next)
	}
	return err
}
