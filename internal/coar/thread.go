package coar

import (
	"context"
	"slices"
	"time"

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
		(a.Kind == activity.Endorsement || slices.ContainsFunc(a.Answers, func(id string) bool { return sameURI(id, t.offer.RejectionID) })) {
		t.offer, err = s.Store.Offer(ctx, t.offer.SuccessorID)
	}
	return t, err
}

// awaited finds the record of a review or endorsement that names no Offer, and the open request to
// the same service that it answers, if there is one. A result that the service has announced before
// answers nothing, nor does one about a version whose own request is closed, or that is older than the
// one asked about. For other messages it finds neither.
func (s *Service) awaited(ctx context.Context, actorID string, a *activity.Activity, received time.Time) (r record, offer *models.Offer, err error) {
	if !slices.Contains(RequestKinds, string(a.Kind)) {
		return r, nil, nil
	}
	r, named, err := s.locate(ctx, actorID, a.Records, "")
	if err != nil {
		return r, nil, err
	}
	keys := make([]string, len(named))
	for i, id := range named {
		keys[i] = resultKey(actorID, id, string(a.Kind), a)
	}
	known, err := s.Store.EndorsementsByKeys(ctx, keys)
	if err != nil {
		return r, nil, err
	}
	if len(known) > 0 {
		r, err = s.repeatedAbout(ctx, &known[0], a, r)
		return r, nil, err
	}
	if offer, err = optional(s.Store.LatestOffer(ctx, actorID, named)); offer == nil && err == nil {
		offer, err = optional(s.Store.LatestOffer(ctx, actorID, r.versions))
	}
	if offer == nil || offer.CreatedAt.After(received) {
		return r, nil, err
	}
	asked, err := s.Store.Request(ctx, offer.RequestID)
	if err != nil || !asked.IsOpen() {
		return r, nil, err
	}
	if slices.Contains(named, offer.RecordID) {
		r, err = s.loadRecord(ctx, offer.RecordID)
		return r, offer, err
	}
	if newer, err := s.latest(ctx, []string{r.ID, offer.RecordID}); err != nil || newer != r.ID {
		return r, nil, err
	}
	return r, offer, nil
}

// repeatedAbout keeps a result with its version if it is announced again under the same name, which may lead to a later one by now.
func (s *Service) repeatedAbout(ctx context.Context, known *models.Endorsement, a *activity.Activity, found record) (record, error) {
	first, err := optional(s.Store.COARMessage(ctx, known.MessageID))
	if first == nil {
		return found, err
	}
	if said, err := activity.Read([]byte(first.Body)); err == nil && slices.Equal(said.Records, a.Records) {
		return s.loadRecord(ctx, known.RecordID)
	}
	return found, nil
}
