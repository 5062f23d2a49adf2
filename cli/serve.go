package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/docket-project/docket/api"
	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/cloud"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/httpkit"
	"github.com/docket-project/docket/web"
	"github.com/docket-project/docket/worker"
	"github.com/docket-project/docket/workflows"
)

type (
	upCommand struct {
		Demo bool `help:"Load a sample repository at the first start, and let anyone on this machine sign in as its users."`
	}
	apiCommand    struct{}
	workerCommand struct{}
	engineCommand struct{}
)

// roles are what a process does.
type roles struct{ api, worker, all bool }

func (c upCommand) Run(s *session) error {
	s.config.Demo = c.Demo
	return s.serve(roles{api: true, worker: true, all: true})
}

func (apiCommand) Run(s *session) error    { return s.serve(roles{api: true}) }
func (workerCommand) Run(s *session) error { return s.serve(roles{worker: true}) }

func (engineCommand) Run(s *session) error {
	stop, err := s.startEngine()
	if err != nil {
		return err
	}
	defer stop()
	slog.Info("Temporal is running", "address", s.config.Temporal.Listen, "web", s.config.Temporal.UIURL)
	<-s.ctx.Done()
	return nil
}

func (s *session) startEngine() (stop func(), err error) {
	if s.Engine == nil {
		return nil, errors.New("this build has no embedded Temporal; set DOCKET_TEMPORAL_ADDRESS to an outside one")
	}
	c := s.config
	return s.Engine(s.ctx, EngineOptions{
		DataDir: c.Data, DatabaseURL: c.EngineDatabaseURL(), Listen: c.Temporal.Listen, UIListen: c.Temporal.UIListen,
		Namespace: c.Temporal.Namespace, SearchAttributes: workflows.Attributes(), Logger: slog.Default(),
		UIHosts: c.HostNames(c.Temporal.UIListen, c.Temporal.UIURL),
	})
}

// checkProduction refuses the defaults that suit only a single process.
func checkProduction(c *config.Config) (err error) {
	if c.DatabaseURL == "" {
		err = errors.New("set DOCKET_DATABASE_URL to a Postgres URL; for SQLite, run docket up")
	}
	if c.Temporal.Address == "" {
		err = errors.Join(err, errors.New("set DOCKET_TEMPORAL_ADDRESS; docket engine runs a Temporal for it"))
	}
	if c.Mail.SMTPURL == "" && !strings.EqualFold(c.Mail.Mode, "disabled") {
		err = errors.Join(err, errors.New("set DOCKET_SMTP_URL and DOCKET_MAIL_FROM, or DOCKET_MAIL_MODE=disabled to send no mail"))
	}
	return err
}

func (s *session) serve(r roles) error {
	c := s.config
	if err := checkProduction(c); err != nil && !r.all {
		return err
	}
	listener, err := net.Listen("tcp", c.Listen)
	if err != nil {
		return fmt.Errorf("cannot listen on %s; set DOCKET_LISTEN to a free address: %w", c.Listen, err)
	}
	defer listener.Close()
	return s.withApp(r.all, func(a *app.App) error {
		if err := errors.Join(a.OpenBuckets(s.ctx), a.PrepareSignIn(s.ctx), a.Upkeep.TidyAddresses(s.ctx), a.Requests.Regrant(s.ctx)); err != nil {
			return err
		}
		if a.Store.Pooled() {
			slog.Info("Postgres is behind a connection pooler, so Docket keeps nothing in its sessions")
		}
		for _, problem := range a.Notifications.Renderer.Check() {
			slog.Warn("A template is broken, and its deliveries will fail", "error", problem)
		}
		p := &process{session: s, roles: r, app: a, embedded: c.Temporal.Address == ""}
		return p.run(listener)
	})
}

// process is a running Docket. It stops from the outside in: first no new calls
// and sends, then the outbox, then Temporal.
type process struct {
	*session
	roles
	app      *app.App
	embedded bool
	temporal client.Client
}

func (p *process) run(listener net.Listener) (err error) {
	settings := p.config.Temporal
	if p.embedded {
		stop, err := p.startEngine()
		if err != nil {
			return err
		}
		defer stop()
		settings = settings.OfEngine()
	}
	if p.temporal, err = worker.Dial(settings, p.app.Metrics.Temporal()); err != nil {
		return err
	}
	defer p.temporal.Close()
	relay := worker.NewRelay(p.app.Store, p.temporal)
	defer inBackground(func(ctx context.Context) { relay.Run(ctx, time.Duration(p.config.OutboxSweep)) })()

	server, err := p.httpServer()
	if err != nil {
		return err
	}
	ctx, fail := context.WithCancelCause(p.ctx)
	defer fail(nil)
	if p.worker {
		working := make(chan struct{})
		defer inBackground(func(ctx context.Context) { fail(p.work(ctx, settings, working)) })()
		if p.embedded {
			select {
			case <-working:
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
	}
	if err := p.announce(func() { go func() { fail(server.Serve(listener)) }() }); err != nil {
		return errors.Join(err, server.Close())
	}
	<-ctx.Done()
	slog.Info("Stopping")
	if p.ctx.Err() == nil {
		err = context.Cause(ctx)
	}
	grace, cancel := context.WithTimeout(context.Background(), 20*time.Second)
	defer cancel()
	return errors.Join(err, server.Shutdown(grace))
}

// inBackground runs work until stop is called, which waits for it.
func inBackground(work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

func (p *process) httpServer() (*http.Server, error) {
	answers := worker.Readiness(p.temporal, p.config.Temporal.Namespace)
	var server *api.Server
	if p.api {
		server = api.New(p.app, answers)
		if err := web.Register(server.Echo, p.app); err != nil {
			return nil, err
		}
	} else {
		server = api.NewProbes(p.app, answers)
	}
	var handler http.Handler = server.Echo
	if c := p.config; c.Demo {
		handler = httpkit.OnlyHosts(c.HostNames(c.Listen, c.PublicURL), handler)
	}
	return &http.Server{
		Handler: handler, ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 2 * time.Minute, IdleTimeout: 2 * time.Minute,
		MaxHeaderBytes: 64 << 10, ErrorLog: slog.NewLogLogger(slog.Default().Handler(), slog.LevelWarn),
	}, nil
}

// startWorker waits for Temporal, and again if that goes away during the start.
func (p *process) startWorker(ctx context.Context, settings config.Temporal) (stop func(), err error) {
	const tries = 5
	for try := 1; ; try++ {
		if err := worker.Await(ctx, p.temporal, settings); err != nil {
			return nil, err
		}
		if stop, err = worker.Start(p.temporal, p.app); err == nil || try == tries {
			return stop, err
		}
		slog.Warn("The worker could not start, and waits for Temporal again", "error", err)
	}
}

// work runs the worker until ctx ends. It closes working once that polls.
func (p *process) work(ctx context.Context, settings config.Temporal, working chan<- struct{}) error {
	stop, err := p.startWorker(ctx, settings)
	if err != nil {
		return err
	}
	defer stop()
	defer worker.Watch(p.temporal, p.app)()
	defer inBackground(p.app.ReadMail)()
	for _, q := range p.app.Queues() {
		queue, err := cloud.OpenQueue(ctx, q.URL)
		if err != nil {
			return fmt.Errorf("%s: %w", q.Setting, err)
		}
		defer inBackground(func(ctx context.Context) { queue.Consume(ctx, slog.With("queue", q.Setting), q.Handle) })()
	}
	close(working)
	<-ctx.Done()
	return nil
}
