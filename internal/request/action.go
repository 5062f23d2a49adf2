package request

import (
	"cmp"
	"context"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// step is one action, with what goes with it.
type step struct {
	action string
	// comment is sanitised HTML, which becomes a comment of its own.
	comment string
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
	if comment != nil {
		var err error
		if next.comment, err = comment.sanitised(); err != nil {
			return nil, err
		}
	}
	return s.act(ctx, who, target, next)
}

// Advance takes an action as the system, with a note in the timeline and no
// notification. It is for a caller that tells people in its own way.
func (s *Service) Advance(ctx context.Context, id, action, noteHTML string) (*models.Request, error) {
	return s.act(ctx, systemIdentity, Target{ID: id}, step{action: action, note: sanitiser.Sanitize(noteHTML), quiet: true})
}

func (s *Service) act(ctx context.Context, who Identity, target Target, next step) (*models.Request, error) {
	if next.action == Accept {
		// The host is asked outside the transaction, so a slow answer holds no lock.
		if err := s.askHost(ctx, who, target); err != nil {
			return nil, err
		}
	}
	return s.change(ctx, who, target, func(ctx context.Context, request seen) error {
		if err := request.typ.Allow(next.action, request.Request, request.Standing, s.Store.Now()); err != nil {
			return err
		}
		return s.take(ctx, request, next)
	})
}

func (s *Service) askHost(ctx context.Context, who Identity, target Target) error {
	request, err := s.read(ctx, who, target.ID)
	if err != nil {
		return err
	}
	if err := cmp.Or(checkRevision(target.Revision, request.Revision), request.typ.Allow(Accept, request.Request, request.Standing, s.Store.Now())); err != nil {
		return err
	}
	return s.Hooks.Check(ctx, s.PlainView(request.Request), who.Ref)
}

// take carries out an action that is allowed, inside the request's transaction.
func (s *Service) take(ctx context.Context, request seen, next step) error {
	r, t, actor := request.Request, request.typ, request.who.Ref
	wasDraft, to := r.Status == models.StatusCreated, t.Actions[next.action].To
	r.Status = cmp.Or(to, r.Status)
	var err error
	switch {
	case next.action == Delete:
		return s.remove(ctx, r)
	case r.Status == models.StatusSubmitted && to != "":
		err = s.open(ctx, t, r)
	case next.action == Accept && t.Joins != "":
		err = s.join(ctx, request)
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
	if next.comment != "" {
		if _, err := s.addComment(ctx, request, "", next.comment, t.QuietActionComments); err != nil {
			return err
		}
	}
	if r.IsClosed() {
		if err := s.close(ctx, r); err != nil {
			return err
		}
	}
	if err := s.save(ctx, r); err != nil {
		return err
	}
	if err := s.announce(ctx, Change{r, t, next.action, actor}); err != nil {
		return err
	}
	if next.action == Submit {
		if accepted, err := s.acceptedByRule(ctx, t, r); err != nil {
			return err
		} else if accepted {
			return s.take(ctx, s.see(systemIdentity, r), step{action: Accept, note: "This request type's rule accepted it.", quiet: true})
		}
	}
	return s.notifyOfStep(ctx, request, next, eventID)
}

// open starts the clock on a request that has reached its receiver.
func (s *Service) open(ctx context.Context, t *Type, r *models.Request) error {
	now := s.Store.Now()
	r.RemindedAt = &now
	if r.ExpiresAt == nil && t.ExpiresAfter > 0 {
		r.ExpiresAt = new(now.Add(time.Duration(t.ExpiresAfter)))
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

func (s *Service) remove(ctx context.Context, r *models.Request) error {
	r.Revision++
	if err := s.Store.DeleteRequest(ctx, r); err != nil {
		return err
	}
	return s.wake(ctx, r)
}

func (s *Service) announce(ctx context.Context, change Change) error {
	for _, react := range s.OnChange {
		if err := react(ctx, change); err != nil {
			return err
		}
	}
	return nil
}

// acceptedByRule reports whether a request that is being submitted is accepted at
// once. If the rule fails or the host's check refuses, its receiver decides.
func (s *Service) acceptedByRule(ctx context.Context, t *Type, r *models.Request) (bool, error) {
	// Whoever asks to join names their own role, so only a person grants a strong one.
	if t.rule == nil || t.Joins == ByCreator && roleOf(r) != plainRole {
		return false, nil
	}
	expanded, err := s.expand(ctx, r)
	if err != nil {
		return false, err
	}
	document, err := filter.Parse([]byte(input.Encode(expanded)))
	if err != nil {
		return false, nil
	}
	if matches, _ := t.rule.Matches(document); !matches {
		return false, nil
	}
	err = s.Hooks.Check(ctx, s.PlainView(r), notify.System)
	if fault.Status(err) != 0 {
		return false, nil
	}
	return err == nil, err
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
