package api

import (
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

type retrySince struct {
	Since   string `json:"since"`
	Backend string `json:"backend,omitempty"`
}

type retried struct {
	Retried int `json:"retried"`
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
