package request

import (
	"cmp"
	"maps"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The notifications that requests of every type send.
const (
	CommentNotification  = "comment-request-event.create"
	ReplyNotification    = "comment-request-event.reply"
	ReviewerNotification = "request-reviewer.assign"
	// VerifyNotification asks a guest to confirm their address.
	VerifyNotification = "guest-access-request-token.create"
	// EffectNotification calls the host's effect hook.
	EffectNotification = "request.effect"
)

// CommentIDKey is where an action's notification names the comment that came with it.
const CommentIDKey = "comment_id"

// notice is a notification about a request.
type notice struct {
	typ     string
	actor   notify.Ref
	eventID string
	// context is added to the references to the request and the actor.
	context notify.Object
	// held makes it wait for the host's effect.
	held bool
}

func (n notice) about(r *models.Request) *models.Notification {
	context := notify.Object{"request": notify.Ref{Kind: notify.KindRequest, ID: r.ID}, "executing_user": n.actor}
	maps.Copy(context, n.context)
	id := models.NewID()
	row := &models.Notification{
		ID: id, Type: n.typ, Context: input.Encode(context), Actor: n.actor, RequestID: r.ID, ResourceID: r.Topic.ID, EventID: cmp.Or(n.eventID, id),
	}
	if n.held {
		row.Status, row.Reason = models.NotificationHeld, "it waits for the host's effect"
	}
	return row
}

// noticesOf returns the notifications of an action: the host's effect, and the news for people.
func (s *Service) noticesOf(request seen, next step, eventID string) (notices []notice, err error) {
	r, t, actor := request.Request, request.typ, request.who.Ref
	if r.Effect == models.EffectPending {
		call := notify.Object{"request": s.PlainView(r), "action": next.action}
		notices = append(notices, notice{typ: EffectNotification, actor: actor, eventID: eventID, context: call})
	}
	if next.quiet {
		return notices, nil
	}
	occasion := next.action
	if occasion == Submit && t.Invited(r.Receiver) {
		occasion = Invite
	}
	payload, err := input.Object(r.Payload)
	if err != nil {
		return nil, err
	}
	context := notify.Object{"action": next.action, "performer": request.party(next.action)}
	if next.comment != "" {
		context["comment"], context[CommentIDKey] = next.comment, next.commentID
	}
	if t.Joins != "" {
		context["role"], context["message"] = roleOf(r), payload["message"]
	}
	return append(notices, notice{
		typ: t.NotificationType(occasion), actor: actor, eventID: eventID, context: context,
		held: next.action == Accept && r.Effect == models.EffectPending,
	}), nil
}

// party returns the side that a caller acts for.
func (r seen) party(action string) Party {
	for _, party := range r.typ.Actions[action].By {
		if r.is(party) {
			return party
		}
	}
	return BySystem
}
