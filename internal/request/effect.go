package request

import (
	"context"

	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// SettleEffect records how the host's effect went. Success releases the mail
// that waited for it.
func (s *Service) SettleEffect(ctx context.Context, id, effect string) error {
	return s.Store.Tx(ctx, func(ctx context.Context) error {
		r, err := s.Store.LockRequest(ctx, id)
		if err != nil || r.Effect == effect {
			return err
		}
		var released []*models.Notification
		if r.Effect = effect; effect == models.EffectDone {
			released, err = s.Store.ReleaseNotifications(ctx, id)
		} else {
			err = s.Store.SetHeldNotifications(ctx, id, models.NotificationHeld, "it waits for the host's effect, which is "+effect)
		}
		if err != nil {
			return err
		}
		if err := s.save(ctx, r); err != nil {
			return err
		}
		return s.Store.Enqueue(ctx, signalOf(r, s.stepOf(r, notify.System, StepEffect, released)))
	})
}
