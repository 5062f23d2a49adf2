package api

import (
	"reflect"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// A refinement says what a field's Go type cannot. Of a list, it describes the items.
type refinement func(schemas, *openapi3.Schema)

// refinements are found by the package, type and JSON name of a field.
var refinements map[string]refinement

func init() { // a refinement may describe types, which reads this table
	statuses := known(models.StatusCreated, models.StatusSubmitted, models.StatusAccepted, models.StatusDeclined, models.StatusCancelled, models.StatusExpired)
	actions := known(request.Submit, request.Accept, request.Decline, request.Cancel, request.Expire)
	inbound := enum(models.InboundUnmatched, models.InboundDismissed, models.InboundWaiting, models.InboundBounced,
		models.InboundDelayed, models.InboundCommented, models.InboundRefused, models.InboundIgnored)
	causes := known(notify.CauseConnection, notify.CauseTimeout, notify.CauseTLS, notify.CauseAuth, notify.CauseRejected,
		notify.CauseAddress, notify.CauseBlocked, notify.CauseTemplate, notify.CauseInternal)
	digests := []string{notification.DigestOff, notification.DigestDaily, notification.DigestWeekly}
	entity := shaped[expandedEntity]
	refinements = map[string]refinement{
		"request.View.status":     statuses,
		"request.EventView.type":  enum(models.EventComment, models.EventLog, models.EventReviewers),
		"request.View.waiting_on": enum(request.ByReceiver, request.ByCreator),
		"models.Check.status":     enum(models.CheckPending, models.CheckSuccess, models.CheckFailure),
		"request.Effect.status":   enum(models.EffectPending, models.EffectDone, models.EffectFailed),

		"request.Expanded.created_by":      entity,
		"request.Expanded.receiver":        entity,
		"request.Expanded.topic":           entity,
		"request.Expanded.reviewers":       entity,
		"request.Expanded.assignees":       entity,
		"request.Expanded.approvers":       entity,
		"request.EventExpanded.assignees":  entity,
		"request.EventExpanded.created_by": entity,
		"request.EventExpanded.reviewers":  entity,
		"api.expandedEntity.entity_kind":   enum(append([]string{notify.KindEmail, notify.KindActor}, directory.Kinds...)...),
		"api.communityMember.role":         known(directory.Roles...),

		"auth.NewToken.scopes":  known(auth.Scopes...),
		"auth.TokenView.scopes": enum(auth.Scopes...),

		"notification.View.status":             enum(models.NotificationHeld, models.NotificationPending, models.NotificationPlanned, models.NotificationFailed),
		"notification.Preferences.digest":      enum(digests...),
		"notification.PreferencesPatch.digest": known(digests...),
		"notification.Chat.service":            known(notify.BackendSlack, notify.BackendMattermost),
		"delivery.View.status":                 enum(models.DeliveryPending, models.DeliveryRetrying, models.DeliverySent, models.DeliveryFailed, models.DeliverySkipped),
		"models.Attempt.outcome":               enum(models.DeliverySent, models.DeliveryFailed, models.DeliverySkipped),
		"models.Attempt.cause":                 causes,
		"models.InboundMail.status":            inbound,
		"api.received.status":                  inbound,

		"subscription.View.status":       enum(models.SubscriptionActive, "failing", "parked", models.SubscriptionPaused, models.SubscriptionDisabled),
		"subscription.View.replica":      enum("aws", "gcp"),
		"subscription.Ping.cause":        causes,
		"subscription.ChangeView.status": enum(subscription.ChangeStatuses...),
		"bundle.Event.event_type":        known(bundle.Create, bundle.Tombstone, bundle.Delete),

		"coar.MessageView.status":   enum(coar.MessageStatuses...),
		"coar.NewActor.kinds":       known(coar.RequestKinds...),
		"coar.ActorView.kinds":      enum(coar.RequestKinds...),
		"coar.Askable.kinds":        enum(coar.RequestKinds...),
		"coar.EndorsementView.type": enum(activity.Endorsement, activity.Review, activity.Relationship, activity.Result),

		"api.hookCall.hook":                 enum("check", "effect"),
		"api.hookCall.action":               actions,
		"api.requestWebhook.action":         actions,
		"api.requestWebhook.event_type":     func(_ schemas, s *openapi3.Schema) { s.Pattern = `^request\.` },
		"api.bundleWebhook.event_type":      enum(bundle.Create, bundle.Tombstone, bundle.Delete),
		"api.endorsementWebhook.event_type": enum("endorsement.created", "endorsement.withdrawn"),
		"api.pingWebhook.event_type":        enum("PING"),
	}
}

func itemOf(s *openapi3.Schema) *openapi3.Schema {
	if s.Items != nil {
		return s.Items.Value
	}
	return s
}

// enum lists all the values that an answer can have.
func enum[T ~string](values ...T) refinement {
	return func(_ schemas, s *openapi3.Schema) {
		s = itemOf(s)
		for _, value := range values {
			s.Enum = append(s.Enum, string(value))
		}
		if s.Nullable {
			s.Enum = append(s.Enum, nil)
		}
	}
}

// known lists the usual values where there can be others: a site's own, or an input's other spellings.
func known[T ~string](values ...T) refinement {
	return func(_ schemas, s *openapi3.Schema) {
		itemOf(s).Extensions = map[string]any{"x-extensible-enum": values}
	}
}

// shaped gives an object that is a map in Go the fields of T.
func shaped[T any](named schemas, s *openapi3.Schema) {
	itemOf(s).AllOf = openapi3.SchemaRefs{named.of(reflect.TypeFor[T]())}
}
