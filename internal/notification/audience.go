package notification

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/planning"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const memberPage = 500

// audience implements [notify.Directory].
type audience struct {
	*Service
	// strict refuses an unknown entity. Otherwise a ghost stands in, so that a
	// deletion does not stop a message that was already promised.
	strict bool
	// brief waits only a moment for an outside resolver, as strict does.
	brief bool
	// inside refuses, with [planning.ErrApart], what only an outside resolver knows.
	inside bool
	// among, unless it is nil, are the only members that it yields.
	among []notify.Ref
	// trusted, unless it is nil, is set once a reference has been taken on trust.
	trusted *bool
}

func (a audience) Resolve(ctx context.Context, ref notify.Ref) (notify.Object, error) {
	var resolver notify.Resolver = a.Directory
	if own := a.Resolvers[ref.Kind]; own != nil && ref != notify.System {
		resolver = own
	}
	switch outside, is := resolver.(*outsideResolver); {
	case is && a.inside:
		return nil, planning.ErrApart
	case is && (a.strict || a.brief):
		resolver = briefResolver{outside, a.trusted}
	}
	entity, err := resolver.Resolve(ctx, ref)
	switch {
	case err == nil && entity != nil:
		return directory.Label(ref, entity), nil
	case err != nil && !errors.Is(err, notify.ErrUnknown):
		return nil, err
	case a.strict || ref.Kind == notify.KindRequest || ref.Kind == notify.KindRequestEvent:
		return nil, notify.ErrUnknown
	}
	return directory.Ghost(ref), nil
}

func (a audience) Recipient(ctx context.Context, ref notify.Ref) (notify.Recipient, error) {
	recipients, err := a.recipients(ctx, ref)
	if err != nil {
		return notify.Recipient{}, err
	}
	return recipients[0], nil
}

// recipients returns entities with what each has chosen about its messages.
func (a audience) recipients(ctx context.Context, refs ...notify.Ref) ([]notify.Recipient, error) {
	a.strict, a.brief = false, a.strict || a.brief
	return a.readRecipients(ctx, refs, a.Resolve)
}

// listed is recipients from the directory alone, which asks no resolver.
func (s *Service) listed(ctx context.Context, refs ...notify.Ref) ([]notify.Recipient, error) {
	return s.readRecipients(ctx, refs, nil)
}

func (s *Service) readRecipients(ctx context.Context, refs []notify.Ref, resolve func(context.Context, notify.Ref) (notify.Object, error)) ([]notify.Recipient, error) {
	entities, err := s.Directory.Expand(ctx, refs...)
	if err != nil {
		return nil, err
	}
	rows, err := s.Store.Preferences(ctx, refs)
	if err != nil {
		return nil, err
	}
	chosen := make(map[notify.Ref]*models.Preference, len(rows))
	for i := range rows {
		chosen[rows[i].Owner] = &rows[i]
	}
	recipients := make([]notify.Recipient, len(refs))
	for i, ref := range refs {
		data := entities[ref]
		if resolve != nil && s.Resolvers[ref.Kind] != nil {
			if data, err = resolve(ctx, ref); err != nil {
				return nil, err
			}
		}
		if err := overlay(data, chosen[ref]); err != nil {
			return nil, err
		}
		recipients[i] = notify.Recipient{Ref: ref, Data: data}
	}
	return recipients, nil
}

func (a audience) Members(ctx context.Context, of notify.Ref, roles []string) iter.Seq2[notify.Recipient, error] {
	return func(yield func(notify.Recipient, error) bool) {
		if of.Kind == notify.KindCommunity {
			community, err := a.Recipient(ctx, of)
			if (err != nil || notify.Text(community.Data, chatService) != "") && !yield(community, err) {
				return
			}
		}
		for after, more := (notify.Ref{}), true; more; {
			users, err := a.members(ctx, of, roles, after)
			var page []notify.Recipient
			if err == nil && len(users) > 0 {
				after = users[len(users)-1]
				page, err = a.recipients(ctx, users...)
			}
			if err != nil {
				yield(notify.Recipient{}, err)
				return
			}
			for _, member := range page {
				if !yield(member, nil) {
					return
				}
			}
			more = len(users) == memberPage && a.among == nil
		}
	}
}

func (a audience) members(ctx context.Context, of notify.Ref, roles []string, after notify.Ref) (users []notify.Ref, err error) {
	if a.among == nil {
		return a.Store.Users(ctx, of, roles, after, memberPage)
	}
	memberships, err := a.Store.MembershipsAmong(ctx, a.among, []notify.Ref{of})
	for _, m := range memberships {
		if m.Member.Kind == notify.KindUser && (len(roles) == 0 || slices.Contains(roles, m.Role)) {
			users = append(users, m.Member)
		}
	}
	return users, err
}

func (a audience) Participants(ctx context.Context, requestID, threadID string) ([]notify.Ref, error) {
	return a.Service.Participants(ctx, requestID, threadID)
}
