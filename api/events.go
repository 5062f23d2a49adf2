package api

import (
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/storage"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/models"
)

// pushPatience is how long a push waits to learn its events. EventBridge allows a call five seconds.
const pushPatience = 2 * time.Second

// published names the events that a call became. There are several for a
// tombstone of all versions, and none for a change that concerns no bundle.
type published struct {
	ID      string   `json:"id,omitempty"`
	IDs     []string `json:"ids"`
	Warning string   `json:"warning,omitempty"`
	// Changes are what a bucket's push was stored as.
	Changes []subscription.ChangeView `json:"changes,omitempty"`
}

func publishedAs(ids []string) published {
	if len(ids) == 0 {
		return published{IDs: []string{}}
	}
	return published{ID: ids[0], IDs: ids}
}

func (s *Server) takePush(c *call, body raw) (published, error) {
	message, err := storage.Read(body)
	if err != nil {
		return published{}, err
	}
	changes, err := s.Subscriptions.Ingest(c.ctx, message)
	if err != nil {
		return published{}, err
	}
	s.Subscriptions.AwaitChanges(c.ctx, changes, pushPatience)
	var ids []string
	for _, change := range changes {
		ids = append(ids, change.Events...)
	}
	answer := publishedAs(ids)
	answer.Changes = changes
	return answer, nil
}

func (s *Server) eventRoutes() {
	type view = subscription.ChangeView
	const scope, changes = auth.ScopeEvents, "/api/events/storage"
	subs := s.Subscriptions
	add(s, Route{Method: http.MethodPost, Path: "/api/events/bundles", Summary: "Publish what happened to a bundle", Scope: scope, Status: http.StatusAccepted, Idempotent: true, Limit: bulkLimit},
		func(c *call, e bundle.Event) (published, error) {
			ids, warning, err := subs.PublishBundle(c.ctx, e)
			answer := publishedAs(ids)
			answer.Warning = warning
			return answer, err
		})
	add(s, Route{
		Method: http.MethodPost, Path: changes, Summary: "Take an event of S3 or Google Storage, plain or in an EventBridge, SNS or Pub/Sub envelope",
		Scope: scope, Pushed: true, Status: http.StatusAccepted, Consumes: echo.MIMEApplicationJSON,
	}, s.takePush)
	add(s, Route{Method: http.MethodGet, Path: changes, Summary: "List storage changes, with what became of them", Scope: scope, Query: []string{"status", "uuid", "page", "size"}},
		func(c *call, _ none) (List[view], error) {
			return listed(c, func(page models.Page) (models.List[view], error) {
				return subs.StorageChanges(c.ctx, c.text("status"), c.text("uuid"), page)
			})
		})
	add(s, Route{Method: http.MethodGet, Path: changes + "/{id}", Summary: "Read a storage change", Scope: scope},
		func(c *call, _ none) (view, error) { return subs.StorageChange(c.ctx, c.param("id")) })
	add(s, Route{Method: http.MethodPost, Path: changes + "/{id}/retry", Summary: "Read a storage change's bundle again now", Scope: scope},
		func(c *call, _ none) (view, error) { return subs.RetryChange(c.ctx, c.param("id")) })
	add(s, Route{Method: http.MethodPost, Path: changes + "/{id}/cancel", Summary: "Give up a storage change", Scope: scope},
		func(c *call, _ none) (view, error) { return subs.CancelChange(c.ctx, c.param("id")) })
	add(s, Route{Method: http.MethodPost, Path: changes + "/retry", Summary: "Retry every storage change that has failed", Scope: scope},
		func(c *call, _ none) (retried, error) {
			n, err := subs.RetryFailedChanges(c.ctx)
			return retried{n}, err
		})
}
