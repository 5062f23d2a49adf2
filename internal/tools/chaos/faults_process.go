package main

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/docket-project/docket/internal/engine/store"
	"github.com/docket-project/docket/internal/testkit/dockettest"
)

func kill(p *dockettest.Process, f fault) (int, error) {
	p.Kill()
	time.Sleep(f.lasts)
	return 1, p.Start()
}

func killAPI(w *world, f fault) (int, error)      { return kill(inTurn(f, w.apis...), f) }
func killTemporal(w *world, f fault) (int, error) { return kill(w.engine, f) }

// killWorker spares a frozen worker, whose waking is still to be seen.
func killWorker(w *world, f fault) (int, error) {
	frozen := w.frozen.Load()
	return kill(inTurn(f, slices.DeleteFunc(slices.Clone(w.workers), func(p *dockettest.Process) bool { return p == frozen })...), f)
}

func crashPostgres(w *world, _ fault) (int, error) { return 1, w.postgres.Restart() }

// freezeWorker stops a worker for longer than its leases (9 seconds) and heartbeats (10) last.
// Every other time, it is stopped amid sends whose answers it has yet to read.
func freezeWorker(w *world, f fault) (int, error) {
	for w.frozen.Load() != nil {
		time.Sleep(100 * time.Millisecond)
	}
	if inTurn(f, true, false) {
		_, resume := stallAll(receiverRelays(w))
		defer resume()
		time.Sleep(f.lasts)
	}
	p := w.workers[f.turn/2%len(w.workers)]
	w.frozen.Store(p)
	thaw := p.Freeze()
	w.background.start(func() {
		time.Sleep(15*time.Second + 10*f.lasts)
		thaw()
		w.frozen.Store(nil)
	})
	return 1, nil
}

// strand commits an event that its API cannot pass on before it dies. Only a sweep finds it.
func strand(w *world, f fault) (int, error) {
	w.engine.Kill()
	time.Sleep(f.lasts)
	err := w.publish(operation{number: w.operations + 1 + f.turn})
	for _, p := range w.apis {
		p.Kill()
	}
	for _, p := range append([]*dockettest.Process{w.engine}, w.apis...) {
		err = errors.Join(err, p.Start())
	}
	return 1, err
}

func wipe(w *world, f fault) (int, error) {
	w.engine.Kill()
	ctx, url := context.Background(), w.engine.Env["DATABASE_URL"]
	temporal, err := store.ParsePostgres(url)
	if err != nil {
		return 0, err
	}
	db, err := pgx.Connect(ctx, url)
	if err != nil {
		return 0, err
	}
	defer db.Close(ctx)
	for _, name := range []string{temporal.Main, temporal.Visibility} {
		if _, err := db.Exec(ctx, "DROP DATABASE "+pgx.Identifier{name}.Sanitize()+" WITH (FORCE)"); err != nil {
			return 0, err
		}
	}
	time.Sleep(f.lasts)
	return 1, w.engine.Start()
}

// fillDisk counts the calls that failed meanwhile. Docket must go on by itself once there is room.
func fillDisk(w *world, f fault) (int, error) {
	before, until := w.ledger.unavailable.Load(), time.Now().Add(2*time.Second+2*f.lasts)
	err := w.disk.fill(func() bool {
		time.Sleep(100 * time.Millisecond)
		return time.Now().After(until)
	})
	// Postgres gives up if it cannot write its log, and its operator starts it again.
	if err == nil && w.postgres != nil && w.postgres.Await() != nil {
		err = w.postgres.Restart()
	}
	return int(w.ledger.unavailable.Load() - before), err
}

// cutPower strikes the machine that has the database: Postgres's, or that of `docket up`.
func cutPower(w *world, _ fault) (int, error) {
	stop, start := w.engine.Kill, w.engine.Start
	if w.postgres != nil {
		stop, start = w.postgres.Crash, w.postgres.Restart
	} else {
		w.powered.Lock()
		defer w.powered.Unlock()
	}
	stop()
	if err := w.disk.cutPower(); err != nil {
		return 0, err
	}
	return 1, start()
}
