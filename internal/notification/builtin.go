package notification

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// ToPeople returns a builder with the usual filters and backends. It expands the
// acting user, and each of keys that the context has as an entity of that kind.
func ToPeople(typ string, keys []string, recipients ...notify.RecipientGenerator) notify.Builder {
	b := notify.Builder{
		Type: typ, Recipients: recipients,
		Context:  []notify.ContextGenerator{notify.EntityResolve{Key: "executing_user", Kind: notify.KindUser, Optional: true}},
		Filters:  []notify.RecipientFilter{notify.ActorFilter{}, notify.PreferencesFilter{}},
		Backends: []notify.BackendGenerator{notify.Via(notify.BackendEmail), notify.Via(notify.BackendInbox), notify.ViaChat},
	}
	for _, key := range keys {
		key, optional := strings.CutSuffix(key, "?")
		b.Context = append(b.Context, notify.EntityResolve{Key: key, Kind: key, Optional: optional})
	}
	return b
}

// ByMailOnly returns the builder without filters, for what people cannot turn off.
func ByMailOnly(b notify.Builder) notify.Builder {
	b.Filters, b.Backends = nil, []notify.BackendGenerator{notify.Via(notify.BackendEmail)}
	return b
}

func (s *Service) addBuiltins() {
	for _, t := range s.Requests.Types.Sorted() {
		occasions := append(slices.Sorted(maps.Keys(t.Actions)), request.Remind)
		if t.Invites {
			occasions = append(occasions, request.Invite)
		}
		for _, occasion := range occasions {
			if occasion != request.Delete {
				s.AddBuilders(s.requestBuilder(t.NotificationType(occasion), occasion))
			}
		}
	}
	// InvenioRDM's documentation spells this type as its example template does.
	const submit, submitted = "community-submission.submit", "community-submission.submitted"
	s.AddBuilders(s.requestBuilder(submit, request.Submit, submitted), s.requestBuilder(submitted, request.Submit, submit))

	about, comment := []string{notify.KindRequest}, []string{notify.KindRequest, notify.KindRequestEvent}
	creator, everyone := notify.Entities{Key: "request.created_by"}, concerned{s.Requests.Types, commented}
	reviewers := notify.Entities{Key: "request.reviewers"}
	grant := ToPeople("grant-user-access.create", []string{notify.KindRecord}, notify.Entities{Key: "receiver"})
	grant.Context = append(grant.Context, notify.EntityResolve{Key: "receiver", Kind: notify.KindUser})
	s.AddBuilders(
		ToPeople(request.CommentNotification, comment, everyone, reviewers, notify.Participants{Key: "request"}),
		ToPeople(request.ReplyNotification, comment, notify.Participants{Key: "request", ThreadKey: "request_event.parent_id"}),
		ToPeople(request.ReviewerNotification, about, notify.Entities{Key: "reviewers"}),
		ByMailOnly(ToPeople("guest-access-request.submitted", about, creator)),
		grant,
	)
	for _, outcome := range []string{"success", "failure", "community-required", "community-submitted"} {
		s.AddBuilders(ToPeople("repository-release."+outcome, []string{"record?", "request?", "community?"},
			notify.Entities{Key: "users", Kind: notify.KindUser}, notify.Entities{Key: "record"}))
	}
	s.AddReserved(
		ByMailOnly(ToPeople(request.VerifyNotification, about, creator)),
		ByMailOnly(ToPeople(DigestType, nil, notify.Entities{Key: "user"})),
	)
}

func (s *Service) requestBuilder(typ, occasion string, templates ...string) notify.Builder {
	b := ToPeople(typ, []string{notify.KindRequest}, concerned{s.Requests.Types, occasion})
	switch occasion {
	case request.Invite:
		occasion = request.Submit
	case request.Submit, request.Accept, request.Decline, request.Cancel, request.Expire, request.Remind:
	default:
		occasion = "action"
	}
	b.Templates = slices.Concat(templates, []string{request.GenericPrefix + "." + occasion})
	return b
}

// orphanBuilder serves a request whose type the operator has since removed.
func (s *Service) orphanBuilder(n *models.Notification) (notify.Builder, bool) {
	return s.requestBuilder(n.Type, n.Type[strings.LastIndex(n.Type, ".")+1:]), n.RequestID != ""
}

const commented = "(comment)"

// concerned yields the sides of a request that should hear of an occasion.
type concerned struct {
	types    request.Types
	occasion string
}

// sidesTold is the rule: news goes to the side that did not make it.
func sidesTold(t *request.Type, occasion string, performer request.Party) (creator, receiver bool) {
	switch occasion {
	case request.Submit, request.Invite, request.Remind:
		return false, true
	case request.Accept, request.Decline:
		return true, false
	case request.Expire:
		return true, t.Joins != ""
	case commented:
		return true, true
	}
	return performer != request.ByCreator, performer != request.ByReceiver
}

func (g concerned) Recipients(ctx context.Context, d notify.Directory, n *notify.Notification) iter.Seq2[notify.Recipient, error] {
	t := g.types.Of(&models.Request{Type: notify.Text(n.Context, "request.type")})
	// Several actions may share a notification type.
	occasion := cmp.Or(notify.Text(n.Context, "action"), g.occasion)
	creator, receiver := sidesTold(t, occasion, request.Party(notify.Text(n.Context, "performer")))
	var sides []any
	if creator {
		sides = append(sides, notify.Lookup(n.Context, "request.created_by"))
	}
	if creator && t.TopicMembersAct {
		sides = append(sides, notify.Lookup(n.Context, "request.topic"))
	}
	if receiver {
		sides = append(sides, notify.Lookup(n.Context, "request.receiver"))
	}
	return notify.Entities{Key: "sides", Roles: t.Roles}.Recipients(ctx, d, &notify.Notification{Context: notify.Object{"sides": sides}})
}
