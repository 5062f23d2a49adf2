package main

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
)

// mostArrivals bounds the repeats of one message. Only a fault that strikes amid its send may repeat it.
const mostArrivals = 5

// message names something that a receiver should get once.
type message struct{ channel, about string }

// arrivals is how often a message came, and under which ids.
type arrivals struct {
	n   int
	ids []string
}

// expectation is something that Docket must have stored.
type expectation struct {
	channel string
	check   func() error
	met     bool
}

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
	// unavailable counts the calls that were told to try again.
	unavailable atomic.Int64

	mu sync.Mutex
	// missing is the part of promised that has not arrived.
	promised, missing map[message]bool
	arrived           map[message]arrivals
	expected          []*expectation
	fates             map[string]fate
	// actions holds those that were answered with a 2xx.
	actions map[string][]string
	// failing holds the notifications whose mail is meant to fail.
	failing map[string]bool
	// wrongs is what went wrong on the way.
	wrongs []string
}

func newLedger() *ledger {
	return &ledger{
		promised: map[message]bool{}, missing: map[message]bool{}, arrived: map[message]arrivals{},
		fates: map[string]fate{}, actions: map[string][]string{}, failing: map[string]bool{},
	}
}

func (l *ledger) with(do func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	do()
}

func (l *ledger) promise(m message) {
	l.with(func() {
		if l.promised[m] = true; l.arrived[m].n == 0 {
			l.missing[m] = true
		}
	})
}

func (l *ledger) arrive(m message, id string) {
	l.with(func() {
		a := l.arrived[m]
		if a.n++; !slices.Contains(a.ids, id) {
			a.ids = append(a.ids, id)
		}
		l.arrived[m] = a
		delete(l.missing, m)
	})
}

func (l *ledger) expect(channel string, check func() error) {
	l.with(func() { l.expected = append(l.expected, &expectation{channel: channel, check: check}) })
}

// breach notes an error as a problem. It ignores nil.
func (l *ledger) breach(err error) {
	if err != nil {
		l.with(func() { l.wrongs = append(l.wrongs, err.Error()) })
	}
}

func (l *ledger) opened(id string, f fate) { l.with(func() { l.fates[id] = f }) }
func (l *ledger) meantToFail(id string)    { l.with(func() { l.failing[id] = true }) }
func (l *ledger) acted(id, action string) {
	l.with(func() { l.actions[id] = append(l.actions[id], action) })
}

func (l *ledger) requests() (fates map[string]fate) {
	l.with(func() { fates = maps.Clone(l.fates) })
	return fates
}

func (l *ledger) mayFail(id string) (may bool) {
	l.with(func() { may = l.failing[id] })
	return may
}

func (l *ledger) awaited() (n int) {
	l.with(func() { n = len(l.missing) })
	return n
}

func (l *ledger) breached() (n int) {
	l.with(func() { n = len(l.wrongs) })
	return n
}

// undelivered lists what was promised and has not arrived.
func (l *ledger) undelivered() (problems []string) {
	l.with(func() {
		for m := range l.missing {
			problems = append(problems, "never delivered: "+m.channel+" "+m.about)
		}
	})
	return problems
}

// unmet checks the expectations: all, or only those that were not met last time.
func (l *ledger) unmet(all bool) []string {
	var expected []*expectation
	l.with(func() { expected = slices.Clone(l.expected) })
	return checkEach(expected, func(e *expectation) []string {
		if e.met && !all {
			return nil
		}
		err := e.check()
		if e.met = err == nil; e.met {
			return nil
		}
		return []string{e.channel + ": " + err.Error()}
	})
}

// breaches lists what went wrong on the way, and the messages that came too often or under several ids.
func (l *ledger) breaches() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	problems := slices.Clone(l.wrongs)
	for m := range l.promised {
		switch a := l.arrived[m]; {
		case len(a.ids) > 1 || slices.Contains(a.ids, ""):
			problems = append(problems, fmt.Sprintf("not under one id: %s %s came as %q", m.channel, m.about, a.ids))
		case a.n > mostArrivals:
			problems = append(problems, fmt.Sprintf("repeated too often: %s %s came %d times", m.channel, m.about, a.n))
		}
	}
	return problems
}

var outcomes = map[string]string{"accepted": "accept", "declined": "decline", "cancelled": "cancel", "expired": "expire"}

// judge checks a request's outcome against its timeline's, its callers' and the host's. It notes what that outcome promises.
func (l *ledger) judge(id, typ, status string, logged []string) (problems []string) {
	wrong := func(format string, args ...any) {
		problems = append(problems, fmt.Sprintf("request %s is %s, but ", id, status)+fmt.Sprintf(format, args...))
	}
	action, hooked := outcomes[status], false
	l.with(func() {
		switch f := l.fates[id]; {
		case f == overdue && action != "expire":
			wrong("is overdue")
		case action == "":
			wrong("should have an outcome")
		case !slices.Equal(slices.DeleteFunc(logged, func(event string) bool { return outcomes[event] == "" }), []string{status}):
			wrong("its timeline does not say so exactly once")
		case slices.ContainsFunc(l.actions[id], func(a string) bool { return a != action }):
			wrong("callers were granted %q", l.actions[id])
		default:
			hooked = f != offered
		}
		for _, other := range outcomes {
			if other != action && l.arrived[message{"effect", id + " " + other}].n > 0 {
				wrong("the host was told to %s", other)
			}
		}
	})
	if hooked {
		l.promise(message{"effect", id + " " + action})
		if action == "accept" || action == "decline" {
			l.promise(mail(author, typ+"."+action, id))
		}
	}
	return problems
}

type tally struct{ promised, lost, repeats int }

// tallies counts by channel. An expectation that was never checked counts as lost.
func (l *ledger) tallies() map[string]tally {
	l.mu.Lock()
	defer l.mu.Unlock()
	tallies := map[string]tally{}
	count := func(channel string, n int) {
		t := tallies[channel]
		tallies[channel] = tally{t.promised + 1, t.lost + 1 - min(n, 1), t.repeats + max(n-1, 0)}
	}
	for m := range l.promised {
		count(m.channel, l.arrived[m].n)
	}
	for _, e := range l.expected {
		count(e.channel, map[bool]int{true: 1}[e.met])
	}
	return tallies
}
