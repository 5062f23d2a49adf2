package main

import (
	"context"
	"fmt"
	"log"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"go.temporal.io/sdk/client"

	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/nettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/worker"
)

const siteConfig = `
request_types:
  community-inclusion: {approvals: 2, required_checks: [scan]}
`

// world is all that one run starts. On SQLite, one `docket up` is the engine, the API and the worker.
type world struct {
	options
	dir           string
	engine        *dockettest.Process
	apis, workers []*dockettest.Process
	postgres      *pgtest.Server
	// disk holds the database. It is nil unless a fault needs it.
	disk *disk
	// The APIs and the workers each have a relay to Postgres, and one to Temporal.
	toPostgres, toTemporal []*nettest.Relay
	receivers              *receivers
	ledger                 *ledger
	cleanups               []func()

	// What setUp made: requests to comment on, and a review service with its token.
	threads           []string
	actor, actorToken string

	// powered is held for reading while the tool, or a command, has the database's files open.
	powered sync.RWMutex
	// frozen is the worker that is frozen, if any.
	frozen atomic.Pointer[dockettest.Process]
	// background counts the long faults, and the answers to mail, that are under way.
	background pending
	// stopped makes calls give up.
	stopped atomic.Bool
}

func (w *world) onClose(cleanup func()) { w.cleanups = append(w.cleanups, cleanup) }

func (w *world) close() {
	w.stopped.Store(true)
	w.powered.Lock()
	defer w.powered.Unlock()
	for _, cleanup := range slices.Backward(w.cleanups) {
		cleanup()
	}
}

// all lists each process once.
func (w *world) all() []*dockettest.Process {
	return slices.Compact(slices.Concat([]*dockettest.Process{w.engine}, w.apis, w.workers))
}

func (w *world) start() error {
	binary, err := dockettest.Binary()
	if err != nil {
		return err
	}
	if w.dir, err = os.MkdirTemp("", "docket-chaos"); err != nil {
		return err
	}
	w.onClose(func() { _ = os.RemoveAll(w.dir) })
	if w.receivers, err = newReceivers(w.ledger); err != nil {
		return err
	}
	w.onClose(w.receivers.close)
	env := dockettest.Env{
		"SMTP_URL": "smtp://" + w.receivers.toSMTP.Addr(), "RETRY_FIRST": "2s", "RETRY_EVERY": "2s",
		"MAIL_REPLY_TO": "docket@example.org", "CONFIG": filepath.Join(w.dir, "docket.yaml"),
	}
	if w.noSweep {
		env["OUTBOX_SWEEP"], env["WATCHDOG"] = "0", "1h"
	}
	if err := os.WriteFile(env["CONFIG"], []byte(siteConfig), 0o600); err != nil {
		return err
	}
	files := ""
	if slices.ContainsFunc(w.possible(), func(k kind) bool { return k.disk }) {
		const base, each = 3 << 30, 60 << 10
		if w.disk, err = newDisk(w.dir, base+int64(w.operations)*each, w.noSync); err != nil {
			return err
		}
		w.onClose(w.disk.remove)
		files = w.disk.folder()
	}
	if w.database == postgres {
		return w.startCluster(binary, files, env)
	}
	if files == "" {
		files = w.dir
	}
	w.engine = &dockettest.Process{Binary: binary, Args: []string{"up"}, Env: dockettest.Defaults(filepath.Join(files, "data")).With(env)}
	w.apis, w.workers = []*dockettest.Process{w.engine}, []*dockettest.Process{w.engine}
	w.onClose(w.engine.Kill)
	return w.engine.Start()
}

func (w *world) startCluster(binary, files string, env dockettest.Env) (err error) {
	if w.postgres, err = pgtest.Start(pgtest.Options{Fsync: true, Parent: files}); err != nil {
		return err
	}
	w.onClose(w.postgres.Stop)
	if env["DATABASE_URL"], err = w.postgres.NewDatabase(); err != nil {
		return err
	}
	cluster := dockettest.NewCluster(binary, filepath.Join(w.dir, "data"), env)
	w.engine, w.apis, w.workers = cluster.Engine, cluster.APIs[:], cluster.Workers[:]
	for _, p := range w.all()[1:] {
		database, err := url.Parse(env["DATABASE_URL"])
		if err != nil {
			return err
		}
		if database.Host, err = w.relay(&w.toPostgres, database.Host); err != nil {
			return err
		}
		p.Env["DATABASE_URL"] = database.String()
		if p.Env["TEMPORAL_ADDRESS"], err = w.relay(&w.toTemporal, p.Env["TEMPORAL_ADDRESS"]); err != nil {
			return err
		}
	}
	w.onClose(cluster.Kill)
	return cluster.Start()
}

// relay adds a relay to a list, and returns its address.
func (w *world) relay(list *[]*nettest.Relay, target string) (string, error) {
	r, err := nettest.Start(target)
	if err != nil {
		return "", err
	}
	w.onClose(r.Close)
	*list = append(*list, r)
	return r.Addr(), nil
}

// withTemporal lends a client that no relay stands in the way of.
func (w *world) withTemporal(use func(client.Client) error) error {
	temporal, err := worker.Dial(config.Temporal{Address: w.engine.Env["TEMPORAL_LISTEN"], Namespace: "default"}, nil)
	if err != nil {
		return err
	}
	defer temporal.Close()
	return use(temporal)
}

// withStore lends the database, in the same way.
func (w *world) withStore(use func(context.Context, *models.Store) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), callPatience)
	defer cancel()
	store, err := models.Open(ctx, w.engine.Env["DATABASE_URL"], w.engine.Env["DATA"])
	if err != nil {
		return err
	}
	defer store.Close()
	return use(ctx, store)
}

// saveLogs moves what the processes have printed from memory to files.
func (w *world) saveLogs() {
	folder := filepath.Join(w.dir, "logs")
	_ = os.MkdirAll(folder, 0o700) // opening a file there reports it
	for i, p := range w.all() {
		file, err := os.OpenFile(filepath.Join(folder, fmt.Sprintf("%d-%s.log", i, p.Args[0])), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
		if err == nil {
			_, err = file.WriteString(p.TakeLog())
			_ = file.Close()
		}
		if err != nil {
			log.Printf("A log is lost: %v", err)
		}
	}
}

// keepLogs returns a folder with the logs, which outlasts the run.
func (w *world) keepLogs() string {
	if w.engine == nil {
		return ""
	}
	w.saveLogs()
	if err := os.Rename(filepath.Join(w.dir, "logs"), w.dir+"-logs"); err != nil {
		return ""
	}
	return w.dir + "-logs"
}

// pending counts goroutines. Unlike a WaitGroup, it may be added to at any time.
type pending struct{ atomic.Int64 }

func (p *pending) start(work func()) {
	p.Add(1)
	go func() {
		defer p.Add(-1)
		work()
	}()
}
