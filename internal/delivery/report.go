package delivery

import (
	"context"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
)

// Bounce fails a delivery that was sent, because its mail came back. Its attempts
// stay as they are. It reports false, and changes nothing, for any other delivery.
func (s *Sender) Bounce(ctx context.Context, id, reason string) (bool, error) {
	return s.amend(ctx, id, models.DeliveryFailed, reason)
}

// Delay notes on a delivery that was sent that its mail is held up on the way.
func (s *Sender) Delay(ctx context.Context, id, reason string) (bool, error) {
	return s.amend(ctx, id, models.DeliverySent, reason)
}

func (s *Sender) amend(ctx context.Context, id, status, reason string) (bool, error) {
	changes, err := s.change(ctx, []string{id}, nil, s.Observers, func(ctx context.Context, rows []models.Delivery) ([]Change, error) {
		if len(rows) == 0 || rows[0].Status != models.DeliverySent {
			return nil, nil
		}
		end(&rows[0], status, input.Storable(reason, maxDetail))
		notifications, err := s.notificationsOf(ctx, rows)
		return []Change{{Notification: notifications[rows[0].NotificationID], Delivery: &rows[0]}}, err
	})
	return len(changes) > 0, err
}
