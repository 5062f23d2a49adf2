package worker

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	"google.golang.org/grpc"

	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/outbound"
)

// Dial returns a client that connects when it is first used, so that the API
// starts and works while Temporal is down.
func Dial(c config.Temporal, metrics client.MetricsHandler) (client.Client, error) {
	options := client.Options{
		HostPort: c.Address, Namespace: c.Namespace, MetricsHandler: metrics,
		Logger: log.NewStructuredLogger(slog.New(quieter{slog.Default().Handler()})),
	}
	options.ConnectionOptions.DialOptions = []grpc.DialOption{grpc.WithNoProxy()}
	// An address that names one of gRPC's resolvers, as dns:///host:7233 does, ends in the host:port.
	address := c.Address[strings.LastIndex(c.Address, "/")+1:]
	if tunnel := outbound.Tunnel(address); tunnel != nil && !c.Embedded && !strings.HasPrefix(c.Address, "unix:") {
		options.HostPort = "passthrough:///" + address // the proxy resolves the name
		options.ConnectionOptions.DialOptions = []grpc.DialOption{grpc.WithContextDialer(tunnel)}
	}
	var err error
	if c.TLS || c.APIKey != "" || c.TLSCA != "" || c.TLSCert != "" {
		if options.ConnectionOptions.TLS, err = tlsOf(c); err != nil {
			return nil, err
		}
	}
	if c.APIKey != "" {
		options.Credentials = client.NewAPIKeyStaticCredentials(c.APIKey)
	}
	return client.NewLazyClient(options)
}

func tlsOf(c config.Temporal) (*tls.Config, error) {
	settings := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: c.TLSServerName, RootCAs: outbound.Roots()}
	if c.TLSCA != "" {
		pem, err := os.ReadFile(c.TLSCA)
		if settings.RootCAs = x509.NewCertPool(); err == nil && !settings.RootCAs.AppendCertsFromPEM(pem) {
			err = errors.New("it holds no PEM certificate")
		}
		if err != nil {
			return nil, fmt.Errorf("DOCKET_TEMPORAL_TLS_CA: %w", err)
		}
	}
	if c.TLSCert != "" || c.TLSKey != "" {
		pair, err := tls.LoadX509KeyPair(c.TLSCert, c.TLSKey)
		if err != nil {
			return nil, fmt.Errorf("DOCKET_TEMPORAL_TLS_CERT and DOCKET_TEMPORAL_TLS_KEY: %w", err)
		}
		settings.Certificates = []tls.Certificate{pair}
	}
	return settings, nil
}

// Await returns once Temporal answers and has Docket's search attributes. It
// gives up on an answer that waiting will not change.
func Await(ctx context.Context, temporal client.Client, c config.Temporal) error {
	for began, warned := time.Now(), false; ; pause(ctx, time.Second) {
		err := ensureAttributes(ctx, temporal, c.Namespace)
		_, unknown := errors.AsType[*serviceerror.NamespaceNotFound](err)
		switch {
		case err == nil || ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, errMayNotRegister):
			return err
		case denied(err) || unknown && time.Since(began) > 30*time.Second:
			return withRemedy(err)
		case !warned:
			warned = true
			slog.Warn("Waiting for Temporal; check DOCKET_TEMPORAL_ADDRESS if this lasts", "address", c.Address, "error", err)
		}
	}
}

// quieter leaves out what the SDK says of routine work, and the activity errors
// that Docket has logged in its own words.
type quieter struct{ slog.Handler }

func (q quieter) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && q.Handler.Enabled(ctx, level)
}

func (q quieter) Handle(ctx context.Context, r slog.Record) error {
	if r.Message == "Activity error." {
		return nil
	}
	return q.Handler.Handle(ctx, r)
}

func (q quieter) WithAttrs(attrs []slog.Attr) slog.Handler {
	return quieter{q.Handler.WithAttrs(attrs)}
}
