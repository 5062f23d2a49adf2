package main

import (
	"errors"
	"maps"
	"math/rand/v2"
	netmail "net/mail"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

func needPostgres(t *testing.T) {
	if !pgtest.Available() {
		pgtest.URL(t) // skips or fails, and says why
	}
}

// The other kinds need root, or wait for a timeout or the watchdog. `make chaos` has them.
var quickKinds = []string{
	"kill-api", "kill-worker", "kill-temporal", "crash-postgres", "reset-postgres", "stall-postgres", "lose-commit",
	"reset-temporal", "reset-receivers", "smtp-down", "smtp-throttle", "receivers-fail", "poison", wipeTemporal, strandEvent,
}

func TestNothingIsLostThroughTheQuickFaults(t *testing.T) {
	needPostgres(t)
	r := run(options{seed: 1, database: postgres, operations: 300, faults: len(quickKinds), kinds: quickKinds, patience: 3 * time.Minute})
	assert.Empty(t, r.problems, "%s", r)
	assert.ElementsMatch(t, quickKinds, slices.Collect(maps.Keys(r.caused)))
	assert.Equal(t, []string{"approval", "bounce", "bulk", "changes", "chat", "claim", "digest", "effect", "event", "file", "import", "mail", "offer", "poison", "reply", "review"},
		slices.Sorted(maps.Keys(r.tallies)))
}

func TestWithoutTheSweepTheCheckerFindsALoss(t *testing.T) {
	needPostgres(t)
	r := run(options{seed: 1, database: postgres, operations: 1, faults: 1, kinds: []string{strandEvent}, noSweep: true, patience: 5 * time.Second})
	// The watchdog's first round may still come upon the event. Its outbox row stays all the same.
	assert.Regexp(t, `never delivered|[1-9]\d* in the outbox`, r.String())
}

func TestTheLedgerNoticesEachBreach(t *testing.T) {
	l, m := newLedger(), message{"event", "a"}
	l.promise(m)
	assert.Len(t, l.undelivered(), 1)
	assert.Equal(t, tally{promised: 1, lost: 1}, l.tallies()["event"])
	for range mostArrivals {
		l.arrive(m, "1")
	}
	assert.Empty(t, append(l.undelivered(), l.breaches()...))
	assert.Equal(t, tally{promised: 1, repeats: mostArrivals - 1}, l.tallies()["event"])
	l.arrive(m, "1")
	assert.Contains(t, l.breaches()[0], "too often")
	l.arrive(m, "2")
	assert.Contains(t, l.breaches()[0], "not under one id")

	var stored error
	l.expect("file", func() error { return stored })
	assert.Empty(t, l.unmet(false))
	stored = errors.New("damaged")
	assert.Equal(t, []string{"file: damaged"}, l.unmet(true))
	assert.Equal(t, tally{promised: 1, lost: 1}, l.tallies()["file"])

	l.opened("late", overdue)
	assert.Len(t, l.judge("late", submission, "submitted", nil), 1)
	assert.Len(t, l.judge("r", submission, "submitted", nil), 1)
	assert.Empty(t, l.judge("r", submission, "accepted", []string{"", "accepted"}))
	assert.Len(t, l.undelivered(), 2, "the effect and the mail")
	assert.Len(t, l.judge("r", submission, "accepted", []string{"declined", "accepted"}), 1)
	l.acted("r", "cancel")
	assert.Len(t, l.judge("r", submission, "accepted", []string{"accepted"}), 1)
	l.arrive(message{"effect", "r decline"}, "3")
	assert.Len(t, l.judge("r", submission, "accepted", []string{"accepted"}), 2)
}

func TestANoteInAMailToTheAuthorIsABreach(t *testing.T) {
	r := &receivers{ledger: newLedger()}
	r.takeMail(smtptest.Message{To: []string{address(colleague)}, Header: netmail.Header{}, Plain: secret})
	assert.Empty(t, r.ledger.breaches())
	r.takeMail(smtptest.Message{To: []string{address(author)}, Header: netmail.Header{}, HTML: secret})
	assert.Len(t, r.ledger.breaches(), 1)
}

func TestTheRunsShareTheWorkAndHoldEveryKind(t *testing.T) {
	runs, err := options{operations: 10_000, faults: 50, mounts: true}.split()
	require.NoError(t, err)
	assert.Equal(t, []int{9000, 45, 1000, 5}, []int{runs[0].operations, runs[0].faults, runs[1].operations, runs[1].faults})
	for _, o := range runs {
		drawn := map[string]bool{}
		for _, f := range drawFaults(rand.New(rand.NewPCG(1, 0)), o.possible(), o.faults) {
			drawn[f.name] = true
		}
		assert.Len(t, drawn, len(o.possible()))
	}
	for _, o := range []options{{kinds: []string{"kil-api"}}, {kinds: []string{"poison", "full-disk"}}, {database: sqlite, kinds: []string{"kill-api"}}, {database: "mysql"}} {
		o.operations = 100
		_, err := o.split()
		assert.Error(t, err, "%+v", o)
	}
}
