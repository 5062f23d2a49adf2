package coar

import (
	"context"
	"slices"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/models"
)

// thread is what a message answers. Either part may be nil.
type thread struct {
	offer *models.Offer
	// earlier is a message of the same sender.
	earlier *models.COARMessage
}

// threadOf matches a message against the Offers to some actors, then against
// their own messages. What was asked of any other service does not count.
func (s *Service) threadOf(ctx context.Context, actorIDs []string, a *activity.Activity) (t thread, err error) {
	if len(a.Answers) == 0 {
		return t, nil
	}
	for i := 0; i < len(a.Answers) && t.earlier == nil; i++ {
		if a.Answers[i] == a.ID {
			continue
		}
		if t.earlier, err = optional(s.Store.COARMessageByKey(ctx, actorIDs, keyOf(a.Answers[i]))); err != nil {
			return t, err
		}
	}
	offers, err := s.Store.OffersNamed(ctx, a.Answers)
	if err != nil {
		return t, err
	}
	if i := slices.IndexFunc(offers, func(o models.Offer) bool { return slices.Contains(actorIDs, o.ActorID) }); i >= 0 {
		t.offer = &offers[i]
	} else if t.earlier != nil && t.earlier.RequestID != "" {
		t.offer, err = s.Store.Offer(ctx, t.earlier.RequestID)
	}
	// After a resubmission, PCI answers its own TentativeReject. An endorsement
	// settles the latest round, whichever it names.
	for err == nil && t.offer != nil && t.offer.SuccessorID != "" && a.Kind != activity.Undo &&
		(a.Kind == activity.Endorsement || slices.Contains(a.Answers, t.offer.RejectionID)) {
		t.offer, err = s.Store.Offer(ctx, t.offer.SuccessorID)
	}
	return t, err
}
