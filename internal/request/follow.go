package request

import (
	"context"
	"slices"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Follow has a reader hear of a request's comments and outcome, or stop doing so as a follower.
// It is the reader's own affair, and shows nowhere else.
func (s *Service) Follow(ctx context.Context, who Identity, id string, follows bool) error {
	_, err := s.change(ctx, who, Target{ID: id}, func(ctx context.Context, _ seen) error {
		if !who.IsUser() {
			return fault.Forbidden("Permission denied: only a user can follow a request.")
		}
		return s.Store.PutFollower(ctx, models.Follower{RequestID: id, Follower: who.Ref, Follows: follows})
	})
	return err
}

// Follows reports whether a reader follows a request, by choice or as an owner of its record.
func (s *Service) Follows(ctx context.Context, who Identity, id string) (bool, error) {
	request, err := s.read(ctx, who, id)
	if err != nil {
		return false, err
	}
	chosen, owners, err := s.Followers(ctx, request.Request)
	return slices.Contains(append(chosen, owners...), who.Ref), err
}

// Followers returns who chose to follow a request, and the owners of its record who
// read it and did not choose otherwise. It needs only the request's id, type and topic.
func (s *Service) Followers(ctx context.Context, r *models.Request) (chosen, owners []notify.Ref, err error) {
	const mostOwners = 1000
	choices, err := s.Store.Followers(ctx, r.ID)
	if err == nil && r.Topic.Kind == notify.KindRecord && s.Types.Of(r).TopicMembersRead {
		owners, err = s.Store.Users(ctx, r.Topic, nil, notify.Ref{}, mostOwners)
	}
	for _, choice := range choices {
		if owners = without(owners, []notify.Ref{choice.Follower}); choice.Follows {
			chosen = append(chosen, choice.Follower)
		}
	}
	return chosen, owners, err
}
