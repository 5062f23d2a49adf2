// Package notices connects requests to the pipeline: who hears of each step,
// and what each of them may see of it.
package notices

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

// Source is the requests' part in notifications and webhooks.
type Source struct {
	Requests *request.Service
	Links    *link.Maker
	// Unguarded are the backends that reach programs, not people. They decide for themselves what to send.
	Unguarded []string

	generators func(*notify.Notification) []notify.RecipientGenerator
}

// Register adds the requests' builders, resolvers and gate.
func (s Source) Register(n *notification.Service) {
	s.generators = n.GeneratorsOf
	n.Resolvers[notify.KindRequest], n.Resolvers[notify.KindRequestEvent] = s.Requests, s.Requests
	n.Gate, n.Participants, n.Fallback = s, s.Requests.Participants, s.orphanBuilder
	n.Carriers = func(n *notify.Notification) (ids []string, key string) {
		return strings.Fields(notify.Text(n.Context, request.CarrierKey)), request.CommentKey
	}
	for _, t := range s.Requests.Types.Sorted() {
		n.AddVariant(request.CommentNotification, t.ID, "comment-"+cmp.Or(t.NotificationPrefix, t.ID)+".create")
		occasions := append(slices.Sorted(maps.Keys(t.Actions)), request.Remind)
		if t.Invites {
			occasions = append(occasions, request.Invite)
		}
		for _, occasion := range occasions {
			if occasion != request.Delete {
				n.AddBuilders(s.builder(t.NotificationType(occasion), occasion, templatesOf(t, occasion)...))
			}
		}
	}
	// InvenioRDM's documentation spells this type as its example template does.
	const submit, submitted = "community-submission.submit", "community-submission.submitted"
	n.AddBuilders(s.builder(submit, request.Submit, submitted), s.builder(submitted, request.Submit, submit))
	// InvenioRDM writes of an inclusion with a submission's templates.
	if s.Requests.Types["community-inclusion"] != nil {
		n.AddBuilders(s.builder("community-inclusion.submit", request.Submit, submit, submitted),
			s.builder("community-inclusion.accept", request.Accept, "community-submission.accept"))
	}

	about, comment := []string{notify.KindRequest}, []string{notify.KindRequest, notify.KindRequestEvent}
	creator, everyone := Readers{notify.Entities{Key: "request.created_by"}}, s.concerned(commented)
	reviewers := Readers{notify.Entities{Key: "request.reviewers"}}
	n.AddBuilders(
		notification.ToPeople(request.CommentNotification, comment, everyone, reviewers, notify.Participants{Key: "request"}),
		notification.ToPeople(request.NoteNotification, comment, s.noteReaders(everyone, reviewers, notify.Participants{Key: "request"})),
		notification.ToPeople(request.MentionNotification, comment, Readers{notify.Entities{Key: "mentioned"}}),
		notification.ToPeople(request.AssigneeNotification, about, Readers{notify.Entities{Key: "assignees"}}),
		notification.ToPeople(request.ReplyNotification, comment, s.concerned(replied), notify.Participants{Key: "request", ThreadKey: "request_event.parent_id"}),
		notification.ToPeople(request.ReviewerNotification, about, Readers{notify.Entities{Key: "reviewers"}}),
		notification.ByMailOnly(notification.ToPeople(request.ReceiptNotification, about, creator)),
	)
	n.AddReserved(notification.ByMailOnly(notification.ToPeople(request.VerifyNotification, about, creator)))
}

func (s Source) builder(typ, occasion string, templates ...string) notify.Builder {
	b := notification.ToPeople(typ, []string{notify.KindRequest}, s.concerned(occasion))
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

// templatesOf returns the generic template of an action that passes the turn or counts an approval.
func templatesOf(t *request.Type, action string) []string {
	switch side := t.Actions[action].WaitsOn; {
	case side == request.ByCreator:
		return []string{request.GenericPrefix + ".request-changes"}
	case side == request.ByReceiver:
		return []string{request.GenericPrefix + ".resubmit"}
	case t.IsApproval(action):
		return []string{request.ApprovalNotification}
	}
	return nil
}

// orphanBuilder serves a request whose type the operator has since removed.
func (s Source) orphanBuilder(typ, requestID string) (notify.Builder, bool) {
	return s.builder(typ, typ[strings.LastIndex(typ, ".")+1:]), requestID != ""
}
