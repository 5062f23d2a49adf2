package pass

import (
	"context"
	"maps"
	"strings"

	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/notify"
)

// Gate puts an invitation's link into the message of the one person whom it is
// for. Whoever opens that link becomes the submitter, so it is stored encrypted.
type Gate struct {
	notification.Gate
	Service *Service
}

// Admit implements [notification.Gate].
func (g Gate) Admit(ctx context.Context, messages []notification.Addressed) ([]notification.Admission, error) {
	admissions, err := g.Gate.Admit(ctx, messages)
	if err != nil {
		return nil, err
	}
	for i, m := range messages {
		if m.Notification.Type != ApprovalInvite || m.Backend != notify.BackendEmail && m.Backend != notify.BackendInbox {
			continue
		}
		stored, err := g.Service.Store.PrivateLink(ctx, m.Notification.ID)
		if err != nil {
			return nil, err
		}
		if stored.Recipient != m.To {
			continue
		}
		own := *admissions[i].Notification
		own.Context = maps.Clone(own.Context)
		if own.Context["link"], err = g.Service.Keys.Open(stored.Sealed); err != nil {
			return nil, err
		}
		admissions[i].Notification, admissions[i].Private = &own, true
	}
	return admissions, nil
}

// withoutToken returns an invitation's link as others may see it.
func withoutToken(link string) string {
	if at := strings.IndexAny(link, "?#"); at >= 0 {
		return link[:at]
	}
	return link
}
