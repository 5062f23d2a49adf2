package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/docket-project/docket/internal/pooler"
)

const (
	engineLock = 0x646f636b6574 // "docket"

	codeNoPrivilege       = "42501"
	codeDuplicateDatabase = "42P04"
	codeUniqueViolation   = "23505"
	// PgBouncer gives every refusal this code, also that of a database which it does not list.
	codeRefusedByPooler = "08P01"
)

// The table in which the server looks for its schema's version.
const createVersionTable = `CREATE TABLE IF NOT EXISTS schema_version (
	version_partition INT NOT NULL, db_name VARCHAR(255) NOT NULL, creation_time TIMESTAMP,
	curr_version VARCHAR(64), min_compatible_version VARCHAR(64), PRIMARY KEY (version_partition, db_name))`

// Postgres frees the lock within half a minute of the holder's machine going away, and not for idleness.
const keepLock = `SELECT set_config(name, value, false) FROM pg_settings JOIN (VALUES
	('tcp_keepalives_idle', '15'), ('tcp_keepalives_interval', '5'), ('tcp_keepalives_count', '3'),
	('idle_session_timeout', '0')) AS wanted (name, value) USING (name)`

// Prepare creates both databases if they are missing and upgrades their
// schemas. It keeps other engines out until release, or until Postgres restarts.
func (p *Postgres) Prepare(ctx context.Context, mainSchema, visibilitySchema fs.FS) (release func(), err error) {
	if err := p.createMissing(ctx); err != nil {
		return nil, err
	}
	main, err := p.open(ctx, p.Main, mainSchema)
	if err != nil {
		return nil, fmt.Errorf("set up Temporal's database %s: %w", p.Main, err)
	}
	visibility, err := p.open(ctx, p.Visibility, visibilitySchema)
	if err != nil {
		disconnect(main)
		return nil, fmt.Errorf("set up Temporal's database %s: %w", p.Visibility, err)
	}
	disconnect(visibility)
	return func() { disconnect(main) }, nil
}

// ErrModeUnknown says that the pooler's mode for Temporal's databases cannot be tried before they exist.
var ErrModeUnknown = errors.New("the pooler serves Docket's database in transaction mode, and may do so for Temporal's")

// Check reports what would keep [Postgres.Prepare] from having its two databases, and changes nothing.
func (p *Postgres) Check(ctx context.Context) error {
	return p.eachDatabase(ctx, func(conn *pgx.Conn, name string, exists bool) error {
		if exists {
			session, err := p.session(ctx, name)
			if err == nil {
				disconnect(session)
			}
			return err
		}
		var allowed bool
		err := conn.QueryRow(ctx, "SELECT rolcreatedb OR rolsuper FROM pg_roles WHERE rolname = current_user", pgx.QueryExecModeSimpleProtocol).Scan(&allowed)
		if err == nil && !allowed {
			return p.errMayNotCreate()
		}
		if shared, _ := pooler.SharesSessions(ctx, conn); shared { // a pool too small to tell is left to the start
			return fmt.Errorf("%w: %w", ErrModeUnknown, errPooled)
		}
		return err
	})
}

func (p *Postgres) createMissing(ctx context.Context) error {
	return p.eachDatabase(ctx, func(conn *pgx.Conn, name string, exists bool) error {
		if exists {
			return nil
		}
		_, err := conn.Exec(ctx, "CREATE DATABASE "+quote(name))
		switch code := sqlState(err); {
		case code == codeDuplicateDatabase || code == codeUniqueViolation: // A killed predecessor's statement finished.
		case code == codeNoPrivilege:
			return fmt.Errorf("%w: %w", p.errMayNotCreate(), err)
		case err != nil:
			return fmt.Errorf("create Temporal's database %s: %w", name, err)
		}
		return nil
	})
}

func (p *Postgres) errMayNotCreate() error {
	return fmt.Errorf("the embedded Temporal needs two databases of its own; as an administrator run "+
		"`ALTER ROLE %[1]s CREATEDB`, or `CREATE DATABASE %[2]s OWNER %[1]s` and `CREATE DATABASE %[3]s OWNER %[1]s`",
		quote(p.own.User), quote(p.Main), quote(p.Visibility))
}

// eachDatabase visits Temporal's two databases, with a connection to Docket's own.
func (p *Postgres) eachDatabase(ctx context.Context, visit func(conn *pgx.Conn, name string, exists bool) error) error {
	conn, err := pgx.ConnectConfig(ctx, p.own)
	if err != nil {
		return fmt.Errorf("connect to DOCKET_TEMPORAL_DATABASE_URL, or without it to DOCKET_DATABASE_URL: %w", err)
	}
	defer disconnect(conn)
	for _, name := range []string{p.Main, p.Visibility} {
		var exists bool
		err := conn.QueryRow(ctx, "SELECT EXISTS (SELECT FROM pg_database WHERE datname = $1)", pgx.QueryExecModeSimpleProtocol, name).Scan(&exists)
		if err != nil {
			return fmt.Errorf("look for Temporal's database %s: %w", name, err)
		}
		if err := visit(conn, name, exists); err != nil {
			return err
		}
	}
	return nil
}

var errPooled = errors.New("the embedded Temporal cannot work through a pooler in transaction mode: " +
	"set DOCKET_TEMPORAL_DATABASE_URL to Docket's database on Postgres itself, or have the pooler serve Temporal's two databases in session mode")

// session returns a connection that keeps its locks, settings and prepared statements.
func (p *Postgres) session(ctx context.Context, name string) (*pgx.Conn, error) {
	conn, err := pgx.ConnectConfig(ctx, p.Config(name))
	if sqlState(err) == codeRefusedByPooler {
		return nil, fmt.Errorf("%w\n%w", err, errPooled)
	}
	if err != nil {
		return nil, err
	}
	shared, err := pooler.SharesSessions(ctx, conn)
	if shared {
		err = errPooled
	}
	if err != nil {
		disconnect(conn)
		return nil, err
	}
	return conn, nil
}

// open returns a connection that holds the lock on an upgraded database.
func (p *Postgres) open(ctx context.Context, name string, schema fs.FS) (*pgx.Conn, error) {
	conn, err := p.session(ctx, name)
	if err != nil {
		return nil, err
	}
	if _, err = conn.Exec(ctx, keepLock); err == nil {
		err = acquire(ctx, func() (locked bool, err error) {
			err = conn.QueryRow(ctx, "SELECT pg_try_advisory_lock($1)", int64(engineLock)).Scan(&locked)
			return locked, err
		})
	}
	if err == nil {
		err = pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error { return migratePostgres(ctx, tx, name, schema) })
	}
	if err != nil {
		disconnect(conn)
		return nil, err
	}
	return conn, nil
}

func migratePostgres(ctx context.Context, tx pgx.Tx, name string, schema fs.FS) error {
	if _, err := tx.Exec(ctx, createVersionTable); err != nil {
		return err
	}
	// The server finds the row by the name in its URL, which a restore may have changed.
	key := EscapePath(name)
	var installed string
	err := tx.QueryRow(ctx, "UPDATE schema_version SET db_name = $1 RETURNING curr_version", key).Scan(&installed)
	if err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return err
	}
	upgrades, err := upgradesAfter(schema, installed)
	if err != nil {
		return err
	}
	for _, u := range upgrades {
		for _, script := range u.scripts {
			if _, err := tx.Exec(ctx, script); err != nil {
				return fmt.Errorf("upgrade to schema %s: %w", u.Version, err)
			}
		}
		if _, err := tx.Exec(ctx, `INSERT INTO schema_version VALUES (0, $1, now(), $2, $3)
			ON CONFLICT (version_partition, db_name) DO UPDATE SET creation_time = now(), curr_version = $2, min_compatible_version = $3`,
			key, u.Version, u.MinCompatible); err != nil {
			return err
		}
	}
	rows, _ := tx.Query(ctx, "SELECT indexname FROM pg_indexes WHERE tablename = 'executions_visibility' AND schemaname = current_schema()") // CollectRows reports the error.
	indexes, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err == nil {
		_, err = tx.Exec(ctx, dropUnused(indexes))
	}
	return err
}

func disconnect(conn *pgx.Conn) { _ = conn.Close(context.Background()) }

func quote(name string) string { return pgx.Identifier{name}.Sanitize() }

func sqlState(err error) string {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}
