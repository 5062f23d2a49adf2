package request

import (
	"context"
	"slices"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// maxOwnersOffered bounds the list of a topic with very many owners.
const maxOwnersOffered = 100

// Receivers returns those whom a type's receiver_among allows for a topic, as a
// caller may see them. The staff's group stands for its members, and is left
// out where no receiver means the same.
func (s *Service) Receivers(ctx context.Context, who Identity, t *Type, topic notify.Ref) ([]notify.Object, error) {
	refs, entities, err := s.receivers(ctx, t, topic)
	if err != nil {
		return nil, err
	}
	v, err := s.ViewerOf(ctx, who, nil, append(refs, topic)...)
	shown := make([]notify.Object, len(refs))
	for i, ref := range refs {
		if shown[i] = v.public(entities, ref); !v.Sees(topic) && ref != s.Staff {
			name := map[string]string{notify.KindUser: "An owner", notify.KindCommunity: "A community"}[ref.Kind]
			shown[i] = directory.Label(ref, notify.Object{"name": name + " (" + ref.ID + ")"})
		}
	}
	return shown, err
}

func (s *Service) receivers(ctx context.Context, t *Type, topic notify.Ref) (refs []notify.Ref, entities Entities, err error) {
	for _, relation := range t.ReceiverAmong {
		var more []notify.Ref
		switch {
		case relation == Staff && !s.Staff.IsZero() && !slices.Contains(t.Receiver, KindNone):
			more = []notify.Ref{s.Staff}
		case relation == TopicMembers && topic.Kind == notify.KindUser:
			more = []notify.Ref{topic}
		case relation == TopicMembers && topic.Kind == notify.KindCommunity:
			more, err = s.Store.Users(ctx, topic, t.Roles, notify.Ref{}, maxOwnersOffered)
		case relation == TopicMembers:
			more, err = s.Store.Users(ctx, topic, nil, notify.Ref{}, maxOwnersOffered)
		case relation == TopicCommunities:
			var access models.Accesses
			access, err = s.Store.Accesses(ctx, topic)
			more = access[topic].Communities
		}
		if err != nil {
			return nil, nil, err
		}
		refs = append(refs, more...)
	}
	entities, err = s.Directory.Expand(ctx, refs...)
	return slices.DeleteFunc(refs, func(ref notify.Ref) bool {
		return !allows(t.Receiver, ref) || directory.IsGhost(entities[ref]) || ref.Kind == notify.KindUser && directory.Blocked(entities[ref])
	}), entities, err
}

// deriveReceiver fills in an omitted receiver, where the type's rule leaves one choice.
func (s *Service) deriveReceiver(ctx context.Context, t *Type, r *models.Request) error {
	if t.Joins == ByCreator {
		r.Receiver = r.Topic
	}
	if len(t.ReceiverAmong) == 0 {
		return nil
	}
	refs, _, err := s.receivers(ctx, t, r.Topic)
	switch {
	case err != nil:
		return err
	case len(refs) == 0:
		return fault.InvalidField("receiver", "The directory has nobody to ask: %s.", s.receiverRule(t))
	case len(refs) > 1:
		return fault.InvalidField("receiver", "There are several to ask, so choose one: %s.", s.receiverRule(t))
	}
	r.Receiver = refs[0]
	return nil
}
