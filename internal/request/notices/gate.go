package notices

import (
	"context"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/notify"
)

// Allow implements [notification.Gate].
func (s Source) Allow(context.Context, auth.Caller, *notify.Notification) error { return nil }

// Admit implements [notification.Gate].
func (s Source) Admit(_ context.Context, messages []notification.Addressed) ([]notification.Admission, error) {
	type variant struct {
		n   *notify.Notification
		url string
	}
	variants := map[variant]*notify.Notification{}
	admissions := make([]notification.Admission, len(messages))
	for i, m := range messages {
		url, private := s.linkFor(m.Notification, m.To)
		key := variant{m.Notification, url}
		if variants[key] == nil {
			variants[key] = withLink(*m.Notification, url, private)
		}
		admissions[i] = notification.Admission{Notification: variants[key], Private: private}
	}
	return admissions, nil
}
