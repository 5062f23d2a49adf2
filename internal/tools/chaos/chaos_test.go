package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/pgtest"
)

func needPostgres(t *testing.T) {
	if !pgtest.Available() {
		pgtest.URL(t) // skips or fails, and says why
	}
}

func TestNothingIsLostThroughEveryKindOfFault(t *testing.T) {
	needPostgres(t)
	r, err := run(options{seed: 1, operations: 300, faults: 12, patience: 2 * time.Minute})
	require.NoError(t, err)
	assert.Empty(t, r.problems, "%s", r)
	assert.Len(t, r.caused, len(repeatable)+2)
	assert.Len(t, r.tallies, 5, "every channel was used")
}

func TestWithoutTheSweepTheCheckerFindsALoss(t *testing.T) {
	needPostgres(t)
	r, err := run(options{seed: 1, operations: 1, faults: 1, noSweep: true, patience: 8 * time.Second})
	require.NoError(t, err)
	assert.Contains(t, r.problems, "never delivered: event chaos-0-op")
}

func TestTheLedgerNoticesEachBreach(t *testing.T) {
	l, m := newLedger(), message{"event", "a"}
	l.promise(m)
	l.arrive(m, "1")
	l.arrive(m, "1")
	assert.Empty(t, l.unkept())
	assert.Equal(t, tally{1, 1, 1}, l.tallies()["event"])
	l.arrive(m, "2")
	assert.Len(t, l.unkept(), 1)

	l.opened("late", overdue)
	assert.Len(t, l.judge("late", "submitted", nil), 1)
	assert.Len(t, l.judge("r", "submitted", nil), 1)
	assert.Empty(t, l.judge("r", "accepted", []string{"", "accepted"}))
	assert.Len(t, l.judge("r", "accepted", []string{"declined", "accepted"}), 1)
	l.acted("r", "cancel")
	assert.Len(t, l.judge("r", "accepted", []string{"accepted"}), 1)
	l.arrive(message{"effect", "r decline"}, "3")
	assert.Len(t, l.judge("r", "accepted", []string{"accepted"}), 2)
}
