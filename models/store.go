// Package models holds Docket's tables, migrations and queries. It is the only
// package that knows a SQL dialect.
package models

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
	"gorm.io/driver/postgres"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"
	_ "modernc.org/sqlite" // registers the driver named "sqlite"

	"github.com/docket-project/docket/internal/pgwatch"
	"github.com/docket-project/docket/internal/pooler"
)

// Store is the database. Its methods join the transaction in their context, if
// there is one; see [Store.Tx].
type Store struct {
	// Clock tells the time. Tests that skip time replace it.
	Clock func() time.Time
	// Enqueued, if set, hears of outbox rows once they are committed. It must not block.
	Enqueued func([]Outbox)

	writer, reader *gorm.DB
	pools          []*sql.DB
	postgres       bool
	connector      *pooler.Connector
}

// SQLiteFile is the database in the data folder.
const SQLiteFile = "docket.db"

// Open connects to Postgres or, when databaseURL is empty, to SQLite in dataDir.
func Open(ctx context.Context, databaseURL, dataDir string) (*Store, error) {
	s := &Store{Clock: time.Now, postgres: databaseURL != ""}
	var err error
	if s.postgres {
		err = s.openPostgres(databaseURL)
	} else {
		err = s.openSQLite(filepath.Join(dataDir, SQLiteFile))
	}
	if err == nil {
		err = s.Ping(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Store) openPostgres(databaseURL string) error {
	config, err := pooler.Parse(databaseURL)
	if err != nil {
		return err
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = 10 * time.Second
	}
	pgwatch.Watch(config, 5*time.Second)
	// Compiling a query costs more than any of Docket's takes to run. And a plan
	// that is cached while a table is small must not scan it once a burst has filled it.
	settings := map[string]string{"jit": "off", "enable_seqscan": "off"}
	// A process that is frozen or cut off amid a transaction must not keep its locks.
	settings["idle_in_transaction_session_timeout"] = "30s"
	// The schema refuses some writes of the first release, which does not set this.
	settings["docket.generation"] = "2"
	s.connector = pooler.NewConnector(config, settings, stdlib.OptionAfterConnect(func(_ context.Context, conn *pgx.Conn) error {
		codec := &pgtype.TimestamptzCodec{ScanLocation: time.UTC}
		conn.TypeMap().RegisterType(&pgtype.Type{Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: codec})
		conn.TypeMap().TryWrapEncodePlanFuncs = slices.Insert(conn.TypeMap().TryWrapEncodePlanFuncs, 0, planTextArray)
		return nil
	}))
	pool := sql.OpenDB(s.connector)
	pool.SetMaxOpenConns(10)
	pool.SetMaxIdleConns(10)
	pool.SetConnMaxIdleTime(time.Minute)
	s.pools = append(s.pools, pool)
	s.writer, err = openGorm(postgres.New(postgres.Config{Conn: pool}))
	s.reader = s.writer
	return err
}

// openSQLite gives writers one connection to queue for, because SQLite's own
// waiting polls and is unfair.
func (s *Store) openSQLite(path string) error {
	dsn := "file:" + (&url.URL{Path: filepath.ToSlash(path)}).EscapedPath() + "?_time_format=sqlite&_timezone=UTC&_txlock=immediate" +
		"&_pragma=busy_timeout(30000)&_pragma=journal_mode(wal)&_pragma=synchronous(full)"
	open := func(connections int) (*gorm.DB, error) {
		pool, err := sql.Open("sqlite", dsn)
		if err != nil {
			return nil, err
		}
		pool.SetMaxOpenConns(connections)
		pool.SetMaxIdleConns(connections)
		s.pools = append(s.pools, pool)
		return openGorm(sqlite.New(sqlite.Config{DriverName: "sqlite", Conn: pool}))
	}
	var err error
	if s.writer, err = open(1); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	s.reader, err = open(4)
	return err
}

func openGorm(dialect gorm.Dialector) (*gorm.DB, error) {
	return gorm.Open(dialect, &gorm.Config{
		Logger:                 logger.Discard, // its lines would hold users' text
		SkipDefaultTransaction: true,
		DisableAutomaticPing:   true,
		CreateBatchSize:        500,
	})
}

// Ping reports whether the database answers.
func (s *Store) Ping(ctx context.Context) error { return s.pools[len(s.pools)-1].PingContext(ctx) }

// Pooled reports whether a connection pooler, such as PgBouncer, stands before Postgres.
func (s *Store) Pooled() bool { return s.postgres && s.connector.Pooled() }

// Close ends all connections.
func (s *Store) Close() error {
	var err error
	for _, pool := range s.pools {
		err = errors.Join(err, pool.Close())
	}
	return err
}

// Now returns the time in the form that both databases store exactly.
func (s *Store) Now() time.Time { return s.Clock().UTC().Truncate(time.Microsecond) }
