package notification

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"time"

	"github.com/docket-project/docket/internal/crash"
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

// NextDigest says when a user's digest is due, and shows that on its items. It is done if there are none.
func (s *Service) NextDigest(ctx context.Context, userID string) (delivery.Progress, error) {
	return s.withDigest(ctx, userID, func(context.Context, notify.Recipient, []models.Delivery) error { return nil })
}

// MakeDigest makes a user's digest if it is due. One transaction records the
// digest and claims its items, so each item is in exactly one.
func (s *Service) MakeDigest(ctx context.Context, userID string) (p delivery.Progress, err error) {
	workflowID := models.WorkDigest.WorkflowID(userID)
	err = s.Guard.Run(ctx, workflowID, func(ctx context.Context, watch crash.Watch) error {
		var problem error
		err := watch.Item(ctx, workflowID, func() { p, problem = s.withDigest(ctx, userID, s.makeDigest) })
		if !errors.Is(err, crash.ErrFatal) {
			return cmp.Or(err, problem)
		}
		// Retried, each item is sent by itself.
		p, err = s.withDigest(ctx, userID, func(ctx context.Context, _ notify.Recipient, items []models.Delivery) error {
			for i := range items {
				fail(&items[i], crash.ErrFatal)
			}
			return s.Store.SaveDeliveries(ctx, items)
		})
		return err
	})
	return p, err
}

func fail(item *models.Delivery, problem error) {
	item.Status, item.Reason, item.NextAttemptAt = models.DeliveryFailed, input.Storable("internal: "+problem.Error(), 1000), nil
}

// withDigest runs work on the items of a digest that is due.
func (s *Service) withDigest(ctx context.Context, userID string, work func(context.Context, notify.Recipient, []models.Delivery) error) (p delivery.Progress, err error) {
	user, err := audience{Service: s}.Recipient(ctx, notify.User(userID))
	if err != nil {
		return p, err
	}
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		workflowID := models.WorkDigest.WorkflowID(userID)
		items, err := s.Store.LockDigestItems(ctx, workflowID, digestSize)
		if p = (delivery.Progress{Done: len(items) == 0}); err != nil || p.Done {
			return err
		}
		if p.At, _ = digestTime(user, items[0].CreatedAt); p.At.After(s.Store.Now()) {
			return s.Store.ScheduleDigest(ctx, workflowID, p.At)
		}
		p.At = time.Time{}
		return work(ctx, user, items)
	})
	return p, err
}

func (s *Service) makeDigest(ctx context.Context, user notify.Recipient, items []models.Delivery) error {
	id, lines := models.NewID(), []notify.Object{}
	for i := range items {
		d := &items[i]
		var line notify.Object
		err := crash.Contain(func() (err error) {
			line, err = s.digestLine(ctx, user, d)
			return err
		})
		if _, panicked := errors.AsType[*crash.Panic](err); panicked {
			fail(d, err)
		} else if err != nil {
			return err
		}
		if line != nil {
			lines = append(lines, line)
			d.DigestID, d.Reason, d.NextAttemptAt = id, "digest: it is in the notification "+id, nil
		}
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

// refreshDigest asks again about each item of a digest that could not leave at
// once. One that may no longer go leaves the digest, with its own reason.
func (s *Service) refreshDigest(ctx context.Context, d *models.Delivery, user notify.Recipient, c clearance) (clearance, error) {
	const fresh = 10 * time.Second
	n := *c.Notification
	if n.Type != DigestType || d.Attempts == 0 && s.Store.Now().Sub(n.Created) < fresh {
		return c, nil
	}
	items, err := s.Store.ItemsOfDigest(ctx, n.ID)
	if err != nil {
		return c, err
	}
	var lines []notify.Object
	var dropped []models.Delivery
	for _, item := range items {
		line, err := s.digestLine(ctx, user, &item)
		if err != nil {
			return c, err
		}
		if line == nil {
			item.DigestID = ""
			dropped = append(dropped, item)
		} else {
			lines = append(lines, line)
		}
	}
	if err := s.Store.SaveDeliveries(ctx, dropped); err != nil {
		return c, err
	}
	if len(lines) == 0 {
		return c, &notify.Skip{Reason: "access: none of its items may still be sent"}
	}
	// Templates get the lines as they would be stored.
	stored, err := input.Object(input.Encode(notify.Object{"items": lines}))
	n.Context = maps.Clone(n.Context)
	n.Context["items"], c.Notification, c.series = stored["items"], &n, s.Renderer.Series()
	return c, err
}

// digestLine returns what a digest says of an item, or else ends the item and returns nil.
func (s *Service) digestLine(ctx context.Context, user notify.Recipient, d *models.Delivery) (notify.Object, error) {
	c, err := s.clearItem(ctx, d)
	if err != nil {
		return nil, err
	}
	if c.err != nil {
		fail(d, c.err)
		return nil, nil
	}
	// The user may have lost their access, or chosen otherwise, while the item waited.
	if reason := s.withheld(d, user, c); reason != "" {
		d.Status, d.Reason, d.NextAttemptAt = models.DeliverySkipped, reason, nil
		return nil, nil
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
	return notify.Object{"subject": content.Subject, "url": url, "type": n.Type, "created": n.Created}, nil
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
