package pgtest

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

// bouncerVariable holds the size of a pool. If it is set, [URL] leads through PgBouncer in transaction mode.
const bouncerVariable = "DOCKET_TEST_PGBOUNCER"

// Bouncer says how PgBouncer pools a test's database.
type Bouncer struct {
	// Size is how many connections it has to the server.
	Size int
	// Mode is that of the database, and OthersMode that of the server's other databases. Both default to transaction.
	Mode, OthersMode string
}

// Through runs the real PgBouncer until the test ends, and returns the database's URL through it.
func (b Bouncer) Through(t testing.TB, databaseURL string) string {
	t.Helper()
	binary, err := exec.LookPath("pgbouncer")
	if err != nil {
		binary, err = exec.LookPath("/usr/sbin/pgbouncer")
	}
	if err != nil && os.Getenv("CI") != "true" {
		t.Skip("PgBouncer is not installed")
	}
	require.NoError(t, err)
	server, err := pgx.ParseConfig(databaseURL)
	require.NoError(t, err)
	port, err := FreePort()
	require.NoError(t, err)
	owner, err := account()
	require.NoError(t, err)

	dir, err := os.MkdirTemp("", "docket-pgbouncer-") // The test's own folder is closed to other users.
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	if owner != nil {
		require.NoError(t, os.Chown(dir, int(owner.Uid), int(owner.Gid)))
	}
	for name, text := range map[string]string{
		"users": fmt.Sprintf("%q %q\n", server.User, server.Password),
		"pgbouncer.ini": fmt.Sprintf(bouncerSettings, server.Database, server.Host, server.Port, port,
			cmp.Or(b.Mode, "transaction"), b.Size, cmp.Or(b.OthersMode, "transaction")),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	log, err := os.Create(filepath.Join(dir, "log"))
	require.NoError(t, err)
	cmd := exec.Command(binary, "pgbouncer.ini")
	cmd.Dir, cmd.Stderr, cmd.SysProcAttr = dir, log, &syscall.SysProcAttr{Credential: owner}
	exited, err := startTied(cmd)
	require.NoError(t, err)
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		<-exited
		_ = log.Close()
		if out, _ := os.ReadFile(log.Name()); t.Failed() {
			t.Logf("PgBouncer's log:\n%s", out)
		}
	})

	u, err := url.Parse(databaseURL)
	require.NoError(t, err)
	u.Host, u.RawQuery = net.JoinHostPort("127.0.0.1", strconv.Itoa(port)), "sslmode=disable"
	require.NoError(t, awaitReady(u.String(), exited))
	return u.String()
}

const bouncerSettings = `[databases]
%[1]s = host=%[2]s port=%[3]d pool_mode=%[5]s pool_size=%[6]d
* = host=%[2]s port=%[3]d

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %[4]d
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = %[7]s
server_round_robin = 1
log_connections = 0
log_disconnections = 0
`

// Leftovers lists what clients have left in the sessions of a pool of some size: settings,
// prepared statements, locks, listeners and temporary tables. It takes all of them at once to look.
func Leftovers(t testing.TB, pooledURL string, size int) (left []string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for range size {
		conn, err := pgx.Connect(ctx, pooledURL)
		require.NoError(t, err)
		defer conn.Close(ctx)
		tx, err := conn.Begin(ctx)
		require.NoError(t, err)
		defer func() { _ = tx.Rollback(ctx) }()
		rows, _ := tx.Query(ctx, `
			SELECT 'setting ' || name FROM pg_settings WHERE setting <> reset_val AND source = 'session'
			UNION ALL SELECT 'statement ' || statement FROM pg_prepared_statements
			UNION ALL SELECT 'lock ' || objid FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()
			UNION ALL SELECT 'listener ' || pg_listening_channels()
			UNION ALL SELECT 'table ' || relname FROM pg_class WHERE relnamespace = pg_my_temp_schema()`, pgx.QueryExecModeSimpleProtocol)
		found, err := pgx.CollectRows(rows, pgx.RowTo[string])
		require.NoError(t, err)
		left = append(left, found...)
	}
	return left
}
