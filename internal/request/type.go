// Package request is the life of a request: its types, who may do what, its
// conversation and its views.
package request

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The actions that every type has.
const (
	Create  = "create"
	Submit  = "submit"
	Accept  = "accept"
	Decline = "decline"
	Cancel  = "cancel"
	Expire  = "expire"
	Delete  = "delete"
	// Approve counts towards an accept that needs several deciders.
	Approve = "approve"
)

// Occasions for a notification that are not actions.
const (
	Remind = "remind"
	// Invite is a submit whose receiver is an address, in a type that invites.
	Invite = "invite"
)

// Party is a side that may take an action.
type Party string

// The parties. The system may take every action.
const (
	ByCreator  Party = "creator"
	ByReceiver Party = "receiver"
	ByReviewer Party = "reviewer"
	BySystem   Party = "system"
)

// In a type's lists of kinds, these stand for no entity and for the system alone.
const (
	KindNone   = "none"
	KindSystem = "system"
)

// StatusDeleted is where [Delete] leads. No stored request has it.
const StatusDeleted = "deleted"

// Action is a step from some statuses to another.
type Action struct {
	By   []Party  `yaml:"by" json:"by"`
	From []string `yaml:"from" json:"from"`
	// To is "" for an action that leaves the status as it is.
	To string `yaml:"to" json:"to,omitempty"`
	// WaitsOn, if set, is the side whose turn it is afterwards.
	WaitsOn      Party `yaml:"waits_on" json:"waits_on,omitempty"`
	NeedsComment bool  `yaml:"needs_comment" json:"needs_comment,omitempty"`
}

// Type declares a kind of request. docs/request-types.md explains each field.
type Type struct {
	ID       string   `yaml:"-" json:"id"`
	Name     string   `yaml:"name" json:"name"`
	Creator  []string `yaml:"creator" json:"creator"`
	Receiver []string `yaml:"receiver" json:"receiver"`
	Topic    []string `yaml:"topic" json:"topic"`
	Roles    []string `yaml:"roles" json:"roles"`

	TopicMembersRead   bool `yaml:"topic_members_read" json:"topic_members_read"`
	TopicMembersCreate bool `yaml:"topic_members_create" json:"topic_members_create"`
	TopicMembersAct    bool `yaml:"topic_members_act" json:"topic_members_act"`

	StaffCreate   bool       `yaml:"staff_create" json:"staff_create"`
	ReceiverAmong []Relation `yaml:"receiver_among" json:"receiver_among,omitempty"`
	TopicAmong    []Party    `yaml:"topic_among" json:"topic_among,omitempty"`
	OneOpen       bool       `yaml:"one_open" json:"one_open"`
	AsksForAccess bool       `yaml:"asks_for_access" json:"asks_for_access"`
	DeadlineBy    []Party    `yaml:"deadline_by" json:"deadline_by"`

	Payload         notify.Object     `yaml:"payload" json:"payload,omitempty"`
	ExpiresAfter    input.Duration    `yaml:"expires_after" json:"-"`
	RemindBefore    []input.Duration  `yaml:"remind_before" json:"-"`
	Unique          bool              `yaml:"unique" json:"unique"`
	StartsSubmitted bool              `yaml:"starts_submitted" json:"starts_submitted"`
	AutoAccept      string            `yaml:"auto_accept" json:"-"`
	Joins           Party             `yaml:"joins" json:"joins,omitempty"`
	Invites         bool              `yaml:"invites" json:"invites"`
	Actions         map[string]Action `yaml:"actions" json:"actions"`

	// ReceiverSets has a JSON Schema for each field of the payload that deciders may change after the submit.
	ReceiverSets map[string]notify.Object `yaml:"receiver_sets" json:"receiver_sets,omitempty"`
	// FirstComment names the field of the payload that a submit posts as a comment.
	FirstComment string `yaml:"first_comment" json:"first_comment,omitempty"`

	RequiredChecks []string `yaml:"required_checks" json:"required_checks,omitempty"`
	Approvals      int      `yaml:"approvals" json:"approvals"`

	NotificationPrefix  string            `yaml:"notification_prefix" json:"-"`
	Notifications       map[string]string `yaml:"notifications" json:"-"`
	QuietActionComments bool              `yaml:"quiet_action_comments" json:"-"`

	schema *jsonschema.Schema
	// terms is ReceiverSets, compiled.
	terms *jsonschema.Schema
	rule  *filter.Query
	// countsApprovals says that approve is Docket's action, and not one that the operator declared.
	countsApprovals bool
}

// NotificationType names the notification for an action, a reminder or an invitation.
func (t *Type) NotificationType(occasion string) string {
	if t.IsApproval(occasion) {
		return cmp.Or(t.Notifications[occasion], ApprovalNotification)
	}
	return cmp.Or(t.Notifications[occasion], cmp.Or(t.NotificationPrefix, t.ID)+"."+occasion)
}

// Invited reports whether a request's receiver has yet to redeem an invitation.
func (t *Type) Invited(receiver notify.Ref) bool {
	return t.Invites && receiver.Kind == notify.KindEmail
}

// allows reports whether a list of kinds admits a reference.
func allows(kinds []string, ref notify.Ref) bool {
	return slices.Contains(kinds, cmp.Or(ref.Kind, KindNone)) || ref == notify.System && slices.Contains(kinds, KindSystem)
}

// Types holds request types by id.
type Types map[string]*Type

// Sorted returns the types in the order of their ids.
func (ts Types) Sorted() []*Type {
	return slices.SortedFunc(maps.Values(ts), func(a, b *Type) int { return strings.Compare(a.ID, b.ID) })
}

// Named returns a declared type, or a refusal that lists them.
func (ts Types) Named(id string) (*Type, error) {
	if t := ts[id]; t != nil {
		return t, nil
	}
	return nil, fault.InvalidField("type", "%.80q is not a request type. There are: %s.", id, strings.Join(slices.Sorted(maps.Keys(ts)), ", "))
}

// Of returns a stored request's type. If the operator has since removed it, a
// plain one stands in, so that the request can still be read and closed. In a
// community only owners act on it, since its roles are no longer known.
func (ts Types) Of(r *models.Request) *Type {
	if t := ts[r.Type]; t != nil {
		return t
	}
	t := &Type{ID: r.Type, Name: Label(r.Type), Roles: []string{"owner"}, NotificationPrefix: GenericPrefix}
	t.complete(r.Status)
	return t
}

// GenericPrefix starts the names of the templates and builders that suit any type.
const GenericPrefix = "request"

// Label turns an id such as changes_requested into words.
func Label(id string) string {
	words := strings.NewReplacer("_", " ", "-", " ").Replace(id)
	return strings.ToUpper(words[:min(1, len(words))]) + words[min(1, len(words)):]
}
