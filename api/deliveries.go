package api

import (
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/tracking"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// deliveryList is deliveries, and the mail that has none yet because it is held.
type deliveryList struct {
	List[delivery.View]
	Held Hits[tracking.Held] `json:"held"`
}

type retried struct {
	Retried int `json:"retried"`
}

func (s *Server) deliveries(c *call, _ none) (list deliveryList, err error) {
	search, err := s.Tracking.Search(c.ctx, c.caller, tracking.FilterOf(c.text))
	if err != nil {
		return list, err
	}
	if list.List, err = listed(c, func(page models.Page) (models.List[delivery.View], error) { return search.Deliveries(c.ctx, page) }); err != nil {
		return list, err
	}
	held, err := listed(c, func(page models.Page) (models.List[tracking.Held], error) { return search.Held(c.ctx, page) })
	if list.Held = held.Hits; list.Hits.Total == 0 {
		list.Links = held.Links
	}
	return list, err
}

func (s *Server) deliveryRoutes() {
	const scope, one = auth.ScopeNotifications, "/api/deliveries/{id}"
	query := []string{"status", "backend", "notification", "subscription", "request", "recipient", "name", "since", "until", "page", "size"}
	add(s, Route{Method: http.MethodGet, Path: "/api/deliveries", Summary: "List deliveries with their attempts, and held mail", Scope: scope, Query: query}, s.deliveries)
	after := func(act func(*call) error) func(*call, none) (delivery.View, error) {
		return func(c *call, _ none) (delivery.View, error) {
			if err := act(c); err != nil {
				return delivery.View{}, err
			}
			return s.Tracking.Delivery(c.ctx, c.caller, c.param("id"))
		}
	}
	add(s, Route{Method: http.MethodGet, Path: one, Summary: "Read a delivery", Scope: scope}, after(func(*call) error { return nil }))
	add(s, Route{Method: http.MethodPost, Path: one + "/retry", Summary: "Attempt a delivery now, on a fresh schedule", Scope: scope},
		after(func(c *call) error { return s.Sender.Retry(c.ctx, c.param("id"), false) }))
	add(s, Route{Method: http.MethodPost, Path: one + "/cancel", Summary: "End the attempts at a delivery", Scope: scope},
		after(func(c *call) error { return s.Sender.Cancel(c.ctx, c.param("id")) }))
	add(s, Route{Method: http.MethodGet, Path: one + "/message", Summary: "Render a delivery's message", Scope: auth.ScopeAdmin},
		func(c *call, _ none) (notify.Content, error) { return s.Notifications.Preview(c.ctx, c.param("id")) })
	add(s, Route{Method: http.MethodPost, Path: "/api/deliveries/retry", Summary: "Retry all that failed, or waits after a failure, since a time", Scope: scope, Strict: true},
		func(c *call, in tracking.Filter) (retried, error) {
			search, err := s.Tracking.Search(c.ctx, c.caller, in)
			if err != nil {
				return retried{}, err
			}
			n, err := search.Retry(c.ctx)
			return retried{n}, err
		})
}
