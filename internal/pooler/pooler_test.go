package pooler_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/pooler"
	"github.com/docket-project/docket/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func open(t *testing.T, url string) (*sql.DB, *pooler.Connector) {
	config, err := pgx.ParseConfig(url)
	require.NoError(t, err)
	connector := pooler.NewConnector(config, map[string]string{"jit": "off", "enable_seqscan": "off"})
	db := sql.OpenDB(connector)
	t.Cleanup(func() { assert.NoError(t, db.Close()) })
	return db, connector
}

func text(t *testing.T, row *sql.Row) (value string) {
	t.Helper()
	assert.NoError(t, row.Scan(&value))
	return value
}

const settings = "current_setting('jit') || ' ' || current_setting('enable_seqscan')"

func TestSettingsHoldForEveryStatement(t *testing.T) {
	direct := pgtest.DirectURL(t)
	through := pgtest.Bouncer{Size: 2}.Through(t, direct)
	for name, url := range map[string]string{"direct": direct, "pooled": through, "advised": through + "&default_query_exec_mode=simple_protocol&description_cache_capacity=0"} {
		db, connector := open(t, url)
		_, err := db.Exec(fmt.Sprintf("CREATE TABLE %[1]s (n INT PRIMARY KEY, seen TEXT); ANALYZE %[1]s", name))
		require.NoError(t, err)
		assert.Equal(t, name != "direct", connector.Pooled())
		var clients sync.WaitGroup
		for n := range 8 {
			clients.Go(func() {
				result, err := db.Exec("INSERT INTO "+name+" SELECT $1, "+settings, n)
				if !assert.NoError(t, err) {
					return
				}
				added, _ := result.RowsAffected()
				assert.EqualValues(t, 1, added)
				assert.Equal(t, "off off, off off", text(t, db.QueryRow("SELECT seen || ', ' || "+settings+" FROM "+name+" WHERE n = $1", n)))
			})
		}
		clients.Wait()
		assert.Contains(t, text(t, db.QueryRow("EXPLAIN SELECT * FROM "+name+" WHERE n > 0")), "Scan")
		assert.NotContains(t, text(t, db.QueryRow("EXPLAIN SELECT * FROM "+name+" WHERE n > 0")), "Seq Scan", "they hold for planning too")

		tx, err := db.BeginTx(t.Context(), &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
		require.NoError(t, err)
		assert.Equal(t, "off off repeatable read on", text(t, tx.QueryRow(
			"SELECT concat_ws(' ', "+settings+", current_setting('transaction_isolation'), current_setting('transaction_read_only'))")))
		assert.Equal(t, name == "direct", text(t, tx.QueryRow("SELECT count(*) FROM pg_prepared_statements")) != "0", "a direct connection keeps its plans")
		require.NoError(t, tx.Commit())
	}
	assert.Empty(t, pgtest.Leftovers(t, through, 2))

	careless, err := pgx.Connect(t.Context(), through)
	require.NoError(t, err)
	defer careless.Close(t.Context())
	_, err = careless.Exec(t.Context(), "SET enable_seqscan = off; PREPARE p AS SELECT 1; SELECT pg_advisory_lock(7); LISTEN c; CREATE TEMP TABLE t ()")
	require.NoError(t, err)
	assert.Len(t, pgtest.Leftovers(t, through, 2), 5, "the check finds what a careless client leaves")
}

func TestAPooledConnectionAnswersAsADirectOne(t *testing.T) {
	direct := pgtest.DirectURL(t)
	plain, _ := open(t, direct)
	pooled, _ := open(t, pgtest.Bouncer{Size: 1}.Through(t, direct))
	read := func(db *sql.DB) (values [12]any) {
		var into []any
		for i := range values {
			into = append(into, &values[i])
		}
		require.NoError(t, db.QueryRow(`SELECT 1::smallint, 2::int, $1::bigint, 1.5::float8, sum(7::bigint), true, $2::text, $3::bytea,
			$4::timestamptz, NULL::text, ($5::text[])[2], pg_sleep(0)`,
			int64(1)<<60, "Größe ' \\", []byte{0, 255}, time.Date(2030, 1, 2, 3, 4, 5, 6000, time.UTC), []string{"a", "b,{"}).Scan(into...))
		return values
	}
	assert.Equal(t, read(plain), read(pooled))

	_, err := pooled.Exec("CREATE TABLE t (n INT UNIQUE DEFERRABLE INITIALLY DEFERRED); INSERT INTO t VALUES (1)")
	require.NoError(t, err)
	for query, code := range map[string]string{
		"INSERT INTO t VALUES ($1) RETURNING n":                   "23505", // It fails only at the commit.
		"SELECT 1 / (n - $1) FROM generate_series(-2, 2) AS s(n)": "22012",
		"SELECT $1::int FROM missing":                             "42P01",
	} {
		_, execErr := pooled.Exec(query, 1)
		for _, err := range []error{execErr, pooled.QueryRow(query, 1).Scan(new(int))} {
			refusal, ok := errors.AsType[*pgconn.PgError](err)
			require.True(t, ok, "%s: %v", query, err)
			assert.Equal(t, code, refusal.Code)
		}
	}
	assert.ErrorIs(t, pooled.QueryRow("SELECT n FROM t WHERE n = $1", 2).Scan(new(int)), sql.ErrNoRows)
	_, err = pooled.Prepare("SELECT 1") //nolint:sqlclosecheck // There is none to close.
	assert.ErrorContains(t, err, "pooler")

	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	assert.Error(t, pooled.QueryRowContext(ctx, "SELECT pg_sleep($1)", 3600).Scan(new(string)))
	assert.Equal(t, "1", text(t, pooled.QueryRow("SELECT count(*) FROM t")), "a call that was given up frees the pool's only connection")
}

func TestOnlyTransactionModeSharesSessions(t *testing.T) {
	direct := pgtest.DirectURL(t)
	warm := pgtest.Bouncer{Size: 2}.Through(t, direct)
	pgtest.Leftovers(t, warm, 2) // It now has two servers, which take turns.
	for url, want := range map[string]bool{
		direct: false, pgtest.Bouncer{Size: 3, Mode: "session"}.Through(t, direct): false,
		pgtest.Bouncer{Size: 1}.Through(t, direct): true, warm: true,
	} {
		conn, err := pgx.Connect(t.Context(), url)
		require.NoError(t, err)
		shares, err := pooler.SharesSessions(t.Context(), conn)
		require.NoError(t, err)
		assert.Equal(t, want, shares, url)
		require.NoError(t, conn.Close(t.Context()))
	}
}
