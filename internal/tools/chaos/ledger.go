package main

import (
	"fmt"
	"maps"
	"slices"
	"sync"
)

// message names something that a receiver should get once.
type message struct{ channel, about string }

// fate is how a request is meant to end.
type fate int

const (
	decided fate = iota
	overdue
	// These two stay open until everything else has arrived, and are then cancelled.
	standing
	offered
)

// ledger holds what Docket has promised, and what the receivers got.
type ledger struct {
	mu       sync.Mutex
	promised map[message]bool
	// arrived holds the id that each arrival carried.
	arrived map[message][]string
	fates   map[string]fate
	// actions holds those that were answered with a 2xx.
	actions map[string][]string
}

func newLedger() *ledger {
	return &ledger{promised: map[message]bool{}, arrived: map[message][]string{}, fates: map[string]fate{}, actions: map[string][]string{}}
}

func (l *ledger) with(do func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	do()
}

func (l *ledger) promise(m message) { l.with(func() { l.promised[m] = true }) }
func (l *ledger) arrive(m message, id string) {
	l.with(func() { l.arrived[m] = append(l.arrived[m], id) })
}
func (l *ledger) opened(id string, f fate) { l.with(func() { l.fates[id] = f }) }
func (l *ledger) acted(id, action string) {
	l.with(func() { l.actions[id] = append(l.actions[id], action) })
}

func (l *ledger) requests() (fates map[string]fate) {
	l.with(func() { fates = maps.Clone(l.fates) })
	return fates
}

// unkept lists the promises that are not kept, or not under one id.
func (l *ledger) unkept() (problems []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for m := range l.promised {
		switch ids := slices.Compact(slices.Clone(l.arrived[m])); {
		case len(ids) == 0:
			problems = append(problems, fmt.Sprintf("never delivered: %s %s", m.channel, m.about))
		case len(ids) > 1 || ids[0] == "":
			problems = append(problems, fmt.Sprintf("not under one id: %s %s came as %q", m.channel, m.about, ids))
		}
	}
	return problems
}

var outcomes = map[string]string{"accepted": "accept", "declined": "decline", "cancelled": "cancel", "expired": "expire"}

// judge checks a request's outcome against its timeline's, its callers' and the host's.
func (l *ledger) judge(id, status string, logged []string) (problems []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	wrong := func(format string, args ...any) {
		problems = append(problems, fmt.Sprintf("request %s is %s, but ", id, status)+fmt.Sprintf(format, args...))
	}
	action := outcomes[status]
	switch f := l.fates[id]; {
	case f == overdue && action != "expire":
		wrong("is overdue")
	case action == "":
		wrong("should have an outcome")
	case !slices.Equal(slices.DeleteFunc(logged, func(event string) bool { return outcomes[event] == "" }), []string{status}):
		wrong("its timeline does not say so exactly once")
	case slices.ContainsFunc(l.actions[id], func(a string) bool { return a != action }):
		wrong("callers were granted %q", l.actions[id])
	case f != offered:
		l.promised[message{"effect", id + " " + action}] = true
		if action == "accept" || action == "decline" {
			l.promised[mail("author", "community-submission."+action, id)] = true
		}
	}
	for _, other := range outcomes {
		if other != action && l.arrived[message{"effect", id + " " + other}] != nil {
			wrong("the host was told to %s", other)
		}
	}
	return problems
}

type tally struct{ promised, delivered, repeats int }

func (l *ledger) tallies() map[string]tally {
	l.mu.Lock()
	defer l.mu.Unlock()
	tallies := map[string]tally{}
	for m := range l.promised {
		t, n := tallies[m.channel], len(l.arrived[m])
		tallies[m.channel] = tally{t.promised + 1, t.delivered + min(n, 1), t.repeats + max(n-1, 0)}
	}
	return tallies
}
