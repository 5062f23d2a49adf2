package main

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

// rig is a fresh Postgres, Docket and sink.
type rig struct {
	postgres *pgtest.Server
	docket   *dockettest.Process
	// engine is Temporal's own process, with -apart.
	engine *dockettest.Process
	api    dockettest.Client
	sink   *sink

	// reference marks the rig of the binary that -against names. Other rigs point to it.
	reference bool
	other     *rig
	// figures are those reported so far, in order.
	figures []float64
}

func withRig(binary string, run func(*rig)) {
	dir := must(os.MkdirTemp("", "docket-bench"))
	defer os.RemoveAll(dir)
	r := &rig{postgres: must(pgtest.Start(pgtest.Options{Fsync: true})), sink: newSink()}
	defer r.postgres.Stop()
	defer r.sink.Close()
	env := dockettest.Defaults(dir).With(dockettest.Env{"DATABASE_URL": must(r.postgres.NewDatabase()), "TEMPORAL_UI_LISTEN": dockettest.FreeAddress(), "PROFILE": "true"})
	if *apart {
		r.engine = &dockettest.Process{Binary: binary, Args: []string{"engine"}, Env: env}
		check(r.engine.Start())
		defer r.engine.Kill()
		env = env.With(dockettest.Env{"TEMPORAL_ADDRESS": env["TEMPORAL_LISTEN"]})
	}
	r.docket = &dockettest.Process{Binary: binary, Args: []string{"up"}, Env: env}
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

// mailTo restarts Docket with a mail server, and options for its URL.
func (r *rig) mailTo(server *smtptest.Server, options ...string) {
	check(r.docket.Stop())
	r.docket.Env["SMTP_URL"] = server.URL() + strings.Join(options, "")
	check(r.docket.Start())
}

// withDatabase connects to Docket's database or, given a suffix, to one of Temporal's.
func (r *rig) withDatabase(suffix string, use func(context.Context, *pgx.Conn)) {
	ctx, config := context.Background(), must(pgx.ParseConfig(r.docket.Env["DATABASE_URL"]))
	config.Database += suffix
	db := must(pgx.ConnectConfig(ctx, config))
	defer db.Close(ctx)
	use(ctx, db)
}

// await polls a path until its JSON satisfies a condition.
func (r *rig) await(path string, condition func(dockettest.Value) bool) {
	poll(path, 200*time.Millisecond, func() bool { return condition(call(r.api, http.MethodGet, path, nil)) })
}

func poll(what string, every time.Duration, done func() bool) {
	for deadline := time.Now().Add(10 * time.Minute); !done(); time.Sleep(every) {
		if time.Now().After(deadline) {
			log.Panicf("gave up waiting for %s", what)
		}
	}
}

func (r *rig) startProfile() {
	if file := *profile; file != "" && !r.reference {
		*profile = ""
		go func() {
			check(os.WriteFile(file, must(r.api.Do(http.MethodGet, "/debug/pprof/profile?seconds=5", nil)).Body, 0o600))
		}()
	}
}

// report prints a figure and whether it meets its target.
func (r *rig) report(figure float64, met bool, format string, args ...any) {
	r.print(verdict(met), figure, fmt.Sprintf(format, args...))
}

// note prints a figure that has no target.
func (r *rig) note(figure float64, format string, args ...any) {
	r.print("", figure, fmt.Sprintf(format, args...))
}

// print compares a figure with the one that the other rig printed in its place.
func (r *rig) print(label string, figure float64, text string) {
	if r.reference {
		label = "other"
	} else if r.other != nil {
		text += fmt.Sprintf("; %.0f%% of the other's", 100*figure/r.other.figures[len(r.figures)])
	}
	r.figures = append(r.figures, figure)
	printLine(label, text)
}

// noteCost prints the processor time for each of n things.
func (r *rig) noteCost(what string, used usage, n int) {
	r.note(used.total(), "processor time for %s: %.0f µs (%s)", what, 1000*used.total()/float64(n), used.shares())
}
