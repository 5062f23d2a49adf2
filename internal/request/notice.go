package request

import (
	"cmp"
	"maps"
	"slices"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The notifications that requests of every type send.
const (
	CommentNotification  = "comment-request-event.create"
	ReplyNotification    = "comment-request-event.reply"
	ReviewerNotification = "request-reviewer.assign"
	AssigneeNotification = "request-assignee.assign"
	MentionNotification  = "request-mention.create"
	ApprovalNotification = "request.approve"
	// VerifyNotification asks a guest to confirm their address.
	VerifyNotification = "guest-access-request-token.create"
	// ReceiptNotification tells a guest that their request was passed on.
	ReceiptNotification = "guest-access-request.submitted"
	// EffectNotification calls the host's effect hook.
	EffectNotification = "request.effect"
)

// An action's notification has the comment that came with it, and its id. That
// comment's own notification names the action's and any mention's, with a space between.
const (
	CommentKey   = "comment"
	CommentIDKey = "comment_id"
	CarrierKey   = "action_notification"
)

// notice is a notification about a request.
type notice struct {
	// id may be "".
	id      string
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
	id := cmp.Or(n.id, models.NewID())
	row := &models.Notification{
		ID: id, Type: n.typ, Context: input.Encode(context), Actor: n.actor, RequestID: r.ID, ResourceID: r.Topic.ID, EventID: cmp.Or(n.eventID, id),
	}
	if n.held {
		row.Status, row.Reason = models.NotificationHeld, "it waits for the host's effect"
	}
	return row
}

// noticesOf returns the notifications of an action: those of its comment, which
// are given, the host's effect, and the news for people.
func (s *Service) noticesOf(request seen, next step, eventID string, ofComment []notice) ([]notice, error) {
	notices := slices.Clone(ofComment)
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
		context[CommentKey], context[CommentIDKey] = next.comment, next.commentID
	}
	if t.IsApproval(next.action) { // as they stood then, since an edit may void them before the mail goes
		context["approvals"], context["approvals_required"] = len(r.Approvals), t.ApprovalsRequired(r)
	}
	if t.Joins != "" {
		context["role"] = roleOf(r)
	}
	if t.Joins != "" && next.action == Submit { // later news would quote it as the words of whoever acted
		context["message"] = payload["message"]
	}
	if occasion == Submit && r.Creator.Kind == notify.KindEmail && t.NotificationType(models.StatusSubmitted) == ReceiptNotification {
		notices = append(notices, notice{typ: ReceiptNotification, actor: actor, eventID: eventID})
	}
	notices = append(notices, notice{
		typ: t.NotificationType(occasion), actor: actor, eventID: eventID, context: context,
		held: next.action == Accept && r.Effect == models.EffectPending,
	})
	for i := range notices {
		notices[i].id = models.NewID() // ids order the notifications of one moment
	}
	// The comment is for those whom the news does not reach, and would give away a decision that is held.
	for i, news := 0, notices[len(notices)-1]; i < len(ofComment); i++ {
		notices[i].context[CarrierKey], notices[i].held = news.id, news.held
		if i > 0 && notices[i-1].typ == MentionNotification {
			notices[i].context[CarrierKey] = news.id + " " + notices[i-1].id
		}
	}
	return notices, nil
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
