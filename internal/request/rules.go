package request

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Relation is what a receiver is to a request's topic, or to the site.
type Relation string

// The relations that a type's receiver_among may list.
const (
	TopicMembers     Relation = "topic_members"
	TopicCommunities Relation = "topic_communities"
	Staff            Relation = "staff"
)

var relationWords = map[Relation]string{
	TopicMembers: "an owner or member of the topic", TopicCommunities: "one of the topic's communities", Staff: "the site's staff",
}

// MayAsk reports whether a type's rules let someone make a request about a topic.
func (t *Type) MayAsk(who Identity, topic notify.Ref) bool {
	if !t.TopicMembersCreate && !t.StaffCreate || who.IsSystem() || t.StaffCreate && who.IsStaff() {
		return true
	}
	// Nobody owns a topic that is left out. Such a request is safe where only staff decide.
	return t.TopicMembersCreate && (who.ActsFor(t, topic) || topic.IsZero() && t.OnlyStaffReceive())
}

// OnlyStaffReceive reports whether a type's rule leaves no receiver but the staff.
func (t *Type) OnlyStaffReceive() bool { return slices.Equal(t.ReceiverAmong, []Relation{Staff}) }

// mayReceive reports whether a request's receiver is among those that its type
// allows. If that is a user, receiver is their identity. communities are the topic's.
func (t *Type) mayReceive(r *models.Request, receiver Identity, communities []notify.Ref, staff notify.Ref) bool {
	if len(t.ReceiverAmong) == 0 || r.Receiver.IsZero() || r.Receiver == notify.System && slices.Contains(t.Receiver, KindSystem) {
		return true
	}
	inPerson := receiver.IsUser() && receiver.Ref == r.Receiver
	return slices.ContainsFunc(t.ReceiverAmong, func(relation Relation) bool {
		switch relation {
		case TopicMembers:
			return r.Receiver == r.Topic || inPerson && receiver.ActsFor(t, r.Topic)
		case TopicCommunities:
			return slices.Contains(communities, r.Receiver)
		}
		return r.Receiver == staff || inPerson && receiver.IsStaff()
	})
}

// nameParties holds the parties that a caller names to the rules. The host may
// name any, and a request whose parties only it could name is exempt from then on.
func (s *Service) nameParties(ctx context.Context, who Identity, t *Type, r *models.Request) error {
	if !t.MayAsk(who, r.Topic) {
		return s.errCreator(t, r)
	}
	r.Exempt = false
	err := s.CheckParties(ctx, who, r)
	if who.IsSystem() && fault.Status(err) != 0 {
		r.Exempt, err = true, nil
	}
	return err
}

// checkAction asks the rules again, since the directory may have changed. A
// request that breaks them cannot go ahead. Its creator may still withdraw it,
// and a rightful receiver decline it.
func (s *Service) checkAction(ctx context.Context, request seen, action string) error {
	switch {
	case request.System || request.Exempt:
		return nil
	case action == Submit || action == Accept:
		return s.CheckParties(ctx, request.who, request.Request)
	case request.party(action) == ByCreator || action == Delete:
		return nil
	}
	return s.checkReceiver(ctx, request.who, request.typ, request.Request)
}

// CheckParties refuses a request whose parties break its type's rules now. who
// only spares a query, if it is one of them.
func (s *Service) CheckParties(ctx context.Context, who Identity, r *models.Request) error {
	t := s.Types.Of(r)
	if r.Exempt {
		return nil
	}
	if err := cmp.Or(t.checkTopic(r), s.checkCreator(ctx, who, t, r)); err != nil {
		return err
	}
	return s.checkReceiver(ctx, who, t, r)
}

func (t *Type) checkTopic(r *models.Request) error {
	is := func(party Party) bool {
		return party == ByCreator && r.Topic == r.Creator || party == ByReceiver && r.Topic == r.Receiver
	}
	if len(t.TopicAmong) == 0 || r.Topic.IsZero() || slices.ContainsFunc(t.TopicAmong, is) {
		return nil
	}
	return fault.Forbidden("Permission denied: the topic of any %s must be its %s (the rule topic_among).", t.ID, joined(t.TopicAmong, " or its "))
}

func (s *Service) checkCreator(ctx context.Context, who Identity, t *Type, r *models.Request) error {
	switch {
	case !t.TopicMembersCreate && !t.StaffCreate:
		return nil
	case r.Creator.Kind == notify.KindUser:
		creator, err := s.identifyParty(ctx, who, r.Creator, r.Topic)
		if err != nil || t.MayAsk(creator, r.Topic) {
			return err
		}
	// A group or community owns nothing. Whoever asked in its name was checked then.
	case t.TopicMembersCreate || r.Creator == s.Staff:
		return nil
	}
	return s.errCreator(t, r)
}

func (s *Service) errCreator(t *Type, r *models.Request) error {
	var people, rules []string
	if t.TopicMembersCreate {
		people, rules = append(people, "the owners or preparers of "+cmp.Or(r.Topic.String(), "its topic")), append(rules, "topic_members_create")
	}
	if t.StaffCreate {
		people, rules = append(people, s.wordsFor(Staff)), append(rules, "staff_create")
	}
	return fault.Forbidden("Permission denied: only %s may be the creator of any %s (the rule %s).", strings.Join(people, " or "), t.ID, strings.Join(rules, ", "))
}

func (s *Service) checkReceiver(ctx context.Context, who Identity, t *Type, r *models.Request) (err error) {
	if len(t.ReceiverAmong) == 0 {
		return nil
	}
	var receiver Identity
	var access models.Accesses
	switch r.Receiver.Kind {
	case notify.KindUser:
		receiver, err = s.identifyParty(ctx, who, r.Receiver, r.Topic)
	case notify.KindCommunity:
		access, err = s.Store.Accesses(ctx, r.Topic)
	}
	if err != nil || t.mayReceive(r, receiver, access[r.Topic].Communities, s.Staff) {
		return err
	}
	return fault.Forbidden("Permission denied: %s.", s.receiverRule(t))
}

// receiverRule puts a type's receiver_among into words. It names nobody, since
// who owns a restricted record is not for everyone to list.
func (s *Service) receiverRule(t *Type) string {
	var choices []string
	if slices.Contains(t.Receiver, KindNone) {
		choices = append(choices, "left out")
	}
	for _, relation := range t.ReceiverAmong {
		choices = append(choices, s.wordsFor(relation))
	}
	return fmt.Sprintf("the receiver of any %s must be %s (the rule receiver_among)", t.ID, strings.Join(choices, ", or "))
}

func (s *Service) wordsFor(relation Relation) string {
	if relation == Staff && s.Staff.IsZero() {
		return relationWords[Staff] + " (DOCKET_STAFF_GROUP is not set)"
	}
	return relationWords[relation]
}

// identifyParty returns what a user is to a topic and to the staff.
func (s *Service) identifyParty(ctx context.Context, who Identity, user, topic notify.Ref) (Identity, error) {
	if user == who.Ref {
		return who, nil
	}
	identities, err := s.IdentifyAll(ctx, []notify.Ref{user}, []notify.Ref{topic})
	return identities[user], err
}

func joined[T ~string](words []T, separator string) string {
	texts := make([]string, len(words))
	for i, word := range words {
		texts[i] = string(word)
	}
	return strings.Join(texts, separator)
}
