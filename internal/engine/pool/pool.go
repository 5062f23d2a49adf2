// Package pool holds the embedded Temporal's connections to Postgres. The server's
// three services share them, and a transaction takes about half the round trips
// that the server would make by itself.
package pool

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
)

// Pool is a bounded set of connections to one database.
type Pool struct {
	connections *pgxpool.Pool
}

// New returns a pool that connects when it is first used, and runs setup on each new connection.
func New(database *pgx.ConnConfig, size int32, setup string) (*Pool, error) {
	config, err := pgxpool.ParseConfig("") // A pool takes only a config that was parsed.
	if err != nil {
		return nil, err
	}
	config.ConnConfig, config.MaxConns, config.MaxConnIdleTime = database, size, time.Minute
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		// The server stores durations as numbers of nanoseconds.
		conn.TypeMap().RegisterDefaultPgType(time.Duration(0), "int8")
		conn.TypeMap().RegisterDefaultPgType((*time.Duration)(nil), "int8")
		_, err := conn.Exec(ctx, setup)
		return err
	}
	connections, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return nil, err
	}
	return &Pool{connections}, nil
}

// Open returns a handle, which can be closed without harm to the others. It also
// retires the existing connections: the server asks for a new handle when they
// have failed, or lead to a primary that has become a standby.
func (p *Pool) Open() *sql.DB {
	p.connections.Reset()
	db := sql.OpenDB(connector{stdlib.GetPoolConnector(p.connections)})
	db.SetMaxIdleConns(0) // Idle connections belong to the pool.
	return db
}

// Close ends all connections, and waits for those in use.
func (p *Pool) Close() { p.connections.Close() }

type connector struct{ driver.Connector }

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	opened, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	plain, _ := opened.(*stdlib.Conn) // It returns no other type.
	return &conn{Conn: plain}, nil
}
