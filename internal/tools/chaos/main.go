// Command chaos works Docket while it breaks everything around it, and then
// checks what the receivers got. docs/faults.md has the method.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
	"time"
)

const postgres, sqlite = "postgres", "sqlite"

type options struct {
	seed               uint64
	operations, faults int
	// database is postgres or sqlite, or "" for one run on each.
	database string
	// kinds names the faults to draw from. None means all.
	kinds []string
	// mounts says that the database may get a disk of its own.
	mounts          bool
	noSweep, noSync bool
	patience        time.Duration
}

func main() {
	var o options
	flag.Uint64Var(&o.seed, "seed", 1, "decides the operations, and the order and length of the faults")
	flag.IntVar(&o.operations, "operations", 10_000, "operations to run")
	flag.IntVar(&o.faults, "faults", 50, "faults to cause meanwhile")
	flag.StringVar(&o.database, "database", "", "postgres or sqlite; the default is a run on each")
	flag.Func("kinds", "the faults to draw from, with commas between them: "+strings.Join(kindNames(), ", "), func(list string) error {
		o.kinds = strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
		return nil
	})
	flag.BoolVar(&o.noSweep, "no-sweep", false, "turn the outbox sweep and the watchdog's later rounds off, which the checks must notice")
	flag.BoolVar(&o.noSync, "no-sync", false, "make syncing to disk do nothing, which the checks must notice after a power cut")
	flag.DurationVar(&o.patience, "patience", 2*time.Minute, "how long the checks wait without any progress")
	flag.Parse()
	log.SetFlags(log.Ltime)
	if err := enterOwnMounts(); err != nil {
		log.Printf("Faults of the disk are left out: %v", err)
	} else {
		o.mounts = true
	}
	runs, err := o.split()
	if err != nil {
		log.Fatal(err)
	}
	var reports []report
	for _, one := range runs {
		reports = append(reports, run(one))
	}
	for _, r := range reports {
		fmt.Print(r)
	}
	if slices.ContainsFunc(reports, func(r report) bool { return len(r.problems) > 0 }) {
		os.Exit(1)
	}
}

// split returns the options of each database's run. If both have one, SQLite gets a tenth.
func (o options) split() ([]options, error) {
	if o.operations < 1 || o.faults < 0 {
		return nil, errors.New("-operations must be at least 1, and -faults at least 0")
	}
	if !slices.Contains([]string{"", postgres, sqlite}, o.database) {
		return nil, errors.New("-database must be postgres or sqlite")
	}
	var runs []options
	for _, database := range []string{postgres, sqlite} {
		one := o
		if one.database = database; (o.database == "" || o.database == database) && len(one.possible()) > 0 {
			runs = append(runs, one)
		}
	}
	for _, name := range o.kinds {
		if !slices.ContainsFunc(runs, func(one options) bool {
			return slices.ContainsFunc(one.possible(), func(k kind) bool { return k.name == name })
		}) {
			return nil, fmt.Errorf("-kinds: %q is no fault that can be caused with this database and these rights; -help lists them", name)
		}
	}
	if len(runs) == 1 || o.operations < 10 {
		return runs[:1], nil
	}
	runs[1].operations, runs[1].faults = o.operations/10, (o.faults+5)/10
	runs[0].operations, runs[0].faults = o.operations-runs[1].operations, o.faults-runs[1].faults
	return runs, nil
}

// run starts Docket on one database, works it through the faults, and checks it.
func run(o options) report {
	r := report{options: o}
	w := &world{options: o, ledger: newLedger()}
	defer w.close()
	err := w.start()
	if err == nil {
		err = w.setUp()
	}
	began := time.Now()
	if err == nil {
		r.caused, err = w.storm()
	}
	if r.storm = time.Since(began); err == nil {
		r.problems = w.settle()
	} else {
		r.problems = []string{err.Error()}
	}
	r.problems = append(r.problems, w.ledger.breaches()...)
	r.settling, r.tallies, r.longestWait = time.Since(began)-r.storm, w.ledger.tallies(), w.longestWait()
	if len(r.problems) > 0 {
		r.logs = w.keepLogs()
	}
	return r
}
