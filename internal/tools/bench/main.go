// Command bench drives the built binary on a private Postgres with fsync on, and
// prints each figure beside its baseline and target. docs/performance.md has the method.
package main

import (
	"flag"
	"fmt"
	"log"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
)

var (
	only    = flag.String("only", "", "scenarios to run, separated by commas; the default is all")
	rounds  = flag.Int("rounds", 3, "runs of each rate, of which the median counts")
	bundle  = flag.String("bundle", "", "a folder of JSON files for the filters scenario; the default is a made-up bundle")
	stored  = flag.Int("requests", 1_000_000, "requests stored for the views scenario")
	profile = flag.String("profile", "", "a file for five seconds of Docket's CPU profile, taken when a scenario's load begins")
)

var scenarios = []struct {
	name string
	run  func(*rig)
}{
	{"throughput", throughput}, {"fanout", fanOut}, {"latency", latency}, {"dead", deadEndpoints}, {"filters", filters},
	{"mail", mailToMembers}, {"actions", actions}, {"views", views}, {"linear", linear},
}

func main() {
	flag.Parse()
	log.SetFlags(0)
	for _, s := range scenarios {
		if *only == "" || slices.Contains(strings.Split(*only, ","), s.name) {
			fmt.Printf("\n%s\n", s.name)
			withRig(s.run)
		}
	}
}

type object = dockettest.JSON

// rig is a fresh Postgres, Docket and sink.
type rig struct {
	postgres *pgtest.Server
	docket   *dockettest.Process
	api      dockettest.Client
	sink     *sink
}

func withRig(run func(*rig)) {
	dir := must(os.MkdirTemp("", "docket-bench"))
	defer os.RemoveAll(dir)
	r := &rig{postgres: must(pgtest.Start(pgtest.Options{Fsync: true})), sink: newSink()}
	defer r.postgres.Stop()
	defer r.sink.Close()
	env := dockettest.Defaults(dir).With(dockettest.Env{"DATABASE_URL": must(r.postgres.NewDatabase()), "TEMPORAL_UI_LISTEN": dockettest.FreeAddress(), "PROFILE": "true"})
	r.docket = &dockettest.Process{Binary: must(dockettest.Binary()), Args: []string{"up"}, Env: env}
	check(r.docket.Start())
	defer r.docket.Kill()
	r.api = dockettest.NewClient(r.docket.URL(), dockettest.AdminToken)
	run(r)
	for line := range strings.Lines(r.docket.Log()) {
		if strings.Contains(line, "level=ERROR") {
			fmt.Print("  ", line)
		}
	}
}

func call(client dockettest.Client, method, path string, body any) dockettest.Value {
	response := must(client.Do(method, path, body))
	if response.Status/100 != 2 {
		log.Panicf("%s %s answered %d: %s", method, path, response.Status, response.Body)
	}
	return response.Value()
}

// await polls a path until its JSON satisfies a condition.
func (r *rig) await(path string, condition func(dockettest.Value) bool) {
	for deadline := time.Now().Add(10 * time.Minute); !condition(call(r.api, http.MethodGet, path, nil)); time.Sleep(200 * time.Millisecond) {
		if time.Now().After(deadline) {
			log.Panicf("%s never got there", path)
		}
	}
}

func (r *rig) startProfile() {
	if file := *profile; file != "" {
		*profile = ""
		go func() {
			check(os.WriteFile(file, must(r.api.Do(http.MethodGet, "/debug/pprof/profile?seconds=5", nil)).Body, 0o600))
		}()
	}
}

// report prints a figure, and whether it meets its target.
func report(met bool, format string, args ...any) {
	fmt.Printf("  %-7s%s\n", map[bool]string{true: "met", false: "MISSED"}[met], fmt.Sprintf(format, args...))
}

func note(format string, args ...any) { fmt.Printf("         "+format+"\n", args...) }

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
