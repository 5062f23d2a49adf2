package request

import (
	"cmp"
	"context"
	"slices"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// plainRole is the role of a member for whom no other is named.
const plainRole = "reader"

// joiner returns who would join which community, in a type where one does.
func (t *Type) joiner(r *models.Request) (member, community notify.Ref) {
	if t.Joins == ByCreator {
		return r.Creator, r.Receiver
	}
	return r.Receiver, r.Creator
}

func roleOf(r *models.Request) string {
	payload, _ := input.Object(r.Payload) // it was checked when it was stored
	return cmp.Or(notify.Text(payload, "role"), plainRole)
}

func (s *Service) checkJoining(ctx context.Context, who Identity, t *Type, r *models.Request) error {
	if t.Joins == "" {
		return nil
	}
	member, community := t.joiner(r)
	if r.Topic != community {
		return fault.InvalidField("topic", "It must be the community to join, %s.", community)
	}
	if member == notify.System {
		return fault.Invalid("The system cannot join a community.")
	}
	if in, err := s.isMember(ctx, member, community); err != nil || in {
		return cmp.Or[error](err, fault.Invalid("%s is already a member of this community.", member))
	}
	if t.Joins == ByReceiver {
		return mayGrantRole(who, community, roleOf(r))
	}
	return nil
}

func (s *Service) isMember(ctx context.Context, member, community notify.Ref) (bool, error) {
	memberships, err := s.Store.Memberships(ctx, member)
	return slices.ContainsFunc(memberships, func(m models.Member) bool { return m.Owner == community && m.Member == member }), err
}

// mayGrantRole keeps anyone from giving a role that is stronger than their own.
func mayGrantRole(who Identity, community notify.Ref, role string) error {
	rank := slices.Index(directory.Roles, role)
	if who.IsSystem() || rank < 0 || role == plainRole || who.ActsFor(&Type{Roles: directory.Roles[:rank+1]}, community) {
		return nil
	}
	return fault.Forbidden("Permission denied: you may not give the role %s, which is stronger than your own.", role)
}

// join makes an accepted invitation or membership request true in the directory.
func (s *Service) join(ctx context.Context, request seen) error {
	member, community := request.typ.joiner(request.Request)
	role := roleOf(request.Request)
	if request.typ.Joins == ByCreator {
		if err := mayGrantRole(request.who, community, role); err != nil {
			return err
		}
	}
	// A role that the host has given meanwhile stands.
	if in, err := s.isMember(ctx, member, community); err != nil || in {
		return err
	}
	return s.Directory.Join(ctx, community, member, role)
}
