package api

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/storage"
)

// published names the events that a call became. There are several for a
// tombstone of all versions, and none for a change that concerns no bundle.
type published struct {
	ID  string   `json:"id,omitempty"`
	IDs []string `json:"ids"`
}

func publishedAs(ids []string, err error) (published, error) {
	if len(ids) == 0 {
		return published{IDs: []string{}}, err
	}
	return published{ids[0], ids}, err
}

func (s *Server) eventRoutes() {
	const scope = auth.ScopeEvents
	add(s, Route{Method: http.MethodPost, Path: "/api/events/bundles", Summary: "Publish what happened to a bundle", Scope: scope, Status: http.StatusAccepted, Idempotent: true, Limit: bulkLimit},
		func(c *call, e bundle.Event) (published, error) {
			return publishedAs(s.Subscriptions.PublishBundle(c.ctx, e))
		})
	add(s, Route{
		Method: http.MethodPost, Path: "/api/events/storage", Summary: "Take an event of S3 or Google Storage, plain or in an SNS or Pub/Sub envelope",
		Scope: scope, Pushed: true, Status: http.StatusAccepted, Consumes: echo.MIMEApplicationJSON,
	}, func(c *call, body raw) (published, error) {
		message, err := storage.Read(body)
		if err != nil {
			return published{}, err
		}
		ctx, done := storage.Metered(c.ctx)
		defer done()
		return publishedAs(s.Subscriptions.Ingest(ctx, message))
	})
}
