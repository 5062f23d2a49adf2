// Package pass sends the notices of Eclipse PASS's approval by proxy, for
// requests of the type submission-approval and for hosts that keep their own state.
package pass

import (
	"context"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/request/notices"
	"github.com/docket-project/docket/notify"
)

// The notification types.
const (
	ApprovalRequested = "SUBMISSION_APPROVAL_REQUESTED"
	ApprovalInvite    = "SUBMISSION_APPROVAL_INVITE"
	ChangesRequested  = "SUBMISSION_CHANGES_REQUESTED"
	Success           = "SUBMISSION_SUBMISSION_SUCCESS"
	Cancelled         = "SUBMISSION_SUBMISSION_CANCELLED"

	// Submitted is PASS's own name for [Success].
	Submitted = "SUBMISSION_SUBMISSION_SUBMITTED"
	// Unread is the type of a notification whose event has yet to be read from pass-core.
	Unread = "PASS_SUBMISSION_EVENT"
)

// typeOfEvent is by PASS's names for the types of events, as its templates see them.
var typeOfEvent = map[string]string{
	"APPROVAL_REQUESTED": ApprovalRequested, "APPROVAL_REQUESTED_NEWUSER": ApprovalInvite,
	"CHANGES_REQUESTED": ChangesRequested, "SUBMITTED": Success, "CANCELLED": Cancelled,
}

// typeOf returns the notification type for an event's type in either of PASS's spellings.
func typeOf(eventType string) (string, error) {
	if typ := typeOfEvent[strings.ReplaceAll(strings.ToUpper(strings.TrimSpace(eventType)), "-", "_")]; typ != "" {
		return typ, nil
	}
	known := strings.Join(slices.Sorted(maps.Keys(typeOfEvent)), ", ")
	return "", fault.InvalidField("eventType", "%.40q is not one of %s.", eventType, strings.ReplaceAll(strings.ToLower(known), "_", "-"))
}

// Builders returns the builders of the five types.
func Builders(model Model, bases Bases) []notify.Builder {
	submitter, preparers := side("submitter"), side("preparers")
	var builders []notify.Builder
	for typ, to := range map[string][]notify.RecipientGenerator{
		ApprovalRequested: {submitter},
		ApprovalInvite:    {submitter},
		ChangesRequested:  {preparers},
		Success:           {preparers},
		Cancelled:         {unless{request.ByReceiver, submitter}, unless{request.ByCreator, preparers}},
	} {
		for i := range to {
			to[i] = notices.Readers{RecipientGenerator: to[i]}
		}
		b := notification.ToPeople(typ, []string{"request?"}, to...)
		b.Context = append(b.Context, parties{bases})
		b.Filters = append([]notify.RecipientFilter{selfPrepared{}, noAddress{}}, b.Filters...)
		b.Decorators = []notify.Decorator{model}
		builders = append(builders, b)
	}
	return builders
}

// parties gives a request's context the keys that an event's has.
type parties struct{ bases Bases }

func (g parties) Generate(ctx context.Context, d notify.Directory, n *notify.Notification) error {
	c := n.Context
	if problem := g.bases.refusal(notify.Text(c, "link")); problem != "" {
		return &notify.ContextError{Key: "link", Problem: problem}
	}
	if about, ok := c["request"].(notify.Object); ok {
		creator, _ := notify.RefOf(about["created_by"])
		topic, _ := notify.RefOf(about["topic"])
		c["submission"], c["submitter"], c["preparers"] = about["topic"], about["receiver"], []any{creator.Object(), topic.Object()}
	} else if c[keyFromCore] == true {
		if performer := c[keyPerformer]; performer != nil {
			c["executing_user"] = performer // with the name that the directory does not know
		}
	} else if c["submitter"] == nil || c["submission"] == nil {
		return &notify.ContextError{Key: "request", Problem: "expected a request; without one, use POST /api/submission-events"}
	}
	submitter, _ := notify.RefOf(c["submitter"])
	c["self_prepared"] = true
	for preparer, err := range side("preparers").Recipients(ctx, d, n) {
		if err != nil {
			return err
		}
		if preparer.Ref != submitter && notify.NewRef(notify.KindEmail, preparer.Email()) != submitter {
			c["self_prepared"] = false
		}
	}
	return nil
}

type selfPrepared struct{}

func (selfPrepared) Skip(n *notify.Notification, _ notify.Recipient, _ string) string {
	if n.Context["self_prepared"] == true {
		return "self-prepared: the submitter prepared this submission alone"
	}
	return ""
}

// unless yields a side that did not act itself.
type unless struct {
	performer request.Party
	side      notify.RecipientGenerator
}

func (g unless) Recipients(ctx context.Context, d notify.Directory, n *notify.Notification) iter.Seq2[notify.Recipient, error] {
	if notify.Text(n.Context, "performer") == string(g.performer) {
		return func(func(notify.Recipient, error) bool) {}
	}
	return g.side.Recipients(ctx, d, n)
}
