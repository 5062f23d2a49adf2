package pool

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

const rollbackTimeout = 5 * time.Second

// conn queues a transaction's BEGIN, and its statements with a known result. They
// are sent, in order, together with the next statement whose answer is needed, or
// with the COMMIT. If one of them fails, so does that call, and nothing is committed.
type conn struct {
	*stdlib.Conn
	queueing bool
	queue    *pgx.Batch
	// failure is that of a round trip in this transaction. The queue may be lost, so only a rollback can follow.
	failure error
}

func (c *conn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	if options != (driver.TxOptions{}) {
		return c.Conn.BeginTx(ctx, options)
	}
	c.queueing = true
	c.enqueue("begin", nil)
	return transaction{c, ctx}, nil
}

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if c.failure != nil {
		return nil, c.failure
	}
	if c.queueing {
		if result, known := knownResult(query); known {
			c.enqueue(query, args)
			return result, nil
		}
	}
	if c.queue == nil {
		return c.Conn.ExecContext(ctx, query, args)
	}
	tag, err := c.exec(ctx, query, args)
	return driver.RowsAffected(tag.RowsAffected()), err
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if c.failure != nil {
		return nil, c.failure
	}
	if c.queue == nil {
		return c.Conn.QueryContext(ctx, query, args)
	}
	var read rows
	if err := c.send(ctx, query, args, read.from); err != nil {
		return nil, err
	}
	return &read, nil
}

// PrepareContext sends the queue and ends the queueing, since a prepared statement would overtake it.
func (c *conn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	if c.queueing = false; c.queue != nil {
		if _, err := c.exec(ctx, "select", nil); err != nil {
			return nil, err
		}
	}
	return c.Conn.PrepareContext(ctx, query)
}

func (c *conn) enqueue(query string, args []driver.NamedValue) {
	values := make([]any, len(args))
	for i, arg := range args {
		values[i] = arg.Value
	}
	if c.queue == nil {
		c.queue = &pgx.Batch{}
	}
	c.queue.Queue(query, values...)
}

func (c *conn) exec(ctx context.Context, query string, args []driver.NamedValue) (tag pgconn.CommandTag, err error) {
	err = c.send(ctx, query, args, func(results pgx.BatchResults) (err error) {
		tag, err = results.Exec()
		return err
	})
	return tag, err
}

// send makes one round trip with the queue and a last statement, whose result is left to read.
func (c *conn) send(ctx context.Context, query string, args []driver.NamedValue, read func(pgx.BatchResults) error) (err error) {
	c.enqueue(query, args)
	queued := c.queue.Len() - 1
	results := c.Conn.Conn().SendBatch(ctx, c.queue)
	c.queue = nil
	for i := 0; i < queued && err == nil; i++ {
		if _, err = results.Exec(); err != nil {
			// The server reads the code only of a bare error, and so does not blame the last statement.
			err = fmt.Errorf("a queued statement failed: %w", err)
		}
	}
	if err == nil {
		err = read(results)
	}
	if closing := results.Close(); err == nil {
		err = closing
	}
	c.failure = err
	return err
}

type transaction struct {
	*conn
	ctx context.Context
}

func (t transaction) Commit() error {
	if err := t.failure; err != nil {
		return errors.Join(err, t.Rollback())
	}
	t.queueing = false
	tag, err := t.exec(t.ctx, "commit", nil)
	if err != nil {
		return errors.Join(err, t.Rollback())
	}
	if tag.String() != "COMMIT" {
		return pgx.ErrTxCommitRollback
	}
	return nil
}

func (t transaction) Rollback() error {
	t.queueing, t.queue, t.failure = false, nil, nil
	session := t.Conn.Conn()
	if session.IsClosed() || session.PgConn().TxStatus() == 'I' {
		return nil
	}
	// The pool closes a connection that comes back inside a transaction.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.ctx), rollbackTimeout)
	defer cancel()
	_, err := session.Exec(ctx, "rollback")
	return err
}

// rows is a result that has been read whole. Those inside the server's transactions are a row or none.
type rows struct {
	columns []string
	values  [][]any
}

func (r *rows) from(results pgx.BatchResults) error {
	source, err := results.Query()
	if err != nil {
		return err
	}
	for _, field := range source.FieldDescriptions() {
		r.columns = append(r.columns, field.Name)
	}
	r.values, err = pgx.CollectRows(source, pgx.CollectableRow.Values)
	return err
}

func (r *rows) Columns() []string { return r.columns }

func (r *rows) Close() error { return nil }

func (r *rows) Next(into []driver.Value) error {
	if len(r.values) == 0 {
		return io.EOF
	}
	for i, value := range r.values[0] {
		switch n := value.(type) {
		case int16:
			into[i] = int64(n)
		case int32:
			into[i] = int64(n)
		default:
			into[i] = value
		}
	}
	r.values = r.values[1:]
	return nil
}
