package pooler

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
)

// pooledConn begins each transaction with the settings, at no extra round trip. A statement outside
// a transaction is sent in one batch with them, which Postgres runs as a transaction.
type pooledConn struct {
	*stdlib.Conn
	settings string
}

func (c *pooledConn) inTransaction() bool { return c.Conn.Conn().PgConn().TxStatus() != 'I' }

func (c *pooledConn) PrepareContext(context.Context, string) (driver.Stmt, error) {
	return nil, errors.New("a statement cannot be prepared through a connection pooler")
}

func (c *pooledConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	begin := "BEGIN"
	if level := sql.IsolationLevel(options.Isolation); level != sql.LevelDefault {
		begin += " ISOLATION LEVEL " + strings.ToUpper(level.String())
	}
	if options.ReadOnly {
		begin += " READ ONLY"
	}
	tx, err := c.Conn.Conn().BeginTx(ctx, pgx.TxOptions{BeginQuery: begin + "; " + c.settings})
	if err != nil {
		return nil, retryable(err)
	}
	return transaction{ctx, tx}, nil
}

type transaction struct {
	ctx context.Context
	tx  pgx.Tx
}

func (t transaction) Commit() error   { return t.tx.Commit(t.ctx) }
func (t transaction) Rollback() error { return t.tx.Rollback(t.ctx) }

func (c *pooledConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	// What has no arguments may be a script or a VACUUM, which a batch cannot hold.
	if c.inTransaction() || len(args) == 0 {
		return c.Conn.ExecContext(ctx, query, args)
	}
	var tag pgconn.CommandTag
	err := c.send(ctx, query, args, func(results pgx.BatchResults) (err error) {
		tag, err = results.Exec()
		return err
	})
	return driver.RowsAffected(tag.RowsAffected()), err
}

func (c *pooledConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if c.inTransaction() {
		return c.Conn.QueryContext(ctx, query, args)
	}
	var all rows
	err := c.send(ctx, query, args, func(results pgx.BatchResults) error { return all.read(results, c.Conn.Conn().TypeMap()) })
	if err != nil {
		return nil, err
	}
	return &all, nil
}

// send returns once the statement is committed.
func (c *pooledConn) send(ctx context.Context, query string, args []driver.NamedValue, read func(pgx.BatchResults) error) error {
	if c.Conn.Conn().IsClosed() {
		return driver.ErrBadConn
	}
	values := make([]any, len(args))
	for i, arg := range args {
		values[i] = arg.Value
	}
	var batch pgx.Batch
	batch.Queue(c.settings)
	batch.Queue(query, values...)
	results := c.Conn.Conn().SendBatch(ctx, &batch)
	_, err := results.Exec()
	if err == nil {
		err = read(results)
	}
	return cmp.Or(err, results.Close())
}

// retryable has database/sql try another connection if nothing was sent on this one.
func retryable(err error) error {
	if pgconn.SafeToRetry(err) {
		return driver.ErrBadConn
	}
	return err
}

// rows is a result that has been read whole.
type rows struct {
	columns []string
	values  [][]driver.Value
}

func (r *rows) read(results pgx.BatchResults, types *pgtype.Map) error {
	source, err := results.Query()
	if err != nil {
		return err
	}
	defer source.Close()
	fields := source.FieldDescriptions()
	for _, field := range fields {
		r.columns = append(r.columns, field.Name)
	}
	for source.Next() {
		row := make([]driver.Value, len(fields))
		for i, raw := range source.RawValues() {
			var codec pgtype.Codec = pgtype.TextCodec{}
			if known, ok := types.TypeForOID(fields[i].DataTypeOID); ok {
				codec = known.Codec
			}
			if row[i], err = codec.DecodeDatabaseSQLValue(types, fields[i].DataTypeOID, fields[i].Format, raw); err != nil {
				return err
			}
		}
		r.values = append(r.values, row)
	}
	return source.Err()
}

func (r *rows) Columns() []string { return r.columns }
func (r *rows) Close() error      { return nil }

func (r *rows) Next(into []driver.Value) error {
	if len(r.values) == 0 {
		return io.EOF
	}
	copy(into, r.values[0])
	r.values[0], r.values = nil, r.values[1:]
	return nil
}
