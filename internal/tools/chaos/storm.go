package main

import (
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"sync"
	"time"
)

const (
	clients = 32
	// mostBreaches ends a run that has plainly failed.
	mostBreaches = 200
)

// effect counts the faults of one kind, and the things that they struck.
type effect struct{ times, struck int }

// storm shares the operations out among the faults, and begins each share during its fault.
// It waits neither for a share to end nor for what a fault leaves behind, so both overlap the next.
func (w *world) storm() (map[string]effect, error) {
	random := rand.New(rand.NewPCG(w.seed, 0))
	operations, faults := drawOperations(random, w.operations), drawFaults(random, w.possible(), w.faults)
	queue := make(chan operation)
	var working sync.WaitGroup
	for range clients {
		working.Go(func() {
			for o := range queue {
				w.ledger.breach(o.run(w, o))
			}
		})
	}
	defer working.Wait()
	defer close(queue)
	if len(faults) == 0 {
		w.feed(queue, operations, 0)
	}
	caused := map[string]effect{}
	for i, f := range faults {
		from, to := i*len(operations)/len(faults), (i+1)*len(operations)/len(faults)
		log.Printf("%s: %d of %d operations begun, %d messages awaited, %d problems. Fault %d of %d: %s",
			w.database, from, len(operations), w.ledger.awaited(), w.ledger.breached(), i+1, len(faults), f.name)
		var feeding sync.WaitGroup
		feeding.Go(func() { w.feed(queue, operations[from:to], f.after+f.lasts) })
		time.Sleep(f.after)
		struck, err := f.cause(w, f)
		if err = errors.Join(err, w.alive()); err != nil {
			w.stopped.Store(true)
		}
		feeding.Wait()
		w.saveLogs()
		caused[f.name] = effect{caused[f.name].times + 1, caused[f.name].struck + struck}
		if err != nil || w.ledger.breached() > mostBreaches {
			w.stopped.Store(true)
			return caused, errors.Join(fmt.Errorf("the run ended at fault %d, %s", i+1, f.name), err)
		}
	}
	return caused, nil
}

// feed spreads operations over a time, as far as the clients keep up.
func (w *world) feed(queue chan<- operation, operations []operation, over time.Duration) {
	began := time.Now()
	for i, o := range operations {
		time.Sleep(time.Until(began.Add(over * time.Duration(i) / time.Duration(len(operations)))))
		if w.stopped.Load() || w.ledger.breached() > mostBreaches {
			return
		}
		queue <- o
	}
}

// alive reports a process that has ended although no fault killed it.
func (w *world) alive() error {
	for _, p := range w.all() {
		if err := p.Ended(); err != nil {
			return err
		}
	}
	return nil
}
