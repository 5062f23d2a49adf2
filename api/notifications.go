package api

import (
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/pass"
	"github.com/docket-project/docket/internal/tracking"
	"github.com/docket-project/docket/models"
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

func (s *Server) notificationRoutes() {
	const scope, one = auth.ScopeNotifications, "/api/notifications/{id}"
	add(s, Route{Method: http.MethodPost, Path: "/api/notifications", Summary: "Send a notification", Scope: scope, Status: http.StatusAccepted, Idempotent: true, Strict: true},
		func(c *call, in notification.New) (accepted, error) {
			id, err := s.Notifications.Send(c.ctx, c.caller, in)
			return accepted{id}, err
		})
	add(s, Route{Method: http.MethodPost, Path: "/api/submission-events", Summary: "Send the notification for a PASS SubmissionEvent, given whole or by PASS's queue message", Scope: scope, Status: http.StatusAccepted, Idempotent: true},
		func(c *call, in pass.Event) (accepted, error) {
			id, err := s.Submissions.Publish(c.ctx, c.caller, in)
			return accepted{id}, err
		})
	add(s, Route{Method: http.MethodGet, Path: "/api/notification-types", Summary: "List the notification types", Scope: anyScope},
		func(c *call, _ none) (List[string], error) { return whole(c, s.Notifications.Types()), nil })
	add(s, Route{Method: http.MethodGet, Path: "/api/notifications", Summary: "List notifications", Scope: scope, Query: []string{"type", "status", "request", "resource_id", "page", "size"}},
		func(c *call, _ none) (List[notification.View], error) {
			q := models.NotificationQuery{Type: c.text("type"), Status: c.text("status"), RequestID: c.text("request"), ResourceID: c.text("resource_id")}
			return listed(c, func(page models.Page) (models.List[notification.View], error) {
				list, err := s.Notifications.Find(c.ctx, q, page)
				if err != nil {
					return list, err
				}
				return list, s.Tracking.HideGuests(c.ctx, c.caller, models.Map(list, func(n *notification.View) *notification.View { return n }).Rows...)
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
	if e.View, e.Counts, err = s.Notifications.Get(c.ctx, c.param("id")); err != nil {
		return e, err
	}
	filter := tracking.FilterOf(c.text)
	filter.Notification = e.ID
	search, err := s.Tracking.Search(c.ctx, c.caller, filter)
	if err != nil {
		return e, err
	}
	if e.Deliveries, err = listed(c, func(page models.Page) (models.List[delivery.View], error) { return search.Deliveries(c.ctx, page) }); err != nil {
		return e, err
	}
	err = s.Tracking.HideGuests(c.ctx, c.caller, &e.View)
	return e, err
}
