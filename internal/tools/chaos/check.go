package main

import (
	"context"
	"fmt"
	"log"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/worker"
)

// settle waits for each check to pass, for as long as it makes progress, and returns what is left.
func (w *world) settle(patience time.Duration) []string {
	if problems := await("deliveries", patience, w.ledger.unkept); len(problems) > 0 {
		return problems
	}
	for id, f := range w.ledger.requests() {
		if f == standing || f == offered {
			if err := w.act(id, "cancel"); err != nil {
				return []string{err.Error()}
			}
		}
	}
	temporal, err := worker.Dial(config.Temporal{Address: w.Engine.Env["TEMPORAL_LISTEN"], Namespace: "default"}, nil)
	if err != nil {
		return []string{err.Error()}
	}
	defer temporal.Close()
	// Requests that are left to expire end meanwhile, and then each outcome is known.
	problems := await("workflows", patience, func() []string { return append(w.backlog(), strays(temporal)...) })
	problems = append(problems, w.judgeRequests()...)
	return append(problems, await("outcomes", patience, w.ledger.unkept)...)
}

func await(what string, patience time.Duration, check func() []string) []string {
	var before []string
	for progress, told := time.Now(), time.Now(); ; time.Sleep(time.Second) {
		problems := slices.Sorted(slices.Values(check()))
		if !slices.Equal(problems, before) {
			before, progress = problems, time.Now()
		}
		if len(problems) == 0 || time.Since(progress) > patience {
			return problems
		}
		if time.Since(told) > 10*time.Second {
			told = time.Now()
			log.Printf("waiting for %s: %d, such as %s", what, len(problems), problems[0])
		}
	}
}

func (w *world) judgeRequests() (problems []string) {
	fates := w.ledger.requests()
	for id := range fates {
		request, err := w.call("", http.MethodGet, "/api/requests/"+id, nil)
		if err != nil {
			return append(problems, err.Error())
		}
		var logged []string
		for page, more := 1, true; more; page++ {
			timeline, err := w.call("", http.MethodGet, fmt.Sprintf("/api/requests/%s/timeline?size=500&page=%d", id, page), nil)
			if err != nil {
				return append(problems, err.Error())
			}
			logged, more = append(logged, timeline.Each("hits.hits", "payload.event")...), page*500 < timeline.Int("hits.total")
		}
		problems = append(problems, w.ledger.judge(id, request.Text("status"), logged)...)
	}
	if all, err := w.call("", http.MethodGet, "/api/requests?size=1", nil); err != nil || all.Int("hits.total") != len(fates) {
		problems = append(problems, fmt.Sprintf("callers made %d requests, but %d exist (%v)", len(fates), all.Int("hits.total"), err))
	}
	return problems
}

// backlog reports work that has yet to become a workflow.
func (w *world) backlog() []string {
	response, err := w.APIs[0].Metrics()
	if err != nil || response["docket_outbox_rows"] != "0" || response["docket_undelivered"] != "0" {
		return []string{fmt.Sprintf("work is left: %s in the outbox, %s undelivered (%v)", response["docket_outbox_rows"], response["docket_undelivered"], err)}
	}
	return nil
}

// strays lists what runs although every request is closed and every message sent.
func strays(temporal client.Client) (problems []string) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	running, err := temporal.ListWorkflow(ctx, &workflowservice.ListWorkflowExecutionsRequest{PageSize: 1000, Query: `ExecutionStatus = "Running"`})
	if err != nil {
		return []string{err.Error()}
	}
	for _, execution := range running.GetExecutions() {
		if id := execution.GetExecution().GetWorkflowId(); id != "retention/all" {
			problems = append(problems, "running without cause: "+id)
		}
	}
	return problems
}

type report struct {
	options
	caused          map[string]int
	storm, settling time.Duration
	tallies         map[string]tally
	problems        []string
}

func (r report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "\nSeed %d: %d operations and %d faults in %s, then %s to settle.\n\n", r.seed, r.operations, r.faults, r.storm.Round(time.Second), r.settling.Round(time.Second))
	for _, name := range slices.Sorted(maps.Keys(r.caused)) {
		fmt.Fprintf(&b, "%4d  %s\n", r.caused[name], name)
	}
	fmt.Fprintf(&b, "\n%-8s %9s %9s %9s\n", "", "promised", "delivered", "repeats")
	for _, channel := range slices.Sorted(maps.Keys(r.tallies)) {
		t := r.tallies[channel]
		fmt.Fprintf(&b, "%-8s %9d %9d %9d\n", channel, t.promised, t.delivered, t.repeats)
	}
	fmt.Fprintf(&b, "\nProblems: %d\n", len(r.problems))
	for _, problem := range r.problems[:min(len(r.problems), 20)] {
		fmt.Fprintln(&b, " ", problem)
	}
	return b.String()
}
