package request

import (
	"context"
	"slices"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// DismissAfter takes those who may no longer decide off the assignees and approvals
// of open requests. It runs in the transaction that changes or deletes entities.
func (s *Service) DismissAfter(ctx context.Context, changed ...notify.Ref) error {
	var communities []notify.Ref
	for _, ref := range changed {
		switch ref.Kind {
		case notify.KindUser, notify.KindGroup: // their roles may be anywhere
			return s.dismiss(ctx, nil)
		case notify.KindCommunity:
			communities = append(communities, ref)
		}
	}
	if communities == nil {
		return nil
	}
	return s.dismiss(ctx, communities)
}

// LeaveDesks drops what a deleted entity had at the desks: its own, and its place in open requests.
func (s *Service) LeaveDesks(ctx context.Context, deleted notify.Ref) error {
	if err := s.Store.DeleteDeskOf(ctx, deleted); err != nil {
		return err
	}
	return s.DismissAfter(ctx, deleted)
}

// decidersProperty holds a digest of the rules by which all assignees and approvals were last checked.
const decidersProperty = "deciders"

// dismissByNewRules looks at all requests if the types or the staff group have changed, and so may name other deciders.
func (s *Service) dismissByNewRules(ctx context.Context) error {
	rules := secret.Hash(s.Staff.String(), input.Encode(s.Types))
	if known, err := s.Store.Property(ctx, decidersProperty); err != nil || known == rules {
		return err
	}
	if err := s.dismiss(ctx, nil); err != nil {
		return err
	}
	return s.Store.SetProperty(ctx, decidersProperty, rules)
}

// dismiss looks at the requests of some parties or, given none, at all.
func (s *Service) dismiss(ctx context.Context, parties []notify.Ref) error {
	requests, err := s.Store.EntrustedRequests(ctx, parties)
	if err != nil || len(requests) == 0 {
		return err
	}
	var users, among []notify.Ref
	for i := range requests {
		users, among = append(users, entrusted(&requests[i])...), append(among, partiesOf(&requests[i])...)
	}
	deciders, err := s.deciders(ctx, users, among)
	for i := 0; i < len(requests) && err == nil; i++ {
		r := &requests[i]
		if slices.ContainsFunc(entrusted(r), func(user notify.Ref) bool { return !deciders.has(s, r, user) }) {
			_, err = s.change(ctx, systemIdentity, Target{ID: r.ID}, func(ctx context.Context, request seen) error {
				changes, err := s.dismissFrom(ctx, request.Request)
				if err != nil || changes == nil {
					return err
				}
				return s.finish(ctx, request, changes...)
			})
		}
	}
	return err
}

func entrusted(r *models.Request) []notify.Ref { return slices.Concat(r.Assignees, approvers(r)) }

// dismissFrom changes a locked request, which its caller then saves.
func (s *Service) dismissFrom(ctx context.Context, r *models.Request) (changes []done, err error) {
	if !r.IsOpen() || len(entrusted(r)) == 0 {
		return nil, nil
	}
	deciders, err := s.deciders(ctx, entrusted(r), partiesOf(r))
	if err != nil {
		return nil, err
	}
	gone := func(user notify.Ref) bool { return !deciders.has(s, r, user) }
	if slices.ContainsFunc(r.Assignees, gone) {
		if _, err := s.logAssignees(ctx, r, notify.System, slices.DeleteFunc(slices.Clone(r.Assignees), gone)); err != nil {
			return nil, err
		}
		changes = append(changes, done{step: StepAssignees})
	}
	if slices.ContainsFunc(approvers(r), gone) {
		r.Approvals = slices.DeleteFunc(r.Approvals, func(a models.Approval) bool { return gone(notify.User(a.User)) })
		entry := models.EventPayload{Event: LoggedVoid, Content: "voided the approval of someone who may no longer decide", Fields: []string{"approver"}}
		_, err = s.log(ctx, r, notify.System, models.EventLog, entry)
		changes = append(changes, done{step: StepVoid})
	}
	return changes, err
}
