package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/docket-project/docket/internal/engine/store"
	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// A cause breaks something for a while, and mends it.
type cause func(w *world, lasts time.Duration) error

type fault struct {
	name         string
	cause        cause
	after, lasts time.Duration
}

var repeatable = []struct {
	name  string
	cause cause
}{
	{"kill API 1", kill(1)}, {"kill API 2", kill(2)}, {"kill worker 1", kill(3)}, {"kill worker 2", kill(4)}, {"kill Temporal", kill(0)},
	{"crash Postgres", func(w *world, _ time.Duration) error { return w.postgres.Restart() }},
	{"SMTP down", during(func(r *receivers, on bool) { map[bool]func(){true: r.smtp.Down, false: r.smtp.Up}[on]() })},
	{"SMTP hangs", during(func(r *receivers, on bool) { r.smtp.Hang(on) })},
	{"receivers fail", during(func(r *receivers, on bool) { r.failing.Store(on) })},
	{"receivers hang", during(func(r *receivers, on bool) { r.hanging.Store(on) })},
}

// drawFaults deals from shuffled decks, so that twelve faults hold every kind.
// The wipe comes in the middle. The stranding comes last, where no later fault can mend it.
func drawFaults(random *rand.Rand, n int) []fault {
	faults := make([]fault, n)
	var deck []int
	for i := range faults {
		f := &faults[i]
		f.after, f.lasts = time.Duration(200+random.IntN(800))*time.Millisecond, time.Duration(500+random.IntN(2000))*time.Millisecond
		switch i {
		case n - 1:
			f.name, f.cause = "kill Temporal, then both APIs", strand
		case (n - 1) / 2:
			f.name, f.cause = "wipe Temporal", wipe
		default:
			if len(deck) == 0 {
				deck = random.Perm(len(repeatable))
			}
			f.name, f.cause, deck = repeatable[deck[0]].name, repeatable[deck[0]].cause, deck[1:]
		}
	}
	return faults
}

func kill(index int) cause {
	return func(w *world, lasts time.Duration) error {
		p := w.All()[index]
		p.Kill()
		time.Sleep(lasts)
		return p.Start()
	}
}

func during(set func(r *receivers, on bool)) cause {
	return func(w *world, lasts time.Duration) error {
		set(w.receivers, true)
		time.Sleep(lasts)
		set(w.receivers, false)
		return nil
	}
}

// strand commits an event that its API cannot pass on before it dies. Only a sweep finds it.
func strand(w *world, lasts time.Duration) error {
	w.Engine.Kill()
	time.Sleep(lasts)
	if err := w.publish(operation{number: 0}); err != nil {
		return err
	}
	w.APIs[0].Kill()
	w.APIs[1].Kill()
	var err error
	for _, p := range []*dockettest.Process{w.Engine, w.APIs[0], w.APIs[1]} {
		err = errors.Join(err, p.Start())
	}
	return err
}

func wipe(w *world, lasts time.Duration) error {
	w.Engine.Kill()
	ctx, url := context.Background(), w.Engine.Env["DATABASE_URL"]
	temporal, err := store.ParsePostgres(url)
	if err != nil {
		return err
	}
	db, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer db.Close(ctx)
	for _, name := range []string{temporal.Main, temporal.Visibility} {
		if _, err := db.Exec(ctx, "DROP DATABASE "+pgx.Identifier{name}.Sanitize()+" WITH (FORCE)"); err != nil {
			return err
		}
	}
	time.Sleep(lasts)
	return w.Engine.Start()
}
