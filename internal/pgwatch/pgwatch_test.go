package pgwatch_test

import (
	"context"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/pgwatch"
	"github.com/docket-project/docket/internal/testkit/nettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/models"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func connect(t *testing.T, interval time.Duration, pooled bool) (context.Context, *pgx.Conn, *nettest.Relay) {
	t.Parallel()
	address := pgtest.DirectURL(t)
	if pooled {
		address = pgtest.Bouncer{Size: 3}.Through(t, address)
	}
	database, err := url.Parse(address)
	require.NoError(t, err)
	relay, err := nettest.Start(database.Host)
	require.NoError(t, err)
	t.Cleanup(relay.Close)
	database.Host = relay.Addr()
	config, err := pgx.ParseConfig(database.String())
	require.NoError(t, err)
	pgwatch.Watch(config, interval)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	conn, err := pgx.ConnectConfig(ctx, config)
	require.NoError(t, err)
	return ctx, conn, relay
}

var ways = map[string]bool{"direct": false, "through PgBouncer": true}

func TestASilentConnectionIsGivenUp(t *testing.T) {
	for name, call := range map[string]func(context.Context, *pgx.Conn, *nettest.Relay) error{
		"while it was idle": func(ctx context.Context, conn *pgx.Conn, relay *nettest.Relay) error {
			relay.Drop()
			return conn.Ping(ctx)
		},
		"after a commit": func(ctx context.Context, conn *pgx.Conn, relay *nettest.Relay) error {
			relay.LoseAnswers("commit\x00", 1, true)
			return pgx.BeginFunc(ctx, conn, func(pgx.Tx) error { return nil })
		},
		"before a large statement": func(ctx context.Context, conn *pgx.Conn, relay *nettest.Relay) error {
			relay.Drop()
			_, err := conn.Exec(ctx, "SELECT '"+strings.Repeat("x", 8<<20)+"'")
			return err
		},
		"with its server": func(ctx context.Context, conn *pgx.Conn, relay *nettest.Relay) error {
			relay.Drop()
			relay.Refuse()
			return conn.Ping(ctx)
		},
	} {
		for way, pooled := range ways {
			t.Run(name+", "+way, func(t *testing.T) {
				ctx, conn, relay := connect(t, 200*time.Millisecond, pooled)
				err := call(ctx, conn, relay)
				assert.True(t, models.Unavailable(err), "%v", err)
				assert.NoError(t, ctx.Err())
			})
		}
	}
}

func TestASlowStatementIsWaitedFor(t *testing.T) {
	for way, pooled := range ways {
		t.Run(way, func(t *testing.T) {
			ctx, conn, _ := connect(t, 2*time.Second, pooled)
			_, err := conn.Exec(ctx, "SELECT pg_sleep(6)")
			assert.NoError(t, err)
		})
	}
}

func TestAnotherSlowStatementKeepsNoDeadConnectionNorItsLocks(t *testing.T) {
	ctx, conn, relay := connect(t, time.Second, false)
	_, err := conn.Exec(ctx, "SELECT pg_advisory_lock(1)")
	require.NoError(t, err)
	relay.Drop()
	other, err := pgx.ConnectConfig(ctx, conn.Config())
	require.NoError(t, err)
	locked := make(chan error)
	go func() {
		_, err := other.Exec(ctx, "SELECT pg_advisory_lock(1)")
		locked <- err
	}()
	assert.Error(t, conn.Ping(ctx))
	assert.NoError(t, <-locked)
}
