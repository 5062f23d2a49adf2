// Command bench drives the built binary on a private Postgres with fsync on, and
// prints each figure beside its baseline and target. docs/performance.md has the method.
package main

import (
	"flag"
	"fmt"
	"log"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

var (
	only     = flag.String("only", "", "scenarios to run, separated by commas; the default is all")
	rounds   = flag.Int("rounds", 3, "runs of each measurement, of which the median counts")
	against  = flag.String("against", "", "another docket binary, such as a release, to measure in the same run and compare with")
	apart    = flag.Bool("apart", false, "run Temporal as a process of its own, to see its share of processor time and memory")
	bundle   = flag.String("bundle", "", "a folder of JSON files for the filters scenario; the default is a made-up bundle")
	atOnce   = flag.Int("submissions", 500, "requests in each round of the life scenario")
	stored   = flag.Int("requests", 1_000_000, "requests stored for the views scenario")
	open     = flag.Int("open", 100_000, "open requests in the idle scenario")
	running  = flag.Int("running", 1000, "how many of the open requests are made through the API, and so have a workflow")
	imported = flag.Int("imported", 100_000, "requests in the import scenario")
	profile  = flag.String("profile", "", "a file for five seconds of Docket's CPU profile, taken when a scenario's load begins")
)

// comparison says what a scenario does with the binary that -against names.
type comparison int

const (
	// notCompared leaves it out.
	notCompared comparison = iota
	// oneByOne runs the whole scenario with that binary first, so that the two share no memory.
	oneByOne
	// inTurns keeps both running and alternates their rounds, so that they share the machine's drift.
	inTurns
)

var scenarios = []struct {
	name    string
	run     func(*rig)
	against comparison
}{
	{"life", requestLife, inTurns}, {"throughput", throughput, oneByOne}, {"fanout", fanOut, oneByOne}, {"latency", latency, oneByOne},
	{"mail", mailToMembers, oneByOne}, {"dead", deadEndpoints, notCompared}, {"filters", filters, notCompared},
	{"actions", actions, notCompared}, {"views", views, notCompared}, {"linear", linear, notCompared}, {"idle", idle, notCompared},
	{"rate", rateLimit, notCompared}, {"connections", connectionLimit, notCompared}, {"answer", slowAnswer, notCompared},
	{"chat", chatLimit, notCompared}, {"behind", behindAMailing, notCompared}, {"outage", outage, notCompared},
	{"import", moveIn, notCompared},
}

func main() {
	flag.Parse()
	log.SetFlags(0)
	var names []string
	for _, s := range scenarios {
		names = append(names, s.name)
	}
	chosen := names
	if *only != "" {
		chosen = strings.Split(*only, ",")
	}
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			log.Fatalf("there is no scenario %q; -only takes %s", name, strings.Join(names, ", "))
		}
	}
	if min(*rounds, *atOnce) < 1 {
		log.Fatal("-rounds and -submissions must be at least 1")
	}
	for _, s := range scenarios {
		if slices.Contains(chosen, s.name) {
			fmt.Printf("\n%s\n", s.name)
			runScenario(s.run, s.against)
		}
	}
}

func runScenario(run func(*rig), how comparison) {
	var other *rig
	runOwn := func() {
		withRig(must(dockettest.Binary()), func(r *rig) {
			r.other = other
			run(r)
		})
	}
	if *against == "" || how == notCompared {
		runOwn()
		return
	}
	withRig(must(filepath.Abs(*against)), func(r *rig) {
		other, r.reference = r, true
		if how == inTurns {
			runOwn()
		} else {
			run(r)
		}
	})
	if how == oneByOne {
		runOwn()
	}
}

type object = dockettest.JSON

func call(client dockettest.Client, method, path string, body any) dockettest.Value {
	response := must(client.Do(method, path, body))
	if response.Status/100 != 2 {
		log.Panicf("%s %s answered %d: %s", method, path, response.Status, response.Body)
	}
	return response.Value()
}

// report prints a figure, and whether it meets its target.
func report(met bool, format string, args ...any) {
	printLine(verdict(met), fmt.Sprintf(format, args...))
}

func note(format string, args ...any) { printLine("", fmt.Sprintf(format, args...)) }

func verdict(met bool) string { return map[bool]string{true: "met", false: "MISSED"}[met] }

func printLine(label, text string) { fmt.Printf("  %-7s%s\n", label, text) }

func median(measure func() float64) float64 {
	figures := make([]float64, *rounds)
	for i := range figures {
		figures[i] = measure()
	}
	return percentile(figures, 50)
}

func percentile(figures []float64, p int) float64 {
	return slices.Sorted(slices.Values(figures))[(len(figures)*p-1)/100]
}

func millis(d time.Duration) float64 { return d.Seconds() * 1000 }

func must[T any](value T, err error) T {
	check(err)
	return value
}

// check panics, so that deferred calls stop the servers.
func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}
