package notification

import (
	"context"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/notify"
)

// Gate decides who may send and see what a notification is about.
type Gate interface {
	// Allow refuses a notification that a caller of the API may not send. Its
	// context is expanded, apart from what only the host can resolve.
	Allow(ctx context.Context, caller auth.Caller, n *notify.Notification) error
	// Admit is asked before every attempt, for many messages at once. It
	// answers for each, in order, and changes none.
	Admit(ctx context.Context, messages []Addressed) ([]Admission, error)
}

// Addressed is a notification on its way to one recipient.
type Addressed struct {
	Notification *notify.Notification
	To           notify.Ref
	Backend      string
}

// Admission is a gate's answer about one message.
type Admission struct {
	// Refusal, unless it is "", is the reason for which the delivery is skipped.
	Refusal string
	// Notification is as the recipient may see it. Recipients who see the same
	// share one, which is then rendered once.
	Notification *notify.Notification
	// Private says that its links act for the recipient.
	Private bool
	// Reads says that the recipient may read the request that it is about.
	Reads bool
	// Internal says that it holds an internal note, so that an answer to it must be one too.
	Internal bool
}

// unreachable returns why a recipient gets no message at all, or "".
func unreachable(r notify.Recipient) string {
	switch {
	case directory.IsGhost(r.Data):
		return "directory: there is no such recipient"
	case r.Ref.Kind == notify.KindUser && directory.Blocked(r.Data):
		return "directory: the recipient is blocked"
	}
	return ""
}
