package request

import (
	"cmp"
	"context"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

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
