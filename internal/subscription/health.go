package subscription

import (
	"context"
	"net/url"

	"github.com/docket-project/docket/internal/destination"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The notifications to a subscription's owner.
const (
	FailingNotification  = "subscription.failing"
	DisabledNotification = "subscription.disabled"
)

const reasonDeleted = "subscription: it was deleted"

// Builders returns the builders of the mail to owners.
func Builders() (builders []notify.Builder) {
	for _, typ := range []string{FailingNotification, DisabledNotification} {
		builders = append(builders, notification.ByMailOnly(notification.ToPeople(typ, nil, notify.Entities{Key: "owner"})))
	}
	return builders
}

// HearNews tells a subscription's owner how its endpoint fails, and disables it
// once that is hopeless or gone. It then misses new events.
func (s *Service) HearNews(ctx context.Context, id string, news destination.News, cause notify.Cause) error {
	rows, err := s.Store.LockSubscriptions(ctx, id)
	if err != nil || len(rows) == 0 {
		return err
	}
	sub := &rows[0]
	told := sub.State == models.SubscriptionDisabled
	switch {
	case sub.State == models.SubscriptionDeleted, told && news != destination.Gone:
		return nil
	case news == destination.Failing:
		return s.tellOwner(ctx, sub, FailingNotification, cause)
	case news == destination.Gone:
		sub.Reason = destination.ReasonGone
	case sub.State == models.SubscriptionPaused: // a call that was under way at the pause
		return nil
	default:
		sub.Reason = "The endpoint has failed for a whole retry schedule."
	}
	sub.State = models.SubscriptionDisabled
	if err := s.Store.SaveSubscription(ctx, sub); err != nil || told {
		return err
	}
	return s.tellOwner(ctx, sub, DisabledNotification, cause)
}

func (s *Service) tellOwner(ctx context.Context, sub *models.Subscription, typ string, cause notify.Cause) error {
	d, _ := definitionOf(sub) // without it, the mail names no host
	about := notify.Object{"uuid": sub.ID, "replica": sub.Replica}
	if u, err := url.Parse(d.CallbackURL); err == nil {
		about["callback_host"] = u.Host // the rest may be a secret
	}
	owner := sub.Owner
	if address, err := input.Address("", owner.ID); owner.Kind == kindToken && err == nil {
		owner = notify.NewRef(notify.KindEmail, address)
	}
	context := notify.Object{"owner": owner, "subscription": about, "cause": cause}
	return s.Store.AddNotifications(ctx, &models.Notification{Type: typ, ResourceID: sub.ID, Context: input.Encode(context)})
}
