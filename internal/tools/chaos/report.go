package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

type report struct {
	options
	caused                       map[string]effect
	storm, settling, longestWait time.Duration
	tallies                      map[string]tally
	problems                     []string
	// logs is the folder in which a run with problems leaves Docket's logs.
	logs string
}

func (r report) String() string {
	const shown = 30
	var b strings.Builder
	fmt.Fprintf(&b, "\nOn %s, seed %d: %d operations and %d faults in %s, then %s to settle.\n",
		r.database, r.seed, r.operations, r.faults, r.storm.Round(time.Second), r.settling.Round(time.Second))
	fmt.Fprintf(&b, "\n%-16s %9s %9s\n", "fault", "times", "struck")
	for _, name := range slices.Sorted(maps.Keys(r.caused)) {
		fmt.Fprintf(&b, "%-16s %9d %9d\n", name, r.caused[name].times, r.caused[name].struck)
	}
	fmt.Fprintf(&b, "\n%-16s %9s %9s %9s\n", "what", "promised", "lost", "repeated")
	for _, channel := range slices.Sorted(maps.Keys(r.tallies)) {
		t := r.tallies[channel]
		fmt.Fprintf(&b, "%-16s %9d %9d %9d\n", channel, t.promised, t.lost, t.repeats)
	}
	if r.longestWait > 0 {
		fmt.Fprintf(&b, "\nThe longest wait on a dropped connection: %s\n", r.longestWait.Round(time.Second))
	}
	fmt.Fprintf(&b, "\nProblems: %d\n", len(r.problems))
	// Each kind of problem gets its turn, so that many of one do not hide another.
	seen := map[string]int{}
	for _, problem := range r.problems {
		kind := problem[:min(len(problem), 20)]
		if seen[kind]++; seen[kind] <= 5 && len(seen) <= shown {
			fmt.Fprintln(&b, " ", problem)
		}
	}
	if r.logs != "" {
		fmt.Fprintf(&b, "Docket's logs are in %s\n", r.logs)
	}
	return b.String()
}
