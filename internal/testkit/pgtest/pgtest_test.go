package pgtest

import (
	"context"
	"os"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

func TestMain(m *testing.M) { Main(m) }

func connect(t *testing.T, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

func TestCleanupDropsTheDatabaseAndTemporalsBesideIt(t *testing.T) {
	observer := connect(t, URL(t))
	var name string
	count := func() (n int) {
		row := observer.QueryRow(t.Context(), "SELECT count(*) FROM pg_database WHERE starts_with(datname, $1)", name)
		require.NoError(t, row.Scan(&n))
		return n
	}
	t.Run("owner", func(owner *testing.T) {
		name = connect(t, URL(owner)).Config().Database // Still connected at the drop.
		_, err := observer.Exec(owner.Context(), "CREATE DATABASE "+name+"_temporal_visibility")
		require.NoError(owner, err)
		require.Equal(owner, 2, count())
	})
	require.Zero(t, count())
}

func TestRestartKeepsDataAndStopLeavesNothing(t *testing.T) {
	if binaries() == "" && os.Getenv("CI") != "true" {
		t.Skip(errNotInstalled)
	}
	server, err := Start(Options{Fsync: true})
	require.NoError(t, err)
	t.Cleanup(server.Stop)
	url, err := server.NewDatabase()
	require.NoError(t, err)
	before := connect(t, url)
	_, err = before.Exec(t.Context(), "CREATE TABLE kept AS SELECT current_setting('fsync') AS fsync")
	require.NoError(t, err)

	require.NoError(t, server.Restart())
	require.Error(t, before.Ping(t.Context()))
	var fsync string
	require.NoError(t, connect(t, url).QueryRow(t.Context(), "SELECT fsync FROM kept").Scan(&fsync))
	require.Equal(t, "on", fsync)

	pid := server.PID()
	server.Stop()
	require.ErrorIs(t, syscall.Kill(pid, 0), syscall.ESRCH)
	require.NoDirExists(t, server.dir)
}
