// Package engine runs the Temporal server and Temporal Web inside this process.
// It is the only package that imports the server, which is slow to build: logic
// that can do without it lives, with its tests, in the packages below this one.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/server/temporal"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/docket-project/docket/internal/engine/address"
)

const (
	listenSetting   = "DOCKET_TEMPORAL_LISTEN"
	uiListenSetting = "DOCKET_TEMPORAL_UI_LISTEN"
	readyTimeout    = 30 * time.Second
)

// Options configures the embedded Temporal.
type Options struct {
	// DataDir holds the SQLite files when there is no DatabaseURL.
	DataDir string
	// DatabaseURL is Docket's postgres:// URL. Temporal gets two databases beside that one.
	DatabaseURL string
	// Listen is the host:port of the gRPC frontend.
	Listen string
	// UIListen is the host:port of Temporal Web. Empty means no Web.
	UIListen string
	// Namespace is created if it is missing. Empty means "default".
	Namespace string
	// SearchAttributes are the keyword attributes to register, ten at most.
	SearchAttributes []string
	// Logger gets the server's errors. Nil means slog.Default.
	Logger *slog.Logger
	// UIHosts are the names under which Temporal Web answers, besides localhost and IP addresses.
	UIHosts []string
}

// Start runs Temporal and returns once workflows can be started. The context
// bounds only the start: the server runs until stop, which may be called twice.
func Start(ctx context.Context, o Options) (stop func(), err error) {
	o.Namespace = cmp.Or(o.Namespace, "default")
	frontend, err := address.Free(listenSetting, o.Listen)
	if err != nil {
		return nil, err
	}
	address.ExemptFromProxy(address.Dialable(frontend))
	logger := newLogger(cmp.Or(o.Logger, slog.Default()))
	db, err := openDatabases(ctx, o)
	if err != nil {
		return nil, err
	}
	stopServer, stopWeb := func() {}, func() {}
	stopAll := sync.OnceFunc(func() {
		logger.enter(stopping)
		stopWeb()
		stopServer()
		db.release()
	})
	defer func() {
		if err != nil {
			stopAll()
		}
	}()

	if err := ensureNamespace(ctx, db.main, o.Namespace, o.SearchAttributes, logger); err != nil {
		return nil, fmt.Errorf("set up Temporal namespace %q: %w", o.Namespace, err)
	}
	server, err := startServer(serverOptions(frontend, db, logger), logger)
	if err != nil {
		// Someone may have taken the port since it was checked.
		return nil, fmt.Errorf("start Temporal on %s (%s): %w", o.Listen, listenSetting, err)
	}
	stopServer = func() { _ = server.Stop() }
	if err := awaitServing(ctx, address.Dialable(frontend), o.Namespace); err != nil {
		return nil, fmt.Errorf("wait for Temporal on %s: %w", o.Listen, err)
	}
	if o.UIListen != "" {
		stopStarted, err := startWeb(o, address.Dialable(frontend))
		if err != nil {
			return nil, err
		}
		stopWeb = stopStarted
	}
	return stopAll, nil
}

// startServer starts the server on its own goroutine, which a fatal log ends.
func startServer(options []temporal.ServerOption, logger *logger) (temporal.Server, error) {
	var server temporal.Server
	done := make(chan error, 1)
	go func() {
		var err error
		if server, err = temporal.NewServer(options...); err == nil {
			err = server.Start()
		}
		done <- err
	}()
	select {
	case err := <-logger.failedStart:
		return nil, err
	case err := <-done:
		logger.enter(running)
		return server, err
	}
}

// awaitServing asks for a workflow that does not exist. "Not found" has come
// through the frontend, the namespace registry, a history shard and the database.
func awaitServing(ctx context.Context, frontend netip.AddrPort, namespace string) error {
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	conn, err := grpc.NewClient(frontend.String(), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	service := workflowservice.NewWorkflowServiceClient(conn)
	for {
		_, err := service.DescribeWorkflowExecution(ctx, &workflowservice.DescribeWorkflowExecutionRequest{
			Namespace: namespace,
			Execution: &commonpb.WorkflowExecution{WorkflowId: "engine/ready"},
		})
		_, noNamespace := errors.AsType[*serviceerror.NamespaceNotFound](serviceerror.FromStatus(status.Convert(err)))
		if err == nil || status.Code(err) == codes.NotFound && !noNamespace {
			return nil
		}
		select {
		case <-ctx.Done():
			return errors.Join(ctx.Err(), err)
		case <-time.After(20 * time.Millisecond):
		}
	}
}
