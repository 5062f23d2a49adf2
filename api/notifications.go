package api

import (
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/pass"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// accepted names what was committed, and will be worked on.
type accepted struct {
	ID string `json:"id"`
}

// Explained is a notification, with what became of everyone considered.
type Explained struct {
	notification.View
	// Counts are of its deliveries, by status.
	Counts     map[string]int      `json:"counts"`
	Deliveries List[delivery.View] `json:"deliveries"`
}

type retrySince struct {
	Since   string `json:"since"`
	Backend string `json:"backend,omitempty"`
}

type retried struct {
	Retried int `json:"retried"`
}

func (s *Server) notificationRoutes() {
	const scope, one = auth.ScopeNotifications, "/api/notifications/{id}"
	add(s, Route{Method: http.MethodPost, Path: "/api/notifications", Summary: "Send a notification", Scope: scope, Status: http.StatusAccepted, Idempotent: true, Strict: true},
		func(c *call, in notification.New) (accepted, error) {
			id, err := s.Notifications.Send(c.ctx, in)
			return accepted{id}, err
		})
	add(s, Route{Method: http.MethodPost, Path: "/api/submission-events", Summary: "Send the notification for a PASS SubmissionEvent", Scope: scope, Status: http.StatusAccepted, Idempotent: true},
		func(c *call, in pass.Event) (accepted, error) {
			id, err := s.Submissions.Publish(c.ctx, in)
			return accepted{id}, err
		})
	add(s, Route{Method: http.MethodGet, Path: "/api/notification-types", Summary: "List the notification types", Scope: anyScope},
		func(c *call, _ none) (List[string], error) { return whole(c, s.Notifications.Types()), nil })
	add(s, Route{Method: http.MethodGet, Path: "/api/notifications", Summary: "List notifications", Scope: scope, Query: []string{"type", "status", "request", "resource_id", "page", "size"}},
		func(c *call, _ none) (List[notification.View], error) {
			q := models.NotificationQuery{Type: c.text("type"), Status: c.text("status"), RequestID: c.text("request"), ResourceID: c.text("resource_id")}
			return listed(c, func(page models.Page) (models.List[notification.View], error) {
				list, err := s.Store.FindNotifications(c.ctx, q, page)
				return models.Map(list, notification.ViewOf), err
			})
		})
	add(s, Route{Method: http.MethodGet, Path: one, Summary: "Explain a notification: everyone considered, and what became of them", Scope: scope, Query: []string{"status", "backend", "recipient", "page", "size"}}, s.explain)
	add(s, Route{Method: http.MethodPost, Path: one + "/retry", Summary: "Plan a failed notification again, or release a held one", Scope: scope, Status: http.StatusAccepted},
		func(c *call, _ none) (accepted, error) {
			return accepted{c.param("id")}, s.Notifications.Retry(c.ctx, c.param("id"))
		})
	s.deliveryRoutes()
}

func (s *Server) explain(c *call, _ none) (e Explained, err error) {
	n, err := s.Store.Notification(c.ctx, c.param("id"))
	if err != nil {
		return e, err
	}
	e.View = notification.ViewOf(n)
	if e.Counts, err = s.Store.CountDeliveries(c.ctx, models.DeliveryQuery{NotificationID: n.ID}); err != nil {
		return e, err
	}
	e.Deliveries, err = s.deliveries(c, n.ID)
	return e, err
}

func (s *Server) deliveries(c *call, notificationID string) (list List[delivery.View], err error) {
	q := models.DeliveryQuery{
		Status: c.text("status"), Backend: c.text("backend"), NotificationID: notificationID, RequestID: c.text("request"), Since: c.since("since", c.text("since")),
	}
	if q.Recipients, err = s.Notifications.RecipientsNamed(c.ctx, c.text("recipient")); err != nil {
		return list, err
	}
	if id := c.text("subscription"); id != "" {
		q.Recipients = []notify.Ref{{Kind: notify.KindSubscription, ID: id}}
	}
	return listed(c, func(page models.Page) (models.List[delivery.View], error) { return s.Sender.Find(c.ctx, q, page) })
}

func (s *Server) deliveryRoutes() {
	const scope, one = auth.ScopeNotifications, "/api/deliveries/{id}"
	query := []string{"status", "backend", "notification", "subscription", "request", "recipient", "since", "page", "size"}
	add(s, Route{Method: http.MethodGet, Path: "/api/deliveries", Summary: "List deliveries, with their attempts", Scope: scope, Query: query},
		func(c *call, _ none) (List[delivery.View], error) { return s.deliveries(c, c.text("notification")) })
	after := func(act func(*call) error) func(*call, none) (delivery.View, error) {
		return func(c *call, _ none) (delivery.View, error) {
			if err := act(c); err != nil {
				return delivery.View{}, err
			}
			return s.Sender.Get(c.ctx, c.param("id"))
		}
	}
	add(s, Route{Method: http.MethodGet, Path: one, Summary: "Read a delivery", Scope: scope}, after(func(*call) error { return nil }))
	add(s, Route{Method: http.MethodPost, Path: one + "/retry", Summary: "Attempt a delivery now, on a fresh schedule", Scope: scope},
		after(func(c *call) error { return s.Sender.Retry(c.ctx, c.param("id"), false) }))
	add(s, Route{Method: http.MethodPost, Path: one + "/cancel", Summary: "End the attempts at a delivery", Scope: scope},
		after(func(c *call) error { return s.Sender.Cancel(c.ctx, c.param("id")) }))
	add(s, Route{Method: http.MethodGet, Path: one + "/message", Summary: "Render a delivery's message", Scope: auth.ScopeAdmin},
		func(c *call, _ none) (notify.Content, error) { return s.Notifications.Preview(c.ctx, c.param("id")) })
	add(s, Route{Method: http.MethodPost, Path: "/api/deliveries/retry", Summary: "Retry all that failed since a time", Scope: scope, Strict: true},
		func(c *call, in retrySince) (retried, error) {
			q := models.DeliveryQuery{Since: c.since("since", in.Since), Backend: in.Backend}
			if c.err != nil || in.Since == "" {
				return retried{}, requiredSince(c)
			}
			n, err := s.Sender.RetryFailed(c.ctx, q)
			return retried{n}, err
		})
}

func requiredSince(c *call) error {
	c.mistake(fault.InvalidField("since", "Give a time, such as 2027-04-03T12:00:00Z."))
	return c.err
}
