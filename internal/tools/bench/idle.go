package main

import (
	"fmt"
	"time"
)

// idle measures a start, and the first minute after it, with no requests and then with many open ones.
//
// The first -running of them are submitted through the API, so each has its mail
// sent and a waiting workflow in Temporal. The others are written straight to the
// database, with their grants and an expiry in 30 days, but with no timeline,
// notification, workflow or row in Temporal's visibility. So the scenario shows what
// Docket's own tables cost at that size, and what Temporal's cost at -running.
func idle(r *rig) {
	live := min(*running, *open)
	server := r.seedSubmitters(live)
	defer server.Close()
	r.restartAndIdle("no requests")

	r.submitAll(0, live, server)
	r.store(live+1, *open, true)
	r.awaitQuiet()
	r.restartAndIdle(fmt.Sprintf("%d open requests, %d with a workflow", *open, live))
}

func (r *rig) restartAndIdle(with string) {
	check(r.docket.Stop())
	began := time.Now()
	check(r.docket.Start())
	ready, start := time.Since(began), r.processorTime()
	time.Sleep(time.Minute)
	used := r.processorTime().since(start)
	docket, postgres := r.memory()
	note("%s: ready in %.2f s, of which %.2f s on the processor in Docket", with, ready.Seconds(), start.docket/1000)
	note("  idle: %.0f ms of processor time a minute (%s); %.0f MiB in Docket with Temporal and %.0f in Postgres", used.total(), used.shares(), docket, postgres)
}
