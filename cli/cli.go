// Package cli is Docket's command line. A program that adds a backend, a builder
// or a resolver calls [Main] with it, and has every command that docket has.
package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/notify"
)

// Options extend Docket.
type Options struct {
	// Backends and Builders replace built-in ones with the same id or type.
	Backends []notify.Backend
	Builders []notify.Builder
	// Resolvers, by kind of entity, take the directory's place.
	Resolvers map[string]notify.Resolver
	// Engine starts the embedded Temporal. Without one, DOCKET_TEMPORAL_ADDRESS must be set.
	Engine func(context.Context, EngineOptions) (stop func(), err error)
	// Version is what docket version prints. The default is the module's.
	Version string
}

// EngineOptions say how to run the embedded Temporal.
type EngineOptions struct {
	DataDir, DatabaseURL, Listen, UIListen, Namespace string
	SearchAttributes                                  []string
	Logger                                            *slog.Logger
	// UIHosts are the names under which Temporal Web answers, besides localhost and IP addresses.
	UIHosts []string
}

type commands struct {
	Settings config.Config `embed:""`

	Up        upCommand        `cmd:"" help:"Run the API, the worker, Temporal and Temporal Web in one process."`
	API       apiCommand       `cmd:"" name:"api" help:"Run the API and the pages, against Postgres and an outside Temporal."`
	Worker    workerCommand    `cmd:"" help:"Run a worker, against Postgres and an outside Temporal."`
	Engine    engineCommand    `cmd:"" help:"Run only the embedded Temporal and Temporal Web."`
	Doctor    doctorCommand    `cmd:"" help:"Try each part that the settings name, change nothing, and say what to mend."`
	Migrate   migrateCommand   `cmd:"" help:"Bring the database's schema up to date."`
	Import    importCommand    `cmd:"" help:"Fill the directory, or bring in requests, from a CSV, xlsx or JSON Lines file or from an InvenioRDM site."`
	Export    exportCommand    `cmd:"" help:"Write the directory and all requests to standard output, as JSON Lines for import."`
	Templates templatesCommand `cmd:"" help:"Check and preview notification templates."`
	Token     tokenCommand     `cmd:"" help:"Make a token without the API, say when the admin token is lost."`
	Reconcile reconcileCommand `cmd:"" help:"Restart, from the database, every workflow that should be running."`
	RotateKey rotateKeyCommand `cmd:"" help:"Encrypt every stored secret with the first of DOCKET_SECRET_KEY."`
	Version   versionCommand   `cmd:"" help:"Print the version."`
}

// session is what every command runs with.
type session struct {
	Options
	// ctx ends at the first interrupt.
	ctx    context.Context
	config *config.Config
	// Only docket doctor runs despite mistakes in the settings.
	mistakes error
	strays   []config.Stray
}

// Main runs the command that the arguments name, and exits.
func Main(options Options) {
	if err := run(options); err != nil {
		for line := range strings.Lines(err.Error()) {
			fmt.Fprintln(os.Stderr, "docket:", strings.TrimSpace(line))
		}
		os.Exit(1)
	}
}

func run(options Options) error {
	tidyEnvironment()
	if err := config.CheckEncoding(os.Environ(), os.Args[1:]); err != nil {
		return err
	}
	var c commands
	parser, err := kong.New(&c, kong.Name("docket"), kong.DefaultEnvars("DOCKET"), kong.ConfigureHelp(kong.HelpOptions{Compact: true, FlagsLast: true}),
		kong.Description("Docket handles what waits on a person, or must reach one, for a research repository."))
	if err != nil {
		return err
	}
	args := os.Args[1:]
	if len(args) == 0 || args[0] == "help" {
		args = append(args[min(1, len(args)):], "--help")
	}
	strays := config.Strays(os.Environ(), variablesOf(parser.Model.Node))
	command, err := parser.Parse(args)
	if err != nil {
		warnOf(strays)
		return fmt.Errorf("%w\nSee docket --help. Each --some-flag is also the variable DOCKET_SOME_FLAG", err)
	}
	startLogging(&c.Settings)
	s := &session{Options: options, config: &c.Settings, strays: strays}
	s.mistakes = errors.Join(c.Settings.Complete(),
		outbound.Configure(outbound.Settings{Getenv: os.Getenv, CAFile: c.Settings.CAFile, ProxyResolves: c.Settings.ProxyResolves}))
	if command.Command() != "doctor" {
		if warnOf(strays); s.mistakes != nil {
			return s.mistakes
		}
	}
	ctx, release := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer release()
	context.AfterFunc(ctx, release) // a second interrupt ends the process at once
	manageMemory(ctx)
	s.ctx = ctx
	err = command.Run(s)
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		return nil
	}
	return err
}

// tidyEnvironment makes an empty variable an unset one, as Compose files need,
// and drops the byte-order mark and line ends that a Windows editor leaves.
func tidyEnvironment() {
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(strings.TrimPrefix(entry, "\ufeff"), "=")
		switch value = strings.TrimSpace(value); {
		case !strings.HasPrefix(name, "DOCKET_"):
		case value == "":
			_ = os.Unsetenv(name) // the name is valid, since it was set
		default:
			_ = os.Setenv(name, value)
		}
	}
}

func warnOf(strays []config.Stray) {
	for _, stray := range strays {
		slog.Warn("This variable is not a setting. "+stray.Advice(), "name", stray.Name)
	}
}

// variablesOf lists the variables that a command, or any below it, reads.
func variablesOf(command *kong.Node) (names []string) {
	for _, flag := range command.Flags {
		names = append(names, flag.Envs...)
	}
	for _, child := range command.Children {
		names = append(names, variablesOf(child)...)
	}
	return names
}

func startLogging(c *config.Config) {
	var level slog.Level
	_ = level.UnmarshalText([]byte(c.LogLevel)) // the parser has checked it
	options := &slog.HandlerOptions{Level: level}
	var handler slog.Handler = slog.NewTextHandler(os.Stderr, options)
	if c.LogFormat == "json" {
		handler = slog.NewJSONHandler(os.Stderr, options)
	}
	slog.SetDefault(slog.New(handler))
}

type versionCommand struct{}

func (versionCommand) Run(s *session) error {
	if build, ok := debug.ReadBuildInfo(); ok && s.Version == "" {
		s.Version = build.Main.Version
	}
	_, err := fmt.Println("docket", s.Version)
	return err
}
