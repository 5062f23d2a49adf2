// Command chaos works two APIs and two workers while it breaks everything around
// them, and then checks what the receivers got. docs/faults.md has the method.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"sync"
	"time"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
)

type options struct {
	seed               uint64
	operations, faults int
	noSweep            bool
	patience           time.Duration
}

func main() {
	var o options
	flag.Uint64Var(&o.seed, "seed", 1, "decides the operations, and the order and length of the faults")
	flag.IntVar(&o.operations, "operations", 10_000, "operations to run")
	flag.IntVar(&o.faults, "faults", 50, "faults to cause meanwhile")
	flag.BoolVar(&o.noSweep, "no-sweep", false, "turn the outbox sweep off, which the checks must notice")
	flag.DurationVar(&o.patience, "patience", 2*time.Minute, "how long the checks wait without any progress")
	flag.Parse()
	log.SetFlags(log.Ltime)
	r, err := run(o)
	if err != nil {
		log.Fatal(err)
	}
	if fmt.Print(r); len(r.problems) > 0 {
		os.Exit(1)
	}
}

// world is all that one run starts.
type world struct {
	*dockettest.Cluster
	postgres  *pgtest.Server
	receivers *receivers
	ledger    *ledger
	// What setUp made: a request to comment on, and a review service with its token.
	thread, actor, actorToken string
}

func run(o options) (r report, err error) {
	if o.operations < 1 || o.faults < 0 {
		return r, errors.New("-operations must be at least 1, and -faults at least 0")
	}
	binary, err := dockettest.Binary()
	if err != nil {
		return r, err
	}
	dir, err := os.MkdirTemp("", "docket-chaos")
	if err != nil {
		return r, err
	}
	defer os.RemoveAll(dir)
	w := &world{ledger: newLedger()}
	if w.postgres, err = pgtest.Start(pgtest.Options{Fsync: true}); err != nil {
		return r, err
	}
	defer w.postgres.Stop()
	if w.receivers, err = newReceivers(w.ledger); err != nil {
		return r, err
	}
	defer w.receivers.close()
	env := dockettest.Env{"SMTP_URL": w.receivers.smtp.URL(), "RETRY_FIRST": "2s", "RETRY_EVERY": "2s"}
	if env["DATABASE_URL"], err = w.postgres.NewDatabase(); err != nil {
		return r, err
	}
	if o.noSweep {
		env["OUTBOX_SWEEP"] = "0"
	}
	w.Cluster = dockettest.NewCluster(binary, dir, env)
	defer w.Kill()
	if err := w.Start(); err != nil {
		return r, err
	}
	if err := w.setUp(); err != nil {
		return r, err
	}
	began := time.Now()
	r.options = o
	if r.caused, err = w.storm(o); err != nil {
		return r, err
	}
	r.storm = time.Since(began)
	r.problems = w.settle(o.patience)
	r.settling, r.tallies = time.Since(began)-r.storm, w.ledger.tallies()
	if len(r.problems) > 0 && !o.noSweep {
		w.showLogs()
	}
	return r, nil
}

// storm shares the operations out among the faults, and runs each share during its fault.
func (w *world) storm(o options) (caused map[string]int, err error) {
	random := rand.New(rand.NewPCG(o.seed, 0))
	operations, faults := drawOperations(random, o.operations), drawFaults(random, o.faults)
	if len(faults) == 0 {
		return nil, w.operate(operations, 0)
	}
	caused = map[string]int{}
	for i, f := range faults {
		log.Printf("fault %d of %d: %s for %s", i+1, len(faults), f.name, f.lasts)
		caused[f.name]++
		var failed error
		var working sync.WaitGroup
		working.Go(func() {
			failed = w.operate(operations[i*len(operations)/len(faults):(i+1)*len(operations)/len(faults)], f.after+f.lasts)
		})
		time.Sleep(f.after)
		err = f.cause(w, f.lasts)
		if working.Wait(); err != nil || failed != nil {
			w.showLogs()
			return nil, errors.Join(err, failed)
		}
	}
	return caused, nil
}

func (w *world) showLogs() {
	for _, p := range w.All() {
		text := p.Log()
		log.Printf("the end of the log of docket %s:\n%s", p.Args[0], text[max(0, len(text)-3000):])
	}
}
