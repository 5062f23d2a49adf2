package delivery

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// View is a delivery as the API shows it.
type View struct {
	ID           string     `json:"id"`
	Notification string     `json:"notification"`
	Type         string     `json:"type"`
	Request      string     `json:"request,omitempty"`
	Backend      string     `json:"backend"`
	Recipient    notify.Ref `json:"recipient"`
	Status       string     `json:"status"`
	// Address and Subject are those of a mail's latest attempt. A digest's item has the digest's address.
	Address string `json:"address,omitempty"`
	Subject string `json:"subject,omitempty"`
	// Reason says why it is not sent: the filter that skipped it, or the latest failure.
	Reason        string           `json:"reason,omitempty"`
	Attempts      []models.Attempt `json:"attempts"`
	AttemptCount  int              `json:"attempt_count"`
	NextAttemptAt *time.Time       `json:"next_attempt_at"`
	RetryUntil    *time.Time       `json:"retry_until"`
	WorkflowID    string           `json:"workflow_id"`
	// Digest is the notification that carries it.
	Digest  string    `json:"digest,omitempty"`
	Created time.Time `json:"created"`
	Updated time.Time `json:"updated"`

	retriable bool
}

// Retriable reports whether [Sender.Retry] would take it.
func (v View) Retriable() bool { return v.retriable }

// Get returns a delivery with its attempts.
func (s *Sender) Get(ctx context.Context, id string) (View, error) {
	d, err := s.Store.Delivery(ctx, id)
	if err != nil {
		return View{}, err
	}
	list, err := s.show(ctx, models.List[models.Delivery]{Rows: []models.Delivery{*d}})
	if err != nil {
		return View{}, err
	}
	return list.Rows[0], nil
}

// Find lists deliveries with their attempts, newest first.
func (s *Sender) Find(ctx context.Context, q models.DeliveryQuery, page models.Page) (models.List[View], error) {
	if q.Status != "" && !slices.Contains(models.DeliveryStatuses, q.Status) {
		return models.List[View]{}, fault.InvalidField("status", "%.40q is not one of %s.", q.Status, strings.Join(models.DeliveryStatuses, ", "))
	}
	list, err := s.Store.FindDeliveries(ctx, q, page)
	if err != nil {
		return models.List[View]{}, err
	}
	return s.show(ctx, list)
}

func (s *Sender) show(ctx context.Context, list models.List[models.Delivery]) (views models.List[View], err error) {
	probeAt, err := s.Store.RelayProbe(ctx)
	if err != nil {
		return views, err
	}
	notifications, err := s.notificationsOf(ctx, list.Rows)
	if err != nil {
		return views, err
	}
	var digests map[string]string
	if ids := slices.DeleteFunc(models.Map(list, func(d *models.Delivery) string { return d.DigestID }).Rows, func(id string) bool { return id == "" }); len(ids) > 0 {
		if digests, err = s.Store.DigestAddresses(ctx, ids); err != nil {
			return views, err
		}
	}
	attempts, err := s.Store.Attempts(ctx, models.Map(list, func(d *models.Delivery) string { return d.ID }).Rows)
	byDelivery := map[string][]models.Attempt{}
	for _, a := range attempts {
		byDelivery[a.DeliveryID] = append(byDelivery[a.DeliveryID], a)
	}
	return models.Map(list, func(d *models.Delivery) View {
		n := notifications[d.NotificationID]
		// An attempt made since the delivery was read would contradict its status.
		made := byDelivery[d.ID][:min(d.Attempts, len(byDelivery[d.ID]))]
		v := View{
			ID: d.ID, Notification: n.ID, Type: n.Type, Request: n.RequestID, Backend: d.Backend, Recipient: d.Recipient,
			Status: d.Status, Reason: d.Reason, Attempts: append([]models.Attempt{}, made...), AttemptCount: d.Attempts,
			NextAttemptAt: d.NextAttemptAt, RetryUntil: d.RetryUntil, WorkflowID: d.WorkflowID, Digest: d.DigestID,
			Created: d.CreatedAt, Updated: d.UpdatedAt, retriable: refuseRetry(d, false) == nil,
		}
		if v.Address = digests[d.DigestID]; d.Backend == notify.BackendEmail && d.Attempts == 0 && !d.Unfinished() {
			v.Address = cmp.Or(v.Address, d.FormerAddress)
		}
		if d.Unfinished() && d.WorkflowID == models.WorkEndpoint.WorkflowID(models.Relay) {
			v.NextAttemptAt = probeAt
		}
		for _, a := range made {
			v.Address, v.Subject = cmp.Or(a.Address, v.Address), cmp.Or(a.Subject, v.Subject)
		}
		return v
	}), err
}
