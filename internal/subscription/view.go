package subscription

import (
	"cmp"
	"context"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// View is a subscription as the API shows it.
type View struct {
	UUID    string `json:"uuid"`
	Owner   string `json:"owner"`
	Replica string `json:"replica"`
	Definition
	// Secret shows only in the answer to the call that set it.
	Secret string `json:"hmac_secret_key,omitempty"`
	// HeaderNames are those of its own headers, whose values never show.
	HeaderNames []string `json:"header_names,omitempty"`
	// Status is active, failing, parked, paused or disabled.
	Status       string     `json:"status"`
	Reason       string     `json:"reason,omitempty"`
	FailingSince *time.Time `json:"failing_since,omitempty"`
	NextProbeAt  *time.Time `json:"next_probe_at,omitempty"`
	// OverlapUntil is when the secret before the last rotation stops signing.
	OverlapUntil time.Time `json:"previous_secret_expires_at,omitzero"`
	Created      time.Time `json:"created"`
}

func (s *Service) view(ctx context.Context, row *models.Subscription) (View, error) {
	d, broken := definitionOf(row)
	keys, locked := s.secretsOf(row)
	v := View{
		UUID: row.ID, Owner: row.Owner.ID, Replica: row.Replica, Definition: d, Status: row.State, Reason: row.Reason,
		FailingSince: row.FailingSince, NextProbeAt: row.ProbeAt, Created: row.CreatedAt, HeaderNames: d.headerNames,
	}
	if row.State == models.SubscriptionActive && row.ProbeAt != nil {
		v.Status = "parked"
	} else if row.State == models.SubscriptionActive && row.Failures > 0 {
		v.Status = "failing"
	}
	if problem := cmp.Or(broken, locked); problem != nil {
		v.Reason = problem.Error()
	}
	if keys.PreviousUntil.After(s.Store.Now()) {
		v.OverlapUntil = keys.PreviousUntil
	}
	if row.Owner.Kind == notify.KindUser {
		users, err := s.Directory.Expand(ctx, row.Owner)
		v.Owner = cmp.Or(notify.Text(users[row.Owner], "email"), v.Owner)
		return v, err
	}
	return v, nil
}

// Get returns a subscription.
func (s *Service) Get(ctx context.Context, at Address) (View, error) {
	row, err := s.find(ctx, at)
	if err != nil {
		return View{}, err
	}
	return s.view(ctx, row)
}

// List returns the caller's subscriptions in a replica.
func (s *Service) List(ctx context.Context, c auth.Caller, replica string) ([]View, error) {
	list, err := s.list(ctx, ownerOf(c), replica, models.Page{Number: 1, Size: MaxPerOwner})
	return list.Rows, err
}

// All lists everyone's subscriptions, for operators.
func (s *Service) All(ctx context.Context, page models.Page) (models.List[View], error) {
	return s.list(ctx, notify.Ref{}, "", page)
}

func (s *Service) list(ctx context.Context, owner notify.Ref, replica string, page models.Page) (models.List[View], error) {
	rows, err := s.Store.FindSubscriptions(ctx, owner, replica, page)
	return models.Map(rows, func(row *models.Subscription) (v View) {
		if err == nil {
			v, err = s.view(ctx, row)
		}
		return v
	}), err
}

// Stats counts a subscription's deliveries, as far back as they are kept.
type Stats struct {
	Attempts   int `json:"attempts"`
	Successful int `json:"successful"`
	Failed     int `json:"failed"`
	Retrying   int `json:"retrying"`
	Pending    int `json:"pending"`
	Skipped    int `json:"skipped"`
	// FilterErrors counts the events on which the query could not be evaluated.
	FilterErrors    int64  `json:"filter_errors"`
	LastFilterError string `json:"last_filter_error,omitempty"`
}

func deliveriesTo(id string) models.DeliveryQuery {
	return models.DeliveryQuery{Recipients: []notify.Ref{refOf(id)}}
}

// Stats returns a subscription's statistics.
func (s *Service) Stats(ctx context.Context, at Address) (Stats, error) {
	row, err := s.find(ctx, at)
	if err != nil {
		return Stats{}, err
	}
	n, err := s.Store.CountDeliveries(ctx, deliveriesTo(at.ID))
	if err != nil {
		return Stats{}, err
	}
	attempts, err := s.Store.CountAttempts(ctx, deliveriesTo(at.ID))
	return Stats{
		attempts, n[models.DeliverySent], n[models.DeliveryFailed], n[models.DeliveryRetrying], n[models.DeliveryPending], n[models.DeliverySkipped],
		row.FilterErrors, row.FilterError,
	}, err
}

// Deliveries returns a subscription's attempt log.
func (s *Service) Deliveries(ctx context.Context, at Address, status string, page models.Page) (models.List[delivery.View], error) {
	if _, err := s.find(ctx, at); err != nil {
		return models.List[delivery.View]{}, err
	}
	q := deliveriesTo(at.ID)
	q.Status = status
	return s.Sender.Find(ctx, q, page)
}
