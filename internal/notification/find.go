package notification

import (
	"context"

	"github.com/docket-project/docket/models"
)

// Find lists notifications.
func (s *Service) Find(ctx context.Context, q models.NotificationQuery, page models.Page) (models.List[View], error) {
	q.Type = s.typeNamed(q.Type)
	list, err := s.Store.FindNotifications(ctx, q, page)
	return models.Map(list, ViewOf), err
}

// Get returns a notification, and the counts of its deliveries by status.
func (s *Service) Get(ctx context.Context, id string) (View, map[string]int, error) {
	n, err := s.Store.Notification(ctx, id)
	if err != nil {
		return View{}, nil, err
	}
	counts, err := s.Store.CountDeliveries(ctx, models.DeliveryQuery{NotificationID: n.ID})
	return ViewOf(n), counts, err
}
