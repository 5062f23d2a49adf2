package pool

import (
	"context"
	"database/sql"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

const addTask = "INSERT INTO timer_tasks (id) VALUES ($1)"

// countingConn counts writes, of which each round trip makes one.
type countingConn struct {
	net.Conn
	writes *atomic.Int64
}

func (c countingConn) Write(data []byte) (int, error) {
	c.writes.Add(1)
	return c.Conn.Write(data)
}

// open returns a pool of one connection, to a database with tables named like the server's.
func open(t *testing.T) (*Pool, *sql.DB, *atomic.Int64) {
	config, err := pgx.ParseConfig(pgtest.URL(t))
	require.NoError(t, err)
	dial, writes := config.DialFunc, new(atomic.Int64)
	config.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		socket, err := dial(ctx, network, address)
		return countingConn{socket, writes}, err
	}
	p, err := New(config, 1, "SET jit = off")
	require.NoError(t, err)
	t.Cleanup(p.Close)
	db := p.Open()
	_, err = db.Exec(`CREATE TABLE timer_tasks (id INT PRIMARY KEY); CREATE TABLE other (id INT PRIMARY KEY);
		CREATE TABLE executions (state INT, data BYTEA, started TIMESTAMP, closed TIMESTAMP, name VARCHAR(9));
		INSERT INTO executions VALUES (0, 'abc', '2027-01-02 03:04:05', NULL, 'one')`)
	require.NoError(t, err)
	return p, db, writes
}

func begin(t *testing.T, db *sql.DB) *sql.Tx {
	tx, err := db.Begin()
	require.NoError(t, err)
	t.Cleanup(func() { _ = tx.Rollback() })
	return tx
}

func exec(t *testing.T, tx *sql.Tx, query string, args ...any) int64 {
	result, err := tx.Exec(query, args...)
	require.NoError(t, err)
	n, err := result.RowsAffected()
	require.NoError(t, err)
	return n
}

func number(t *testing.T, db interface{ QueryRow(string, ...any) *sql.Row }, query string) (n int) {
	require.NoError(t, db.QueryRow(query).Scan(&n))
	return n
}

func TestLockUpdateAndTasksTakeTwoRoundTrips(t *testing.T) {
	_, db, writes := open(t)
	var trips int64
	for round := range 2 { // The first prepares the statements.
		tx := begin(t, db)
		before := writes.Load()
		require.Equal(t, round, number(t, tx, "SELECT state FROM executions FOR UPDATE"))
		require.EqualValues(t, 1, exec(t, tx, "UPDATE executions SET state = $1", round+1))
		require.EqualValues(t, 2, exec(t, tx, addTask+",($2)", 2*round, 2*round+1))
		require.NoError(t, tx.Commit())
		trips = writes.Load() - before
	}
	require.EqualValues(t, 2, trips)
	require.Equal(t, 4, number(t, db, "SELECT count(*) FROM timer_tasks"))
}

func TestLaterStatementsSeeQueuedOnes(t *testing.T) {
	_, db, _ := open(t)
	tx := begin(t, db)
	exec(t, tx, addTask, 1)
	require.Equal(t, 1, number(t, tx, "SELECT count(*) FROM timer_tasks"))
	exec(t, tx, addTask, 2)
	require.EqualValues(t, 2, exec(t, tx, "INSERT INTO other SELECT id FROM timer_tasks"))
	exec(t, tx, addTask, 3)
	count, err := tx.Prepare("SELECT count(*) FROM timer_tasks")
	require.NoError(t, err)
	defer count.Close()
	exec(t, tx, addTask, 4)
	var n int
	require.NoError(t, count.QueryRow().Scan(&n))
	require.Equal(t, 4, n)
	require.NoError(t, tx.Rollback())
	require.Zero(t, number(t, db, "SELECT count(*) FROM timer_tasks"))
}

func TestRowReadsTheSameBehindAQueue(t *testing.T) {
	_, db, _ := open(t)
	tx := begin(t, db)
	for range 2 { // The first is behind the BEGIN.
		got := make([]any, 5)
		require.NoError(t, tx.QueryRow("SELECT * FROM executions").Scan(&got[0], &got[1], &got[2], &got[3], &got[4]))
		require.Equal(t, []any{int64(0), []byte("abc"), time.Date(2027, 1, 2, 3, 4, 5, 0, time.UTC), nil, "one"}, got)
	}
	exec(t, tx, addTask, 1)
	require.ErrorIs(t, tx.QueryRow("SELECT id FROM other").Scan(new(int)), sql.ErrNoRows)
	require.NoError(t, tx.Commit())
}

func TestFailureOfAQueuedStatementCommitsNothing(t *testing.T) {
	_, db, _ := open(t)
	// A repeated key fails in Postgres, and a value of the wrong type before anything is sent.
	for _, bad := range []any{1, struct{}{}} {
		for _, goOn := range []bool{false, true} {
			tx := begin(t, db)
			exec(t, tx, "UPDATE executions SET state = 7")
			exec(t, tx, addTask, 1)
			exec(t, tx, addTask, bad)
			if goOn {
				_, err := tx.Exec("INSERT INTO other VALUES (1)")
				require.ErrorContains(t, err, "queued statement")
				_, err = tx.Exec("INSERT INTO other VALUES (2)")
				require.Error(t, err)
			}
			require.Error(t, tx.Commit())
			require.Zero(t, number(t, db, "SELECT (SELECT count(*) FROM timer_tasks) + (SELECT count(*) FROM other) + state FROM executions"))
		}
	}
}

func TestStatementKeepsItsOwnError(t *testing.T) {
	_, db, _ := open(t)
	session := number(t, db, "SELECT pg_backend_pid()")
	for _, queued := range []bool{false, true} {
		tx := begin(t, db)
		exec(t, tx, "INSERT INTO other VALUES (1)")
		if queued {
			exec(t, tx, addTask, 1)
		}
		_, err := tx.Exec("INSERT INTO other VALUES (1)")
		require.IsType(t, &pgconn.PgError{}, err, "the server asserts the type, to tell a repeated key")
		require.Error(t, tx.Commit())
	}
	require.Equal(t, session, number(t, db, "SELECT pg_backend_pid()"), "the connection is kept")
}

func TestNothingIsQueuedOutsideATransaction(t *testing.T) {
	_, db, _ := open(t)
	_, err := db.Exec(addTask, 1)
	require.NoError(t, err)
	_, err = db.Exec(addTask, 1)
	require.ErrorContains(t, err, "duplicate key")
}

func TestLostConnectionFailsTheCommitAndIsReplaced(t *testing.T) {
	_, db, _ := open(t)
	tx := begin(t, db)
	exec(t, tx, addTask, 1)
	_, err := tx.Exec("SELECT pg_terminate_backend(pg_backend_pid())")
	require.Error(t, err)
	require.Error(t, tx.Commit())
	require.Zero(t, number(t, db, "SELECT count(*) FROM timer_tasks"))
}

func TestHandlesShareConnectionsAndANewOneRetiresThem(t *testing.T) {
	p, first, _ := open(t)
	old := number(t, first, "SELECT pg_backend_pid()")
	second := p.Open()
	fresh := number(t, first, "SELECT pg_backend_pid()")
	require.NotEqual(t, old, fresh)
	require.NoError(t, first.Close())
	require.Equal(t, fresh, number(t, second, "SELECT pg_backend_pid()"))
}

func TestOnlySureResultsAreKnown(t *testing.T) {
	for _, query := range []string{
		"INSERT INTO executions(a) VALUES($1)", "INSERT INTO current_executions\n(a) VALUES ($1)", "DELETE FROM executions WHERE a = $1",
		"DELETE FROM timer_tasks WHERE a = $1", "INSERT INTO timer_tasks (a) VALUES ($1) ON CONFLICT DO NOTHING", "INSERT INTO timer_tasks SELECT 1",
		"UPDATE executions_visibility SET a = 1", "UPDATE shards SET a = 1", "SELECT 1 FROM timer_info_maps ", "UPDATE ", "",
	} {
		_, known := knownResult(query)
		require.False(t, known, query)
	}
}
