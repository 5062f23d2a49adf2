package notification

import (
	"context"

	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Inbox lists a user's in-app messages, newest first.
func (s *Service) Inbox(ctx context.Context, user notify.Ref, unreadOnly bool, page models.Page) (models.List[models.InboxItem], error) {
	return s.Store.Inbox(ctx, user, unreadOnly, page)
}

// Unread counts a user's unread in-app messages.
func (s *Service) Unread(ctx context.Context, user notify.Ref) (int, error) {
	return s.Store.Unread(ctx, user)
}

// MarkRead marks one of a user's in-app messages as read, or all of them if id is "".
func (s *Service) MarkRead(ctx context.Context, user notify.Ref, id string) error {
	if id != "" {
		if _, err := s.Store.InboxItem(ctx, user, id); err != nil {
			return err
		}
	}
	return s.Store.MarkRead(ctx, user, id)
}

// MarkReadAbout marks a user's in-app messages about a request as read.
func (s *Service) MarkReadAbout(ctx context.Context, user notify.Ref, requestID string) error {
	return s.Store.MarkReadAbout(ctx, user, requestID)
}
