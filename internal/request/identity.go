package request

import (
	"context"
	"slices"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Identity is a caller with all that they belong to.
type Identity struct {
	auth.Caller
	Memberships []models.Member
	needs       map[string]bool
	// within holds the entities that they belong to, in any role.
	within map[notify.Ref]bool
}

// NewIdentity returns the identity of a caller with these memberships.
func NewIdentity(c auth.Caller, memberships []models.Member) Identity {
	who := Identity{c, memberships, map[string]bool{needOf(c.Ref, ""): true}, map[notify.Ref]bool{}}
	for _, m := range memberships {
		who.needs[needOf(m.Owner, m.Role)], who.within[m.Owner] = true, true
	}
	return who
}

func (s *Service) identity(c auth.Caller, memberships []models.Member) Identity {
	who := NewIdentity(c, memberships)
	if who.within[s.Staff] {
		who.needs[needStaff] = true
	}
	return who
}

// Identify reads a caller's memberships afresh, so a change takes effect at once.
func (s *Service) Identify(ctx context.Context, c auth.Caller) (Identity, error) {
	if !c.IsUser() {
		return NewIdentity(c, nil), nil
	}
	memberships, err := s.Store.Memberships(ctx, c.Ref)
	return s.identity(c, memberships), err
}

// IdentifyAll returns the identities of many people in one query. They hold only
// the memberships in the staff and in the entities among.
func (s *Service) IdentifyAll(ctx context.Context, people, among []notify.Ref) (map[notify.Ref]Identity, error) {
	among = slices.DeleteFunc(append(slices.Clone(among), s.Staff), func(ref notify.Ref) bool {
		return ref.IsZero() || ref.Kind == notify.KindUser || ref.Kind == notify.KindEmail
	})
	memberships := map[notify.Ref][]models.Member{}
	if len(among) > 0 && len(people) > 0 {
		rows, err := s.Store.MembershipsAmong(ctx, people, among)
		if err != nil {
			return nil, err
		}
		for _, m := range rows {
			memberships[m.Member] = append(memberships[m.Member], m)
		}
	}
	identities := make(map[notify.Ref]Identity, len(people))
	for _, ref := range people {
		identities[ref] = s.identity(auth.Caller{Ref: ref}, memberships[ref])
	}
	return identities, nil
}

// IsStaff reports whether the identity is in the site's staff group.
func (who Identity) IsStaff() bool { return who.needs[needStaff] }

// SeesAll reports whether no title or address is hidden from the identity.
func (who Identity) SeesAll() bool {
	return who.IsSystem() || who.Has(auth.ScopeAdmin) || who.IsStaff()
}

func (who Identity) provides(needs []string) bool {
	return slices.ContainsFunc(needs, func(need string) bool { return who.needs[need] })
}

// ActsFor reports whether an identity may speak for an entity in a type.
func (who Identity) ActsFor(t *Type, ref notify.Ref) bool {
	return who.IsSystem() || who.provides(t.needs(ref))
}

// StandingOn returns what an identity is to a request.
func (who Identity) StandingOn(t *Type, r *models.Request) Standing {
	if who.RequestID != "" && who.RequestID != r.ID {
		return Standing{}
	}
	sides := t.sides(r)
	s := Standing{
		System: who.IsSystem(), Admin: who.Has(auth.ScopeAdmin),
		AsCreator: who.provides(sides[prefixCreator]), AsReceiver: who.provides(sides[prefixReceiver]),
		AsReviewer: who.provides(sides[prefixReviewer]), AsTopic: who.provides(sides[prefixTopic]),
	}
	s.Approved = s.MayRead() && slices.Contains(approvers(r), who.Ref)
	return s
}
