package notification

import (
	"context"
	"time"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// DigestType is the notification that gathers others.
const DigestType = "digest"

// How often a user gets mail.
const (
	DigestOff    = "off"
	DigestDaily  = "daily"
	DigestWeekly = "weekly"
)

const (
	digestHour = 8
	// digestSize keeps a mail readable. What does not fit goes into another.
	digestSize = 200
)

// digestTime returns the first digest after a moment: at eight in the user's
// morning, and if weekly on a Monday. It returns false for a user without digests.
func digestTime(r notify.Recipient, after time.Time) (time.Time, bool) {
	period := notify.Text(r.Data, choices+".digest")
	if r.Ref.Kind != notify.KindUser || period != DigestDaily && period != DigestWeekly {
		return time.Time{}, false
	}
	zone, err := time.LoadLocation(notify.Text(r.Data, "preferences.timezone"))
	if err != nil {
		zone = time.UTC
	}
	year, month, day := after.In(zone).Date()
	for ; ; day++ {
		at := time.Date(year, month, day, digestHour, 0, 0, 0, zone)
		if at.After(after) && (period == DigestDaily || at.Weekday() == time.Monday) {
			return at.UTC(), true
		}
	}
}

// StepDigest makes a user's digest if it is due. One transaction records the
// digest and claims its items, so each item is in exactly one.
func (s *Service) StepDigest(ctx context.Context, userID string) (p delivery.Progress, err error) {
	user, err := audience{Service: s}.Recipient(ctx, notify.User(userID))
	if err != nil {
		return p, err
	}
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		items, err := s.Store.LockDigestItems(ctx, models.WorkDigest.WorkflowID(userID), digestSize)
		if p = (delivery.Progress{Done: len(items) == 0}); err != nil || p.Done {
			return err
		}
		if p.At, _ = digestTime(user, items[0].CreatedAt); p.At.After(s.Store.Now()) {
			return nil
		}
		p.At = time.Time{}
		return s.makeDigest(ctx, user, items)
	})
	return p, err
}

func (s *Service) makeDigest(ctx context.Context, user notify.Recipient, items []models.Delivery) error {
	id, lines := models.NewID(), []notify.Object{}
	for i := range items {
		d := &items[i]
		c, err := s.clearItem(ctx, d)
		if err != nil {
			return err
		}
		if c.err != nil {
			d.Status, d.Reason, d.NextAttemptAt = models.DeliveryFailed, input.Storable("internal: "+c.err.Error(), 1000), nil
			continue
		}
		// The user may have lost their access, or chosen otherwise, while the item waited.
		if reason := s.withheld(d, user, c); reason != "" {
			d.Status, d.Reason, d.NextAttemptAt = models.DeliverySkipped, reason, nil
			continue
		}
		n, m := c.Notification, s.message(d, user, c)
		content, err := m.Render()
		if err != nil {
			content.Subject = n.Type // a broken template must not hold up the others
		}
		url := m.Notification.URL()
		if m.Private {
			url = "" // a digest may be copied
		}
		lines = append(lines, notify.Object{"subject": content.Subject, "url": url, "type": n.Type, "created": n.Created})
		d.DigestID, d.Reason, d.NextAttemptAt = id, "digest: it is in the notification "+id, nil
	}
	if err := s.Store.SaveDeliveries(ctx, items); err != nil || len(lines) == 0 {
		return err
	}
	period := DigestDaily
	if notify.Text(user.Data, choices+".digest") == DigestWeekly {
		period = DigestWeekly
	}
	context := notify.Object{"user": user.Ref, "period": period, "items": lines, "more": 0}
	return s.Store.AddNotifications(ctx, &models.Notification{ID: id, Type: DigestType, Context: input.Encode(context)})
}

func (s *Service) clearItem(ctx context.Context, d *models.Delivery) (clearance, error) {
	row, err := s.Store.Notification(ctx, d.NotificationID)
	if fault.IsNotFound(err) {
		return clearance{err: err}, nil
	} else if err != nil {
		return clearance{}, err
	}
	cleared, err := s.clear(ctx, []*models.Delivery{d}, inflater(map[string]*models.Notification{row.ID: row}))
	if err != nil {
		return clearance{}, err
	}
	return cleared[0], nil
}

// ObserveDigests gives a digest's items the fate of the digest itself.
func (s *Service) ObserveDigests(ctx context.Context, changes []delivery.Change) error {
	for _, c := range changes {
		if d := c.Delivery; c.Notification.Type == DigestType && !d.Unfinished() {
			if err := s.Store.SettleDigestItems(ctx, d.NotificationID, d.Status, "digest: it is in the notification "+d.NotificationID); err != nil {
				return err
			}
		}
	}
	return nil
}
