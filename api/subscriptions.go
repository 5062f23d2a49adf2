package api

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/models"
)

const problemJSON = "application/problem+json"

// Problem is an error in DSS's format.
type Problem struct {
	Status int    `json:"status"`
	Code   string `json:"code"`
	Title  string `json:"title"`
	// Stacktrace is always empty. DSS's clients expect the key.
	Stacktrace string `json:"stacktrace"`
}

func problemOf(e *fault.Error) (string, any) {
	code := map[int]string{
		http.StatusBadRequest: "illegal_arguments", http.StatusUnprocessableEntity: "illegal_arguments",
		http.StatusUnauthorized: "Unauthorized", http.StatusForbidden: "Forbidden",
	}[e.Status]
	code = cmp.Or(e.Code, code, strings.ReplaceAll(strings.ToLower(http.StatusText(e.Status)), " ", "_"))
	return problemJSON, Problem{Status: e.Status, Code: code, Title: e.Message}
}

type (
	subscriptionList struct {
		Subscriptions []subscription.View `json:"subscriptions"`
	}
	subscriptionWithStats struct {
		subscription.View
		Stats subscription.Stats `json:"stats"`
	}
	deleted struct {
		TimeDeleted string `json:"timeDeleted"`
	}
	replayFrom struct {
		Since string `json:"since"`
	}
)

// dss adds a route under /v1/subscriptions, of which each needs a replica.
func dss[In, Out any](s *Server, r Route, handle func(*call, subscription.Address, In) (Out, error)) {
	r.Path, r.Scope, r.Refusal, r.Strict = dssBase+"/subscriptions"+r.Path, auth.ScopeSubscriptions, problemOf, true
	r.Query = append([]string{"replica"}, r.Query...)
	add(s, r, func(c *call, in In) (out Out, err error) {
		if err := bundle.CheckReplica(c.text("replica")); err != nil {
			return out, err
		}
		if kind := c.text("subscription_type"); kind != "" && kind != "jmespath" {
			return out, fault.InvalidField("subscription_type", "Docket has only jmespath subscriptions.")
		}
		return handle(c, subscription.Address{Caller: c.caller, Replica: c.text("replica"), ID: strings.ToLower(c.param("uuid"))}, in)
	})
}

func (s *Server) subscriptionRoutes() {
	type at = subscription.Address
	subs, kind := s.Subscriptions, []string{"subscription_type"}
	dss(s, Route{Method: http.MethodPut, Summary: "Subscribe", Status: http.StatusCreated, Idempotent: true, callbacks: webhookCalls},
		func(c *call, at at, in subscription.New) (subscription.View, error) {
			return subs.Create(c.ctx, c.caller, at.Replica, in)
		})
	dss(s, Route{Method: http.MethodGet, Summary: "List the caller's subscriptions", Query: kind}, func(c *call, at at, _ none) (subscriptionList, error) {
		views, err := subs.List(c.ctx, c.caller, at.Replica)
		return subscriptionList{views}, err
	})
	dss(s, Route{Method: http.MethodGet, Path: "/{uuid}", Summary: "Read a subscription, with its statistics", Query: kind},
		func(c *call, at at, _ none) (out subscriptionWithStats, err error) {
			if out.View, err = subs.Get(c.ctx, at); err == nil {
				out.Stats, err = subs.Stats(c.ctx, at)
			}
			return out, err
		})
	dss(s, Route{Method: http.MethodDelete, Path: "/{uuid}", Summary: "Delete a subscription", Query: kind}, func(c *call, at at, _ none) (deleted, error) {
		return deleted{bundle.FormatVersion(s.Now())}, subs.Delete(c.ctx, at)
	})
	dss(s, Route{Method: http.MethodPatch, Path: "/{uuid}", Summary: "Change the given fields of a subscription"},
		func(c *call, at at, patch subscription.Patch) (subscription.View, error) {
			return subs.Edit(c.ctx, at, patch)
		})
	for _, step := range []struct{ path, summary, paused string }{
		{"/{uuid}/pause", "Hold a subscription's deliveries", "true"}, {"/{uuid}/resume", "Resume a paused or disabled subscription", "false"},
	} {
		dss(s, Route{Method: http.MethodPost, Path: step.path, Summary: step.summary}, func(c *call, at at, _ none) (subscription.View, error) {
			return subs.Edit(c.ctx, at, subscription.Patch{"paused": []byte(step.paused)})
		})
	}
	dss(s, Route{Method: http.MethodPost, Path: "/{uuid}/rotate-secret", Summary: "Replace the secret, with a day's overlap", OptionalBody: true},
		func(c *call, at at, in subscription.Rotation) (subscription.View, error) {
			return subs.Rotate(c.ctx, at, in)
		})
	dss(s, Route{Method: http.MethodPost, Path: "/{uuid}/ping", Summary: "Send a test payload now"},
		func(c *call, at at, _ none) (subscription.Ping, error) { return subs.Ping(c.ctx, at) })
	dss(s, Route{Method: http.MethodGet, Path: "/{uuid}/deliveries", Summary: "List a subscription's deliveries, with their attempts", Query: []string{"status", "page", "size"}},
		func(c *call, at at, _ none) (List[delivery.View], error) {
			return listed(c, func(page models.Page) (models.List[delivery.View], error) {
				return subs.Deliveries(c.ctx, at, c.text("status"), page)
			})
		})
	dss(s, Route{Method: http.MethodPost, Path: "/{uuid}/deliveries/{id}/replay", Summary: "Send a delivery again", Status: http.StatusAccepted},
		func(c *call, at at, _ none) (accepted, error) {
			return accepted{c.param("id")}, subs.ReplayOne(c.ctx, at, c.param("id"))
		})
	dss(s, Route{Method: http.MethodPost, Path: "/{uuid}/replay", Summary: "Send all that failed or was missed since a time", Status: http.StatusAccepted},
		func(c *call, at at, in replayFrom) (retried, error) {
			since := c.since("since", in.Since)
			if c.err != nil || in.Since == "" {
				return retried{}, requiredSince(c)
			}
			n, err := subs.Replay(c.ctx, at, since)
			return retried{n}, err
		})
	dss(s, Route{Method: http.MethodPost, Path: "/dry-run", Summary: "Show a query's result on a given or recent event", Limit: bulkLimit},
		func(c *call, at at, in subscription.Trial) (subscription.Verdict, error) {
			return subs.DryRun(c.ctx, at.Replica, in)
		})
}

func requiredSince(c *call) error {
	c.mistake(fault.InvalidField("since", "Give a time, such as 2027-04-03T12:00:00Z."))
	return c.err
}
