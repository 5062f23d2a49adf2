package request

import (
	"context"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// askHost returns the refusal of the type's check hook, if it has one. The hook is
// called outside the transaction, and again if the request's content changed meanwhile.
func (s *Service) askHost(ctx context.Context, r *models.Request, actor notify.Ref) error {
	if has, err := s.Hooks.HasCheck(ctx, r.Type); !has {
		return err
	}
	view := s.PlainView(r)
	content := input.Encode([]any{r.ID, r.Status, r.Title, r.Description, r.Payload, r.Creator, r.Receiver, r.Topic, view.Reviewers, actor})
	_, err := models.Outside(ctx, "check "+content, func(ctx context.Context) (struct{}, error) {
		return struct{}{}, s.Hooks.Check(ctx, view, actor)
	})
	return err
}

// reserveIdentity gives a new request an id, number and time that outlast the
// rollback in askHost, so that the request which is stored is the one that the host saw.
func (s *Service) reserveIdentity(ctx context.Context, t *Type, r *models.Request) error {
	if t.rule == nil {
		return nil
	}
	if has, err := s.Hooks.HasCheck(ctx, t.ID); !has {
		return err
	}
	first, err := models.Outside(ctx, "new request", func(ctx context.Context) (models.Request, error) {
		number, err := s.Store.ReserveRequestNumber(ctx)
		return models.Request{ID: models.NewID(), Number: number, CreatedAt: s.Store.Now()}, err
	})
	r.ID, r.Number, r.CreatedAt = first.ID, first.Number, first.CreatedAt
	return err
}

const ruleNote = "This request type's rule accepted it."

// resumeRule accepts a request whose rule has waited for checks or approvals, once it has them.
func (s *Service) resumeRule(ctx context.Context, t *Type, r *models.Request) error {
	if !r.AutoAccepting || !t.meetsRequirements(r) || t.Allow(Accept, r, Standing{System: true}, s.Store.Now()) != nil {
		return nil
	}
	// Time has passed since the submit, so its creator may have lost the right to ask.
	if err := s.CheckParties(ctx, systemIdentity, r); fault.Status(err) != 0 {
		return nil
	} else if err != nil {
		return err
	}
	if accepted, err := s.acceptedByRule(ctx, t, r); err != nil || !accepted {
		return err
	}
	return s.take(ctx, s.see(systemIdentity, r), step{action: Accept, note: ruleNote})
}

// meetsRequirements reports whether a request has its checks, and its approvals by people alone.
func (t *Type) meetsRequirements(r *models.Request) bool {
	return t.checksRefusal(r) == nil && t.approvalsRefusal(r, Standing{Approved: true}) == nil
}

// acceptedByRule reports whether a saved request is accepted at once. If it lacks checks
// or approvals, the rule waits. If the rule fails or the host's check refuses, its receiver decides.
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
	if !t.meetsRequirements(r) {
		r.AutoAccepting = true
		return false, s.store(ctx, r)
	}
	err = s.askHost(ctx, r, notify.System)
	if fault.Status(err) != 0 {
		return false, nil
	}
	return err == nil, err
}
