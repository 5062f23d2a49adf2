package pooler

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// Connector opens connections on which some settings hold for every query. A direct
// connection sets them once, and keeps its prepared statements and their plans.
// One through a pooler sets them in each transaction, and prepares nothing.
type Connector struct {
	direct, pooled driver.Connector
	// forSession and forTransaction are the statements that make the settings.
	forSession, forTransaction string
	// found stays set, since what suits a pooler suits a server too.
	found atomic.Bool
}

// NewConnector returns a connector. The settings are written into SQL as they are.
func NewConnector(config *pgx.ConnConfig, settings map[string]string, options ...stdlib.OptionOpenDB) *Connector {
	statement := func(local bool) string {
		var calls []string
		for name, value := range settings {
			calls = append(calls, fmt.Sprintf("set_config('%s', '%s', %t)", name, value, local))
		}
		return "SELECT " + strings.Join(calls, ", ")
	}
	// This mode keeps only the types of a query's parameters and columns, and in the client.
	unprepared := config.Copy()
	unprepared.DefaultQueryExecMode, unprepared.DescriptionCacheCapacity = pgx.QueryExecModeCacheDescribe, 512
	return &Connector{
		direct: stdlib.GetConnector(*config, options...), pooled: stdlib.GetConnector(*unprepared, options...),
		forSession: statement(false), forTransaction: statement(true),
	}
}

// Pooled reports whether a connection has led to a pooler.
func (c *Connector) Pooled() bool { return c.found.Load() }

// Driver implements [driver.Connector].
func (c *Connector) Driver() driver.Driver { return c.direct.Driver() }

// Connect implements [driver.Connector].
func (c *Connector) Connect(ctx context.Context) (driver.Conn, error) {
	if c.Pooled() {
		conn, err := connect(ctx, c.pooled)
		if err != nil {
			return nil, err
		}
		return &pooledConn{Conn: conn, settings: c.forTransaction}, nil
	}
	conn, err := connect(ctx, c.direct)
	if err != nil {
		return nil, err
	}
	pooled, err := between(ctx, conn.Conn())
	if err == nil && !pooled {
		if _, err = conn.Conn().Exec(ctx, c.forSession); err == nil {
			return conn, nil
		}
	}
	if closed := conn.Close(); err != nil {
		return nil, errors.Join(err, closed)
	}
	c.found.Store(true)
	return c.Connect(ctx)
}

func connect(ctx context.Context, connector driver.Connector) (*stdlib.Conn, error) {
	opened, err := connector.Connect(ctx)
	conn, _ := opened.(*stdlib.Conn) // It returns no other type.
	return conn, err
}
