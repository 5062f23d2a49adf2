// Package pgwatch ends a connection to Postgres on which no answer will ever come.
//
// A firewall, a failover or a hung proxy can silence a connection without closing
// it. A time limit cannot tell that from a slow statement, such as a migration. So
// after a silence, a new connection asks Postgres whether it is still at work.
package pgwatch

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

const (
	// A connection is ended once Postgres has said twice in a row that it is not at work,
	mostDenials = 2
	// or has not been reached this often.
	mostMisses = 6
)

// Watch makes each connection of a config ask after every interval of silence. A call on one that is ended gets a network error.
func Watch(config *pgx.ConnConfig, interval time.Duration) {
	s := &server{config: config.Copy(), interval: interval}
	// A session's id is known only once it has logged in.
	var loggingIn sync.Map
	config.BuildFrontend = func(r io.Reader, w io.Writer) *pgproto3.Frontend {
		socket, is := w.(io.WriteCloser)
		if !is {
			return pgproto3.NewFrontend(r, w)
		}
		c := &conn{server: s, reader: r, socket: socket, session: session{asked: time.Now()}}
		c.timer = time.AfterFunc(time.Hour, c.check)
		c.timer.Stop()
		frontend := pgproto3.NewFrontend(c, c)
		loggingIn.Store(frontend, c)
		time.AfterFunc(time.Minute, func() { loggingIn.Delete(frontend) })
		return frontend
	}
	config.AfterConnect = func(_ context.Context, opened *pgconn.PgConn) error {
		found, _ := loggingIn.Load(opened.Frontend())
		if c, is := found.(*conn); is {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.pid, c.opened = opened.PID(), time.Now()
		}
		return nil
	}
}

// session is what a client knows of its place in Postgres.
type session struct {
	pid uint32
	// asked is the time of the first write since the latest read.
	opened, asked time.Time
}

type server struct {
	config   *pgx.ConnConfig
	interval time.Duration
	// asking keeps a process to one extra connection.
	asking sync.Mutex
}

const (
	sessions = " FROM pg_stat_activity WHERE datname = current_database() AND usename = session_user AND pid <> pg_backend_pid()"
	// busy is at a statement, and does not itself wait for the network.
	busy = "(state = 'disabled' OR state = 'active' AND wait_event_type IS DISTINCT FROM 'Client')"
	// A pooler makes up the id that it tells a client, and hides which session is whose. Then any
	// statement counts that could be the one: it began after the client asked, and has taken a while.
	atWork = "SELECT EXISTS (SELECT" + sessions + " AND " + busy + ` AND CASE WHEN pg_backend_pid() = $1::bigint AND $2::bigint > 0 THEN pid = $2::bigint
		ELSE state = 'disabled' OR query_start > now() - make_interval(secs => $3) AND coalesce(xact_start, query_start) < now() - make_interval(secs => $4) END)`
	// A session that began later only has the same id.
	endSession = "SELECT pg_terminate_backend(pid)" + sessions + " AND pg_backend_pid() = $1::bigint AND pid = $2::bigint AND backend_start < now() - make_interval(secs => $3)"
)

// ask lends a new connection.
func (s *server) ask(use func(context.Context, *pgx.Conn) error) error {
	s.asking.Lock()
	defer s.asking.Unlock()
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	probe, err := pgx.ConnectConfig(ctx, s.config)
	if err != nil {
		return err
	}
	defer func() { _ = probe.Close(ctx) }()
	return use(ctx, probe)
}

// working reports whether Postgres may be at work for a session.
func (s *server) working(of session) (working bool, err error) {
	err = s.ask(func(ctx context.Context, probe *pgx.Conn) error {
		// The extra seconds cover this query's own way to the server.
		return probe.QueryRow(ctx, atWork, pgx.QueryExecModeSimpleProtocol, probe.PgConn().PID(), of.pid, time.Since(of.asked).Seconds()+5, s.interval.Seconds()/2).Scan(&working)
	})
	if _, refused := errors.AsType[*pgconn.PgError](err); refused {
		return true, nil // it lives, and has no room for the question
	}
	return working, err
}

// release ends the server's side of a session, which would otherwise keep its locks until it times out.
func (s *server) release(of session) {
	_ = s.ask(func(ctx context.Context, probe *pgx.Conn) error {
		_, err := probe.Exec(ctx, endSession, pgx.QueryExecModeSimpleProtocol, probe.PgConn().PID(), of.pid, time.Since(of.opened).Seconds()-s.interval.Seconds())
		return err
	})
}

// conn sees the reads and writes for which a caller waits.
type conn struct {
	*server
	reader io.Reader
	socket io.WriteCloser
	timer  *time.Timer

	mu sync.Mutex
	// waiting counts the reads and writes under way, and steps all their beginnings and ends.
	waiting, steps int
	session
	answered        bool
	denials, misses int
}

func (c *conn) Read(data []byte) (int, error) {
	c.begin(false)
	defer c.end()
	return c.reader.Read(data)
}

func (c *conn) Write(data []byte) (int, error) {
	c.begin(true)
	defer c.end()
	return c.socket.Write(data)
}

func (c *conn) begin(write bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if write && c.answered {
		c.asked = time.Now()
	}
	c.answered, c.waiting, c.steps, c.denials, c.misses = !write, c.waiting+1, c.steps+1, 0, 0
	c.timer.Reset(c.interval)
}

func (c *conn) end() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.waiting, c.steps = c.waiting-1, c.steps+1; c.waiting == 0 {
		c.timer.Stop()
	} else {
		c.timer.Reset(c.interval)
	}
}

// check runs after an interval of silence.
func (c *conn) check() {
	c.mu.Lock()
	waiting, steps, silent := c.waiting, c.steps, c.session
	c.mu.Unlock()
	if waiting == 0 {
		return
	}
	working, err := c.working(silent)
	c.mu.Lock()
	switch {
	case c.steps != steps: // the answer has come meanwhile
		c.mu.Unlock()
		return
	case err != nil:
		c.misses++
	case working:
		c.denials, c.misses = 0, 0
	default:
		c.denials++
	}
	dead := c.denials >= mostDenials || c.misses >= mostMisses
	if !dead {
		c.timer.Reset(c.interval)
	}
	c.mu.Unlock()
	if dead {
		slog.Warn("A connection to Postgres has gone silent, and is given up", "after", time.Since(silent.asked).Round(time.Second))
		_ = c.socket.Close() // the call that waits gets the error
		c.release(silent)
	}
}
