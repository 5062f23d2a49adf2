package api

import (
	"context"
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/idempotency"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

type following struct {
	Following bool `json:"following"`
	Muted     bool `json:"muted"`
}

func (s *Server) deskRoutes() {
	requests := s.Requests
	add(s, onRequest(http.MethodPost, "/claim", "Assign an unassigned request to the caller", "expand"),
		withRequest(s, func(c *call, who request.Identity, target request.Target, _ none) (*models.Request, error) {
			return requests.Claim(c.ctx, who, target)
		}))
	add(s, onRequest(http.MethodDelete, "/claim", "Take the caller off the assignees", "expand"),
		withRequest(s, func(c *call, who request.Identity, target request.Target, _ none) (*models.Request, error) {
			return requests.Unclaim(c.ctx, who, target)
		}))
	add(s, onRequest(http.MethodGet, "/assignable", "List the users whom the caller may assign a request to"),
		asCaller(func(c *call, who request.Identity, _ none) (List[notify.Object], error) {
			users, err := requests.Assignable(c.ctx, who, c.param("id"))
			return whole(c, users), err
		}))
	report := onRequest(http.MethodPut, "/checks/{name}", "Report a status check, as the host", "expand")
	report.Strict = true
	add(s, report, withRequest(s, func(c *call, who request.Identity, target request.Target, in request.CheckReport) (*models.Request, error) {
		return requests.ReportCheck(c.ctx, who, target, c.param("name"), in)
	}))

	const path = "/api/communities/{id}/desk"
	add(s, Route{Method: http.MethodGet, Path: path, Summary: "Read a community's labels, saved replies and approval rules", Scope: auth.ScopeRequests},
		asCaller(func(c *call, who request.Identity, _ none) (models.Desk, error) {
			return requests.Desk(c.ctx, who, c.param("id"))
		}))
	add(s, Route{Method: http.MethodPut, Path: path, Summary: "Replace the given parts of a community's desk", Scope: auth.ScopeRequests, Strict: true},
		asCaller(func(c *call, who request.Identity, patch request.DeskPatch) (models.Desk, error) {
			return requests.SetDesk(c.ctx, who, c.param("id"), patch)
		}))
	add(s, Route{Method: http.MethodPost, Path: "/api/requests/bulk", Summary: "Change up to 100 requests, each by itself", Scope: auth.ScopeRequests, Strict: true},
		asCaller(s.bulk))
	s.followRoutes()
}

// asCaller gives an operation the caller's identity.
func asCaller[In, Out any](operation func(*call, request.Identity, In) (Out, error)) func(*call, In) (Out, error) {
	return func(c *call, in In) (out Out, err error) {
		who, err := c.who()
		if err != nil {
			return out, err
		}
		return operation(c, who, in)
	}
}

func (s *Server) followRoutes() {
	add(s, onRequest(http.MethodGet, "/follow", "Read whether the caller follows a request, or has muted it"),
		asCaller(func(c *call, who request.Identity, _ none) (state following, err error) {
			if state.Following, err = s.Requests.Follows(c.ctx, who, c.param("id")); err == nil {
				state.Muted, err = s.Notifications.Muted(c.ctx, who.Ref, c.param("id"))
			}
			return state, err
		}))
	add(s, onRequest(http.MethodPut, "/follow", "Follow a request, and unmute it"), silently(func(c *call, who request.Identity, _ int) error {
		if err := s.Requests.Follow(c.ctx, who, c.param("id"), true); err != nil {
			return err
		}
		return s.Notifications.Mute(c.ctx, who.Ref, c.param("id"), false)
	}))
	add(s, onRequest(http.MethodDelete, "/follow", "Stop following a request"), silently(func(c *call, who request.Identity, _ int) error {
		return s.Requests.Follow(c.ctx, who, c.param("id"), false)
	}))
}

type bulkBody struct {
	IDs          []string                     `json:"ids"`
	Action       string                       `json:"action,omitempty"`
	Claim        bool                         `json:"claim,omitempty"`
	Assignees    input.Optional[[]notify.Ref] `json:"assignees,omitzero"`
	Labels       input.Optional[[]string]     `json:"labels,omitzero"`
	AddLabels    []string                     `json:"add_labels,omitempty"`
	RemoveLabels []string                     `json:"remove_labels,omitempty"`
	// Comment is a comment's content.
	Comment string `json:"comment,omitempty"`
}

type bulkResults struct {
	Results []bulkResult `json:"results"`
}

type bulkResult struct {
	ID      string `json:"id"`
	Status  int    `json:"status"`
	Message string `json:"message,omitempty"`
}

func (s *Server) bulk(c *call, who request.Identity, in bulkBody) (out bulkResults, err error) {
	b := request.Bulk{
		IDs: in.IDs, Action: in.Action, Claim: in.Claim, Assignees: in.Assignees,
		Labels: in.Labels, AddLabels: in.AddLabels, RemoveLabels: in.RemoveLabels,
	}
	if in.Comment != "" {
		b.Comment = &request.Comment{Content: in.Comment}
	}
	// The key holds for each request by itself, so a repeat does what was refused or cut off, and no more.
	if key := c.Request().Header.Get("Idempotency-Key"); key != "" {
		in.IDs = nil
		b.Once = func(ctx context.Context, id string, work func(context.Context) error) error {
			this := idempotency.Call{Caller: c.caller, Key: secret.Hash(key, id), Path: c.Request().URL.Path, Body: []byte(input.Encode(in))}
			_, err := s.Idempotency().Once(ctx, this, func(ctx context.Context) (*reply, error) { return &reply{Status: http.StatusOK}, work(ctx) })
			return err
		}
	}
	results, err := s.Requests.ChangeAll(c.ctx, who, b)
	for _, result := range results {
		shown := bulkResult{ID: result.ID, Status: http.StatusOK}
		if result.Err != nil {
			refusal := Refusal(c, result.Err)
			shown.Status, shown.Message = refusal.Status, refusal.Message
		}
		out.Results = append(out.Results, shown)
	}
	return out, err
}
