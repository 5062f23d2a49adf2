package request

import (
	"context"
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

// notice is a notification about a request.
type notice struct {
	typ     string
	actor   notify.Ref
	eventID string
	// context is added to the references to the request and the actor.
	context notify.Object
	// alone starts it without the request's workflow, which may have ended.
	alone bool
	held  bool
}

func (s *Service) notify(ctx context.Context, r *models.Request, n notice) error {
	context := notify.Object{"request": notify.Ref{Kind: notify.KindRequest, ID: r.ID}, "executing_user": n.actor}
	maps.Copy(context, n.context)
	row := &models.Notification{
		Type: n.typ, Source: models.WorkRequest, Context: input.Encode(context),
		Actor: n.actor, RequestID: r.ID, ResourceID: r.Topic.ID, EventID: n.eventID,
	}
	if n.alone {
		row.Source = models.WorkNotification
	}
	if n.held {
		row.Status, row.Reason = models.NotificationHeld, "it waits for the host's effect"
	}
	if row.EventID == "" {
		row.ID = models.NewID()
		row.EventID = row.ID
	}
	return s.Store.AddNotifications(ctx, row)
}

func (s *Service) notifyOfStep(ctx context.Context, request seen, next step, eventID string) error {
	r, t, actor := request.Request, request.typ, request.who.Ref
	if r.Effect == models.EffectPending {
		call := notify.Object{"request": s.PlainView(r), "action": next.action}
		if err := s.notify(ctx, r, notice{typ: EffectNotification, actor: actor, eventID: eventID, context: call}); err != nil {
			return err
		}
	}
	if next.quiet {
		return nil
	}
	occasion := next.action
	if occasion == Submit && t.Invited(r.Receiver) {
		occasion = Invite
	}
	payload, err := input.Object(r.Payload)
	if err != nil {
		return err
	}
	context := notify.Object{"action": next.action, "performer": request.party(next.action)}
	if next.comment != "" {
		context["comment"] = next.comment
	}
	if t.Joins != "" {
		context["role"], context["message"] = roleOf(r), payload["message"]
	}
	return s.notify(ctx, r, notice{
		typ: t.NotificationType(occasion), actor: actor, eventID: eventID, context: context,
		held: next.action == Accept && r.Effect == models.EffectPending,
	})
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

// SettleEffect records how the host's effect went. Success releases the mail
// that waited for it.
func (s *Service) SettleEffect(ctx context.Context, id, effect string) error {
	return s.Store.Tx(ctx, func(ctx context.Context) error { return s.settleEffect(ctx, id, effect) })
}

func (s *Service) settleEffect(ctx context.Context, id, effect string) error {
	r, err := s.Store.LockRequest(ctx, id)
	if err != nil || r.Effect == effect {
		return err
	}
	status, reason := models.NotificationHeld, "it waits for the host's effect, which is "+effect
	if effect == models.EffectDone {
		status, reason = models.NotificationPending, ""
	}
	if err := s.Store.SetHeldNotifications(ctx, id, status, reason); err != nil {
		return err
	}
	r.Effect = effect
	return s.save(ctx, r)
}
