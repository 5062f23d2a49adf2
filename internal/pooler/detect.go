// Package pooler lets Docket use Postgres through a connection pooler such as PgBouncer.
//
// In transaction mode, a pooler lends a server's session to a client for one transaction.
// Whatever is left in that session, such as a setting, a lock or a prepared
// statement, is lost to the client and met by the next one.
package pooler

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// between reports whether a pooler stands between conn and Postgres. A server tells
// a new client its process's id. A pooler has no one process to name, and makes an id up.
func between(ctx context.Context, conn *pgx.Conn) (bool, error) {
	pid, err := serverPID(ctx, conn)
	return pid != conn.PgConn().PID(), err
}

func serverPID(ctx context.Context, conn *pgx.Conn) (pid uint32, err error) {
	err = conn.QueryRow(ctx, "SELECT pg_backend_pid()", pgx.QueryExecModeSimpleProtocol).Scan(&pid)
	return pid, err
}

// SharesSessions reports whether conn leads to a pooler in transaction mode, and leaves
// nothing in the session. In session mode, two clients each keep a server to themselves.
func SharesSessions(ctx context.Context, conn *pgx.Conn) (bool, error) {
	if pooled, err := between(ctx, conn); err != nil || !pooled {
		return false, err
	}
	other, err := pgx.ConnectConfig(ctx, conn.Config())
	if err != nil {
		return false, err
	}
	defer func() { _ = other.Close(ctx) }()
	clients := map[uint32]*pgx.Conn{}
	for _, client := range []*pgx.Conn{conn, conn, other, other, conn, other} {
		pid, err := serverPID(ctx, client)
		if err != nil {
			return false, err
		}
		if earlier := clients[pid]; earlier != nil && earlier != client {
			return true, nil
		}
		clients[pid] = client
	}
	return len(clients) > 2, nil
}
