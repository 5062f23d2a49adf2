package request

import (
	"context"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	// MaxAssignees is how many users one request may be assigned to.
	MaxAssignees = 10
	// maxListBytes keeps a request's assignees, and its labels, short enough for an index.
	maxListBytes = 1000
)

// Claim assigns a request to the caller. Of racing claims, the first wins.
func (s *Service) Claim(ctx context.Context, who Identity, target Target) (*models.Request, error) {
	return s.change(ctx, who, target, func(ctx context.Context, request seen) error {
		switch err := s.mayAssign(ctx, request); {
		case err != nil:
			return err
		case !who.IsUser():
			return fault.Forbidden("Permission denied: only a user can claim a request.")
		case slices.Contains(request.Assignees, who.Ref):
			return nil
		case len(request.Assignees) > 0:
			return fault.Conflict("Someone else has this request already.")
		}
		return s.update(ctx, request, Patch{Assignees: input.Given([]notify.Ref{who.Ref})})
	})
}

// Unclaim takes the caller off a request's assignees.
func (s *Service) Unclaim(ctx context.Context, who Identity, target Target) (*models.Request, error) {
	return s.change(ctx, who, target, func(ctx context.Context, request seen) error {
		if !slices.Contains(request.Assignees, who.Ref) {
			return nil
		}
		return s.update(ctx, request, Patch{Assignees: input.Given(without(request.Assignees, []notify.Ref{who.Ref}))})
	})
}

func (s *Service) mayAssign(ctx context.Context, request seen) error {
	switch {
	case request.IsClosed():
		return errClosed(request.Request)
	case !request.IsOpen() || !request.typ.MayDecide(request.Standing):
		return fault.Forbidden("Permission denied: only those who may accept a request assign it, once it is submitted.")
	}
	return s.checkAction(ctx, request, Decline)
}

func sortedRefs(refs []notify.Ref) []notify.Ref {
	return slices.Compact(slices.SortedFunc(slices.Values(refs), func(a, b notify.Ref) int { return strings.Compare(a.String(), b.String()) }))
}

// setAssignees returns nil if nothing changes.
func (s *Service) setAssignees(ctx context.Context, request seen, wanted []notify.Ref) (*done, error) {
	r, wanted := request.Request, sortedRefs(wanted)
	if slices.Equal(wanted, r.Assignees) {
		return nil, nil
	}
	if err := s.mayAssign(ctx, request); err != nil {
		return nil, err
	}
	if len(wanted) > MaxAssignees || len(input.Encode(wanted)) > maxListBytes {
		return nil, fault.OverLimit("assignees", "A request may have at most %d assignees, in %d bytes.", MaxAssignees, maxListBytes)
	}
	added := without(wanted, r.Assignees)
	if err := s.holdDeciders(ctx, request, "assignees", added...); err != nil {
		return nil, err
	}
	eventID, err := s.logAssignees(ctx, r, request.who.Ref, wanted)
	change := &done{step: StepAssignees}
	if others := without(added, []notify.Ref{request.who.Ref}); len(others) > 0 {
		change.notices = []notice{{typ: AssigneeNotification, actor: request.who.Ref, eventID: eventID, context: notify.Object{"assignees": others}}}
	}
	return change, err
}

// logAssignees sets a request's assignees. Its entry holds no name, which erasure would have to find.
func (s *Service) logAssignees(ctx context.Context, r *models.Request, actor notify.Ref, assignees []notify.Ref) (string, error) {
	words := "changed the assignees"
	switch {
	case len(assignees) == 0:
		words = "left the request unassigned"
	case slices.Equal(assignees, []notify.Ref{actor}):
		words = "claimed the request"
	case len(r.Assignees) == 0:
		words = "assigned the request"
	}
	r.Assignees = assignees
	return s.log(ctx, r, actor, models.EventLog, models.EventPayload{Event: models.LoggedAssignees, Content: words, Assignees: assignees})
}

// holdDeciders refuses a user who may not decide a request, and keeps the
// others from losing their roles unnoticed before the transaction ends.
func (s *Service) holdDeciders(ctx context.Context, request seen, field string, users ...notify.Ref) error {
	if len(users) == 0 {
		return nil
	}
	among := partiesOf(request.Request)
	identities, err := s.IdentifyAll(ctx, users, among)
	if err != nil {
		return err
	}
	held := slices.Concat(users, among, []notify.Ref{s.Staff})
	for _, who := range identities {
		for _, m := range who.Memberships {
			held = append(held, m.Member) // a group through which they have the role
		}
	}
	if _, err := s.Directory.Hold(ctx, sortedRefs(held)...); err != nil {
		return err
	}
	deciders, err := s.deciders(ctx, users, among)
	for i := 0; i < len(users) && err == nil; i++ {
		if !deciders.has(s, request.Request, users[i]) {
			err = fault.InvalidField(field, "%.80q is not a user who may decide this request.", users[i])
		}
	}
	return err
}

func partiesOf(r *models.Request) []notify.Ref {
	return append([]notify.Ref{r.Creator, r.Receiver, r.Topic}, r.Reviewers...)
}

// activeUsers are the identities of users who are neither blocked nor deleted.
type activeUsers map[notify.Ref]Identity

func (s *Service) deciders(ctx context.Context, users, among []notify.Ref) (activeUsers, error) {
	users = slices.DeleteFunc(sortedRefs(users), func(ref notify.Ref) bool { return ref.Kind != notify.KindUser || ref == notify.System })
	entities, err := s.Directory.Expand(ctx, users...)
	if err != nil {
		return nil, err
	}
	users = slices.DeleteFunc(users, func(ref notify.Ref) bool { return directory.IsGhost(entities[ref]) || directory.Blocked(entities[ref]) })
	return s.IdentifyAll(ctx, users, sortedRefs(among))
}

func (users activeUsers) has(s *Service, r *models.Request, user notify.Ref) bool {
	who, active := users[user]
	request := s.see(who, r)
	return active && request.typ.MayDecide(request.Standing)
}

// Assignable returns the first users whom the caller may assign a request to.
func (s *Service) Assignable(ctx context.Context, who Identity, id string) ([]notify.Object, error) {
	const most = 200
	request, err := s.read(ctx, who, id)
	if err != nil || !request.IsOpen() || !request.typ.MayDecide(request.Standing) {
		return nil, err
	}
	users, roles, body := append([]notify.Ref{request.Receiver}, request.Reviewers...), request.typ.Roles, request.Receiver
	if body.Kind != notify.KindCommunity {
		roles = nil
	}
	if body.IsZero() {
		body = s.Staff
	}
	members, err := s.Store.Users(ctx, body, roles, notify.Ref{}, most)
	if err != nil {
		return nil, err
	}
	users = sortedRefs(append(users, members...))
	deciders, err := s.deciders(ctx, users, partiesOf(request.Request))
	if err != nil {
		return nil, err
	}
	users = slices.DeleteFunc(users, func(user notify.Ref) bool { return !deciders.has(s, request.Request, user) })
	entities, access, err := s.entitiesIn(ctx, who, true, nil, users, nil)
	return Viewer{request, access, s.Staff}.publicList(entities, users), err
}
