package request

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// A grant token is a prefix and a need: creator.user.1, or
// receiver.community.123.manager. A request stores the tokens that may read it,
// and an identity provides needs, so one comparison serves both a single
// request and a search.
const (
	prefixCreator  = "creator."
	prefixReceiver = "receiver."
	prefixReviewer = "reviewer."
	prefixTopic    = "topic."
)

func needOf(ref notify.Ref, role string) string {
	if ref.Kind == notify.KindCommunity {
		return ref.Kind + "." + ref.ID + "." + role
	}
	return ref.Kind + "." + ref.ID
}

// needs returns the needs of which one lets an identity act for an entity.
func (t *Type) needs(refs ...notify.Ref) (needs []string) {
	for _, ref := range refs {
		switch {
		case ref.IsZero():
		case ref.Kind == notify.KindCommunity:
			for _, role := range t.Roles {
				needs = append(needs, needOf(ref, role))
			}
		default:
			needs = append(needs, needOf(ref, ""))
		}
	}
	return needs
}

// sides returns the needs of each prefix. A draft has only its creator's.
func (t *Type) sides(r *models.Request) map[string][]string {
	sides := map[string][]string{prefixCreator: t.needs(r.Creator)}
	if t.TopicMembersAct {
		sides[prefixCreator] = t.needs(r.Creator, r.Topic)
	}
	if r.Status == models.StatusCreated {
		return sides
	}
	sides[prefixReceiver], sides[prefixReviewer] = t.needs(r.Receiver), t.needs(r.Reviewers...)
	if t.TopicMembersRead {
		sides[prefixTopic] = t.needs(r.Topic)
	}
	return sides
}

// Grants returns the tokens that may read a request.
func (t *Type) Grants(r *models.Request) []string {
	tokens := []string{models.TokenAdmin}
	for prefix, needs := range t.sides(r) {
		tokens = append(tokens, prefixed(needs, prefix)...)
	}
	slices.Sort(tokens)
	return slices.Compact(tokens)
}

func prefixed(needs []string, prefixes ...string) (tokens []string) {
	for _, prefix := range prefixes {
		for _, need := range needs {
			tokens = append(tokens, prefix+need)
		}
	}
	return tokens
}

// Identity is a caller with all that they belong to.
type Identity struct {
	auth.Caller
	Memberships []models.Member
	needs       map[string]bool
}

// NewIdentity returns the identity of a caller with these memberships.
func NewIdentity(c auth.Caller, memberships []models.Member) Identity {
	who := Identity{c, memberships, map[string]bool{needOf(c.Ref, ""): true}}
	for _, m := range memberships {
		who.needs[needOf(m.Owner, m.Role)] = true
	}
	return who
}

// Identify reads a caller's memberships afresh, so a change takes effect at once.
func (s *Service) Identify(ctx context.Context, c auth.Caller) (Identity, error) {
	if !c.IsUser() {
		return NewIdentity(c, nil), nil
	}
	memberships, err := s.Store.Memberships(ctx, c.Ref)
	return NewIdentity(c, memberships), err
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
	return Standing{
		System: who.IsSystem(), Admin: who.Has(auth.ScopeAdmin),
		AsCreator: who.provides(sides[prefixCreator]), AsReceiver: who.provides(sides[prefixReceiver]),
		AsReviewer: who.provides(sides[prefixReviewer]), AsTopic: who.provides(sides[prefixTopic]),
	}
}

// Regrant rewrites the stored grants of each type whose declaration of who may
// read has changed, or been removed, since the last start.
func (s *Service) Regrant(ctx context.Context) error {
	stored, err := s.Store.CountRequests(ctx, models.RequestQuery{Counted: []string{models.TokenAdmin}})
	if err != nil {
		return err
	}
	types := maps.Clone(s.Types)
	for _, count := range stored {
		types[count.Type] = s.Types.Of(&models.Request{Type: count.Type})
	}
	for _, t := range types.Sorted() {
		name, readers := "grants/"+t.ID, fmt.Sprint(t.Roles, t.TopicMembersRead, t.TopicMembersAct)
		known, err := s.Store.SettleFact(ctx, name, readers)
		if err != nil {
			return err
		}
		if known == readers {
			continue
		}
		for after, more := int64(0), true; more; {
			err := s.Store.Tx(ctx, func(ctx context.Context) error {
				page, err := s.Store.LockRequestsOfType(ctx, t.ID, after, 200)
				for i := 0; i < len(page) && err == nil; i++ {
					err = s.Store.SaveRequest(ctx, &page[i], t.Grants(&page[i]))
				}
				if more = len(page) > 0; more && err == nil {
					after = page[len(page)-1].Number
				}
				return err
			})
			if err != nil {
				return err
			}
		}
		if err := s.Store.SetFact(ctx, name, readers); err != nil {
			return err
		}
	}
	return nil
}
