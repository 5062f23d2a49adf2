package request

import (
	"context"
	"fmt"
	"maps"
	"slices"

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

// needStaff is what the members of the staff group provide, whichever group that is.
const needStaff = "staff"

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
	if r.Receiver.IsZero() {
		sides[prefixReceiver] = []string{needStaff}
	}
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

// readers returns the property that says by which declaration a type's grants were stored, and its value for this one.
func (t *Type) readers() (property, value string) {
	return "grants/" + t.ID, fmt.Sprint(t.Roles, t.TopicMembersRead, t.TopicMembersAct)
}

// Regrant rewrites the stored grants of each type whose declaration of who may
// read has changed, or been removed, since the last start. It first has the
// directory index its entities, if an earlier version stored them.
func (s *Service) Regrant(ctx context.Context) error {
	if err := s.Directory.IndexStored(ctx); err != nil {
		return err
	}
	stored, err := s.Store.CountRequests(ctx, models.RequestQuery{Counted: []string{models.TokenAdmin}})
	if err != nil {
		return err
	}
	types := maps.Clone(s.Types)
	for _, count := range stored {
		types[count.Type] = s.Types.Of(&models.Request{Type: count.Type})
	}
	for _, t := range types.Sorted() {
		name, readers := t.readers()
		known, err := s.Store.InitProperty(ctx, name, readers)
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
		if err := s.Store.SetProperty(ctx, name, readers); err != nil {
			return err
		}
	}
	return s.dismissByNewRules(ctx)
}
