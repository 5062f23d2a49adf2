package main

import (
	"math/rand/v2"
	"slices"
	"time"
)

// A cause breaks something for a while and mends it. It counts the things that it struck.
type cause func(w *world, f fault) (struck int, err error)

// kind is one way to break things.
type kind struct {
	name string
	// on is the database whose runs have it, or "" for both.
	on    string
	cause cause
	// disk says that the database needs a disk of its own.
	disk bool
}

const wipeTemporal, strandEvent = "wipe-temporal", "strand"

var kinds = []kind{
	{name: "kill-api", on: postgres, cause: killAPI},
	{name: "kill-worker", cause: killWorker},
	{name: "kill-temporal", on: postgres, cause: killTemporal},
	{name: "crash-postgres", on: postgres, cause: crashPostgres},
	{name: "freeze-worker", on: postgres, cause: freezeWorker},
	{name: wipeTemporal, on: postgres, cause: wipe},
	{name: strandEvent, on: postgres, cause: strand},

	{name: "reset-postgres", on: postgres, cause: reset(postgresRelays)},
	{name: "stall-postgres", on: postgres, cause: stall(postgresRelays)},
	{name: "drop-postgres", on: postgres, cause: drop(postgresRelays)},
	{name: "lose-commit", on: postgres, cause: loseCommits},
	{name: "reset-temporal", on: postgres, cause: reset(temporalRelays)},
	{name: "stall-temporal", on: postgres, cause: stall(temporalRelays)},
	{name: "drop-temporal", on: postgres, cause: drop(temporalRelays)},
	{name: "reset-receivers", on: postgres, cause: reset(receiverRelays)},
	{name: "stall-receivers", on: postgres, cause: stall(receiverRelays)},
	{name: "drop-receivers", on: postgres, cause: dropReceivers},

	{name: "smtp-down", on: postgres, cause: smtpDown},
	{name: "smtp-hang", on: postgres, cause: smtpHang},
	{name: "smtp-throttle", on: postgres, cause: smtpThrottle},
	{name: "receivers-fail", on: postgres, cause: receiversFail},
	{name: "receivers-hang", on: postgres, cause: receiversHang},

	{name: "full-disk", cause: fillDisk, disk: true},
	{name: "power-cut", cause: cutPower, disk: true},
	{name: "terminate", cause: terminate},
	{name: "poison", cause: poison},
}

func kindNames() (names []string) {
	for _, k := range kinds {
		names = append(names, k.name)
	}
	return names
}

// possible lists the kinds that a run draws from.
func (o options) possible() []kind {
	return slices.DeleteFunc(slices.Clone(kinds), func(k kind) bool {
		return k.on != "" && k.on != o.database || k.disk && !o.mounts || len(o.kinds) > 0 && !slices.Contains(o.kinds, k.name)
	})
}

// fault is one occurrence of a kind.
type fault struct {
	kind
	// turn counts the earlier ones of its kind, so that they take their targets and forms in turn.
	turn         int
	after, lasts time.Duration
}

// drawFaults deals from shuffled decks, so that as many faults as there are kinds hold each.
// The wipe comes once, in the middle. The stranding comes last, where no later fault can mend it.
func drawFaults(random *rand.Rand, from []kind, n int) []fault {
	placed := map[int]kind{}
	repeatable := slices.DeleteFunc(slices.Clone(from), func(k kind) bool {
		at, once := map[string]int{wipeTemporal: (n - 1) / 2, strandEvent: n - 1}[k.name]
		if once {
			placed[at] = k
		}
		return once
	})
	if len(repeatable) == 0 {
		repeatable = from
	}
	faults, turns := make([]fault, n), map[string]int{}
	var deck []int
	for i := range faults {
		k, fixed := placed[i]
		if !fixed {
			if len(deck) == 0 {
				deck = random.Perm(len(repeatable))
			}
			k, deck = repeatable[deck[0]], deck[1:]
		}
		faults[i] = fault{k, turns[k.name], time.Duration(200+random.IntN(800)) * time.Millisecond, time.Duration(500+random.IntN(2000)) * time.Millisecond}
		turns[k.name]++
	}
	return faults
}

// inTurn picks a fault's target or form.
func inTurn[T any](f fault, choices ...T) T { return choices[f.turn%len(choices)] }
