package subscription

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/docket-project/docket/internal/delivery"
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

const (
	// After this many failures in a row, the owner is told. If they were of as
	// many deliveries, the endpoint is parked: one payload that a receiver
	// chokes on must not hold up the rest.
	repeated = 5
	// An endpoint that has failed for this long, and for a whole schedule, is disabled.
	hopeless = 7 * 24 * time.Hour

	reasonDeleted = "subscription: it was deleted"
	reasonGone    = "The endpoint answered 410 Gone."
)

// gone reports whether an endpoint has asked for no more. One that is disabled
// only for failing misses new events, but each earlier delivery keeps its days.
func gone(sub *models.Subscription) bool {
	return sub.State == models.SubscriptionDisabled && sub.Reason == reasonGone
}

// Builders returns the builders of the mail to owners.
func Builders() (builders []notify.Builder) {
	for _, typ := range []string{FailingNotification, DisabledNotification} {
		builders = append(builders, notification.ByMailOnly(notification.ToPeople(typ, nil, notify.Entities{Key: "owner"})))
	}
	return builders
}

// Observe keeps each endpoint's health, and moves what it cannot take behind its workflow.
func (s *Service) Observe(ctx context.Context, changes []delivery.Change) error {
	// Most batches are successes at healthy endpoints, which change nothing.
	troubled, byID := map[string]bool{}, map[string][]delivery.Change{}
	for _, c := range changes {
		if d := c.Delivery; d.Backend == Backend {
			byID[d.Recipient.ID] = append(byID[d.Recipient.ID], c)
			if sub := s.cached(d.Recipient.ID); d.Status != models.DeliverySent || sub == nil || sub.Failures > 0 || sub.ProbeAt != nil {
				troubled[d.Recipient.ID] = true
			}
		}
	}
	if len(troubled) == 0 {
		return nil
	}
	rows, err := s.Store.LockSubscriptions(ctx, slices.Collect(maps.Keys(troubled))...)
	for i := 0; i < len(rows) && err == nil; i++ {
		err = s.observe(ctx, &rows[i], byID[rows[i].ID])
	}
	return err
}

func (s *Service) observe(ctx context.Context, sub *models.Subscription, changes []delivery.Change) error {
	before, wake := *sub, false
	slices.SortStableFunc(changes, func(a, b delivery.Change) int { return attemptTime(a).Compare(attemptTime(b)) })
	for _, c := range changes {
		switch {
		case sub.State == models.SubscriptionDeleted:
		case c.Failure != nil:
			if err := s.failed(ctx, sub, c); err != nil {
				return err
			}
		case c.Attempt != nil && c.Attempt.Outcome == models.DeliverySent:
			sub.Failures, sub.FirstFailures, sub.FailingSince, sub.ProbeAt = 0, 0, nil, nil
		}
	}
	for _, c := range changes {
		// What a person retries goes to the endpoint's workflow, which takes any number.
		if d := c.Delivery; d.Unfinished() && (c.Attempt == nil || sub.Holds()) {
			s.hold(d, sub)
			wake = wake || !sub.Holds()
			if c.Steered {
				s.probeNow(sub)
				wake = true
			}
		}
	}
	if *sub != before {
		if err := s.Store.SaveSubscription(ctx, sub); err != nil {
			return err
		}
	}
	if wake || gone(sub) != gone(&before) || sub.Holds() != before.Holds() {
		return s.wake(ctx, sub.ID)
	}
	return nil
}

func attemptTime(c delivery.Change) (at time.Time) {
	if c.Attempt != nil {
		return c.Attempt.At
	}
	return at
}

func (s *Service) failed(ctx context.Context, sub *models.Subscription, c delivery.Change) error {
	now, schedule := s.Store.Now(), s.Sender.Schedule
	if sub.Failures++; !c.Retried {
		sub.FirstFailures++
	}
	// Days without any attempt are not days of failing.
	if sub.FailingSince == nil || now.Sub(sub.UpdatedAt) > schedule.Every+24*time.Hour {
		sub.FailingSince = &now
	}
	switch {
	case sub.ProbeAt == nil && sub.FirstFailures >= repeated && !gone(sub):
		sub.ProbeAt = new(now.Add(min(schedule.Wait(1, c.Failure.RetryAfter), schedule.For)))
	case sub.ProbeAt != nil && !sub.ProbeAt.After(now):
		sub.ProbeAt = new(now.Add(max(schedule.Every, min(c.Failure.RetryAfter, schedule.For))))
	}
	switch {
	case c.Attempt.Code == http.StatusGone:
		sub.ProbeAt = nil
		return s.disable(ctx, sub, reasonGone, c.Failure.Cause)
	case sub.State == models.SubscriptionDisabled:
	case now.Sub(*sub.FailingSince) >= max(hopeless, schedule.For):
		return s.disable(ctx, sub, "The endpoint has failed for a whole retry schedule.", c.Failure.Cause)
	case sub.Failures >= repeated && (sub.WarnedAt == nil || sub.WarnedAt.Before(*sub.FailingSince) && now.Sub(*sub.WarnedAt) > 24*time.Hour):
		sub.WarnedAt = &now
		return s.tellOwner(ctx, sub, FailingNotification, c.Failure.Cause)
	}
	return nil
}

func (s *Service) disable(ctx context.Context, sub *models.Subscription, reason string, cause notify.Cause) error {
	told := sub.State == models.SubscriptionDisabled
	if sub.State, sub.Reason = models.SubscriptionDisabled, reason; told {
		return nil
	}
	return s.tellOwner(ctx, sub, DisabledNotification, cause)
}

func (s *Service) tellOwner(ctx context.Context, sub *models.Subscription, typ string, cause notify.Cause) error {
	var d Definition
	if err := input.JSON([]byte(sub.Definition), &d); err != nil {
		return err
	}
	about := notify.Object{"uuid": sub.ID, "replica": sub.Replica}
	if u, err := url.Parse(d.CallbackURL); err == nil {
		about["callback_host"] = u.Host // the rest may be a secret
	}
	owner := sub.Owner
	if owner.Kind == kindToken && input.CheckAddress("", owner.ID) == nil {
		owner = notify.NewRef(notify.KindEmail, owner.ID)
	}
	context := notify.Object{"owner": owner, "subscription": about, "cause": cause}
	return s.Store.AddNotifications(ctx, &models.Notification{Type: typ, ResourceID: sub.ID, Context: input.Encode(context)})
}
