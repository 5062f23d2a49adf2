// Package tracking answers "why didn't it arrive?", for the API and the pages:
// it finds deliveries, and the mail that is held before it has any.
package tracking

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Service finds and retries deliveries for a caller.
type Service struct {
	Store         *models.Store
	Directory     *directory.Service
	Requests      *request.Service
	Notifications *notification.Service
	Sender        *delivery.Sender
}

// Statuses are those that a filter may name.
var Statuses = append([]string{models.NotificationHeld}, models.DeliveryStatuses...)

// Filter is a search as it was typed. docs/deliveries.md explains each field.
type Filter struct {
	Since        string `json:"since"`
	Until        string `json:"until,omitempty"`
	Status       string `json:"status,omitempty"`
	Backend      string `json:"backend,omitempty"`
	Recipient    string `json:"recipient,omitempty"`
	Name         string `json:"name,omitempty"`
	Request      string `json:"request,omitempty"`
	Notification string `json:"notification,omitempty"`
	Subscription string `json:"subscription,omitempty"`
}

// FilterOf reads a filter from a query or a form.
func FilterOf(field func(name string) string) Filter {
	return Filter{
		Since: field("since"), Until: field("until"), Status: field("status"), Backend: field("backend"), Recipient: field("recipient"),
		Name: field("name"), Request: field("request"), Notification: field("notification"), Subscription: field("subscription"),
	}
}

// Search is a filter that has been read, for one caller.
type Search struct {
	*Service
	who   request.Identity
	query models.DeliveryQuery
}

// Search reads a filter, and finds the people whom it names.
func (s *Service) Search(ctx context.Context, caller auth.Caller, f Filter) (search Search, err error) {
	word := func(text string) string { return strings.ToLower(strings.TrimSpace(text)) }
	q := models.DeliveryQuery{Status: word(f.Status), Backend: strings.TrimSpace(f.Backend), NotificationID: strings.TrimSpace(f.Notification), RequestID: strings.TrimSpace(f.Request)}
	if q.Status != "" && !slices.Contains(Statuses, q.Status) {
		return search, fault.InvalidField("status", "%.40q is not one of %s.", f.Status, strings.Join(Statuses, ", "))
	}
	if q.Since, err = moment("since", f.Since, input.ParseSince); err != nil {
		return search, err
	}
	if q.Until, err = moment("until", f.Until, input.ParseTime); err != nil {
		return search, err
	}
	if !q.Until.IsZero() && q.Until.Before(q.Since) {
		return search, fault.InvalidField("until", "It lies before the start of the period.")
	}
	search = Search{Service: s, query: q}
	if search.who, err = s.Requests.Identify(ctx, caller); err != nil {
		return search, err
	}
	switch recipient, name := strings.TrimSpace(f.Recipient), strings.TrimSpace(f.Name); {
	case f.Subscription != "":
		search.query.Recipients = []notify.Ref{notify.NewRef(notify.KindSubscription, f.Subscription)}
	case recipient != "" && name != "":
		err = fault.InvalidField("name", "Give a recipient or a name, not both.")
	case name != "":
		err = search.byName(ctx, "name", name)
	case recipient != "":
		err = search.byRecipient(ctx, recipient)
	}
	return search, err
}

func moment(field, text string, parse func(string) (time.Time, error)) (time.Time, error) {
	if strings.TrimSpace(text) == "" {
		return time.Time{}, nil
	}
	at, err := parse(text)
	if err != nil {
		return at, fault.InvalidField(field, "%v.", err)
	}
	return at, nil
}

// Deliveries lists what the search finds, newest first.
func (s Search) Deliveries(ctx context.Context, page models.Page) (list models.List[delivery.View], err error) {
	if s.query.Status == models.NotificationHeld {
		return list, nil
	}
	if list, err = s.Sender.Find(ctx, s.query, page); err != nil {
		return list, err
	}
	return list, s.show(ctx, s.who, list.Rows)
}

// Since returns the search with a start, unless it has one.
func (s Search) Since(fallback time.Time) (Search, time.Time) {
	s.query.Since = cmp.Or(s.query.Since, fallback)
	return s, s.query.Since
}

// Retry retries what the search finds that has failed or waits after a failure, and counts it.
func (s Search) Retry(ctx context.Context) (int, error) {
	if s.query.Since.IsZero() { // or mail from months ago would go out
		return 0, fault.InvalidField("since", "Give a time, such as 2027-04-03T12:00:00Z.")
	}
	return s.Sender.RetryAll(ctx, s.query)
}

// Retriable counts what [Search.Retry] would retry.
func (s Search) Retriable(ctx context.Context) (int, error) { return s.Sender.Retriable(ctx, s.query) }

// Delivery returns one delivery.
func (s *Service) Delivery(ctx context.Context, caller auth.Caller, id string) (delivery.View, error) {
	who, err := s.Requests.Identify(ctx, caller)
	if err != nil {
		return delivery.View{}, err
	}
	d, err := s.Sender.Get(ctx, id)
	if err != nil {
		return d, err
	}
	shown := []delivery.View{d}
	err = s.show(ctx, who, shown)
	return shown[0], err
}
