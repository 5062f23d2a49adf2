package store

import (
	"database/sql"
	"fmt"
	"net/url"
	"path/filepath"
	"testing"
	"testing/fstest"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/pgtest"
)

func TestMain(m *testing.M) {
	lockPatience = 500 * time.Millisecond
	pgtest.Main(m)
}

// schemaOf has the scripts as versions 1.9, 1.10 and so on, which sort wrongly as text.
func schemaOf(scripts ...string) fstest.MapFS {
	schema := fstest.MapFS{}
	var whole []byte
	for i, script := range scripts {
		version := fmt.Sprintf("1.%d", 9+i)
		schema["versioned/v"+version+"/manifest.json"] = &fstest.MapFile{
			Data: fmt.Appendf(nil, `{"CurrVersion": %q, "SchemaUpdateCqlFiles": ["up.sql"]}`, version),
		}
		schema["versioned/v"+version+"/up.sql"] = &fstest.MapFile{Data: []byte(script)}
		whole = append(whole, concurrently.ReplaceAllString(allowDropped(script), "INDEX")...)
	}
	schema["schema.sql"] = &fstest.MapFile{Data: whole}
	return schema
}

const (
	create = "CREATE TABLE t (n INT); INSERT INTO t VALUES (1);"
	double = "CREATE INDEX CONCURRENTLY i ON t (n); UPDATE t SET n = n * 2;"
	broken = "SELECT * FROM missing;"
)

func TestSQLiteRecoversFromAnInterruptedSetupAndUpgradesOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "odd ?#% name.db")
	require.ErrorContains(t, PrepareSQLite(t.Context(), path, SQLiteSchema{Files: schemaOf(create, broken), Version: "1.10"}), "missing")
	require.NoError(t, PrepareSQLite(t.Context(), path, SQLiteSchema{Files: schemaOf(create), Version: "1.9"}))
	require.ErrorContains(t, PrepareSQLite(t.Context(), path, SQLiteSchema{Files: schemaOf(create, double, broken), Version: "1.11"}), "upgrade to schema 1.11")
	for range 2 {
		require.NoError(t, PrepareSQLite(t.Context(), path, SQLiteSchema{Files: schemaOf(create, double), Version: "1.10"}))
	}
	require.FileExists(t, path)
	db, err := sql.Open("sqlite", "file:"+EscapePath(path))
	require.NoError(t, err)
	defer func() { _ = db.Close() }()
	var n int
	require.NoError(t, db.QueryRow("SELECT sum(n) FROM t").Scan(&n))
	require.Equal(t, 2, n)
}

func TestPostgresRecoversFromAnInterruptedSetupAndUpgradesOnce(t *testing.T) {
	p, err := ParsePostgres(pgtest.URL(t))
	require.NoError(t, err)
	_, err = p.Prepare(t.Context(), schemaOf(create), schemaOf(create, broken))
	require.ErrorContains(t, err, "upgrade to schema 1.10")
	for range 2 {
		release, err := p.Prepare(t.Context(), schemaOf(create, double), schemaOf(create, double))
		require.NoError(t, err)
		release()
	}
	for _, name := range []string{p.Main, p.Visibility} {
		conn, err := pgx.ConnectConfig(t.Context(), p.Config(name))
		require.NoError(t, err)
		var n int
		require.NoError(t, conn.QueryRow(t.Context(), "SELECT sum(n) FROM t").Scan(&n))
		disconnect(conn)
		require.Equal(t, 2, n)
	}
}

func TestUnusedIndexesGoAndAnUpgradeDoesNotMissThem(t *testing.T) {
	table := "CREATE TABLE executions_visibility (n INT);"
	for _, name := range []string{"by_bool_01", "by_keyword_01", "by_keyword_list_01", "by_operator", "by_status", "by_temporal_int_01"} {
		table += "CREATE INDEX " + name + " ON executions_visibility (n);"
	}
	path := filepath.Join(t.TempDir(), "visibility.db")
	p, err := ParsePostgres(pgtest.URL(t))
	require.NoError(t, err)
	for i, schema := range []fstest.MapFS{schemaOf(table), schemaOf(table, "DROP INDEX by_bool_01; drop index if exists by_int_01;")} {
		require.NoError(t, PrepareSQLite(t.Context(), path, SQLiteSchema{Files: schema, Version: fmt.Sprint("1.", 9+i)}))
		release, err := p.Prepare(t.Context(), schemaOf(create), schema)
		require.NoError(t, err)
		release()
	}
	file, err := sql.Open("sqlite", "file:"+EscapePath(path))
	require.NoError(t, err)
	for db, query := range map[*sql.DB]string{
		file:                                   "SELECT group_concat(name, ' ' ORDER BY name) FROM sqlite_schema WHERE name LIKE 'by%'",
		stdlib.OpenDB(*p.Config(p.Visibility)): "SELECT string_agg(indexname, ' ' ORDER BY indexname) FROM pg_indexes WHERE indexname LIKE 'by%'",
	} {
		var kept string
		require.NoError(t, db.QueryRow(query).Scan(&kept))
		require.NoError(t, db.Close())
		require.Equal(t, "by_keyword_01 by_operator by_status", kept)
	}
}

func TestSecondEngineOnTheSameDataIsRefused(t *testing.T) {
	dir := t.TempDir()
	p, err := ParsePostgres(pgtest.URL(t))
	require.NoError(t, err)
	for _, lock := range []func() (func(), error){
		func() (func(), error) { return LockFolder(t.Context(), dir) },
		func() (func(), error) { return p.Prepare(t.Context(), schemaOf(create), schemaOf(create)) },
	} {
		release, err := lock()
		require.NoError(t, err)
		_, err = lock()
		require.ErrorIs(t, err, errInUse)
		release()
		release, err = lock()
		require.NoError(t, err)
		release()
	}
}

func TestRoleWithoutCreateDBIsToldTheRemedy(t *testing.T) {
	u, err := url.Parse(pgtest.URL(t))
	require.NoError(t, err)
	admin, err := pgx.Connect(t.Context(), u.String())
	require.NoError(t, err)
	defer disconnect(admin)
	role := admin.Config().Database
	_, err = admin.Exec(t.Context(), "CREATE ROLE "+role+" LOGIN PASSWORD 'hunter2'")
	require.NoError(t, err)
	defer func() { _, _ = admin.Exec(t.Context(), "DROP ROLE "+role) }()

	u.User = url.UserPassword(role, "hunter2")
	p, err := ParsePostgres(u.String())
	require.NoError(t, err)
	_, err = p.Prepare(t.Context(), schemaOf(create), schemaOf(create))
	require.ErrorContains(t, err, `ALTER ROLE "`+role+`" CREATEDB`)
	require.NotContains(t, err.Error(), "hunter2")
}

func TestURLOptionsCarryOver(t *testing.T) {
	p, err := ParsePostgres("postgres://u:p%40ss@127.0.0.1:5/app?sslmode=require&connect_timeout=3&search_path=own")
	require.NoError(t, err)
	config := p.Config(p.Main)
	require.NotNil(t, config.TLSConfig)
	require.Equal(t, 3*time.Second, config.ConnectTimeout)
	require.NotContains(t, config.RuntimeParams, "search_path")
	require.Equal(t, []string{"p@ss", "app_temporal", "app_temporal_visibility"}, []string{config.Password, config.Database, p.Visibility})
}

func TestBadURLIsRefusedWithoutItsPassword(t *testing.T) {
	for _, bad := range []string{
		"mysql://u:hunter2@127.0.0.1/app",
		"postgres://u:hunter2@127.0.0.1:port/app",
		"postgres://u@127.0.0.1/app?password=hunter2&sslmode=perhaps",
		"postgres://u:hunter2@127.0.0.1/a_name_that_leaves_no_room_for_the_longer_suffix",
	} {
		_, err := ParsePostgres(bad)
		require.ErrorContains(t, err, "DOCKET_DATABASE_URL")
		require.NotContains(t, err.Error(), "hunter2")
	}
}

func TestTransactionModeIsRefusedAndSessionModeServes(t *testing.T) {
	direct := pgtest.DirectURL(t)
	for mode, want := range map[string]error{"transaction": errPooled, "session": nil} {
		through := pgtest.Bouncer{Size: 1, OthersMode: mode}.Through(t, direct)
		p, err := ParsePostgres(through)
		require.NoError(t, err)
		release, err := p.Prepare(t.Context(), schemaOf(create), schemaOf(create))
		require.ErrorIs(t, err, want)
		if want != nil {
			require.ErrorIs(t, p.Check(t.Context()), want)
		}
		require.Empty(t, pgtest.Leftovers(t, through, 1))
		if err == nil {
			release()
		} else {
			require.Empty(t, pgtest.Leftovers(t, through+"&dbname="+p.Main, 1))
		}
	}
}
