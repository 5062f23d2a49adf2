package models

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/docket-project/docket/internal/batch"
)

type txKey struct{}

type transaction struct {
	db       *gorm.DB
	enqueued []Outbox
	outside  outsideCalls
}

func txOf(ctx context.Context) *transaction {
	tx, _ := ctx.Value(txKey{}).(*transaction)
	return tx
}

// InTx reports whether ctx carries a transaction.
func InTx(ctx context.Context) bool { return txOf(ctx) != nil }

// Tx runs work in a transaction, which the context that it gets carries. Inside
// another transaction it joins that one. After a deadlock, or a call to
// [Outside], the transaction is rolled back and work runs again.
func (s *Store) Tx(ctx context.Context, work func(ctx context.Context) error) error {
	if InTx(ctx) {
		return work(ctx)
	}
	const maxDeadlocks = 3
	var answers []outsideAnswer
	for deadlocks := 0; ; {
		tx := &transaction{outside: outsideCalls{answers: answers}}
		err := s.writer.WithContext(ctx).Transaction(func(db *gorm.DB) error {
			tx.db = db
			if err := work(context.WithValue(ctx, txKey{}, tx)); tx.outside.wanted == nil {
				return err
			}
			return errRunAgain // even if work went on without the answer
		})
		if call := tx.outside.wanted; call != nil {
			answers = append(answers, call(ctx))
			continue
		}
		if deadlocked(err) && deadlocks < maxDeadlocks {
			deadlocks++
			continue
		}
		if err == nil && len(tx.enqueued) > 0 && s.Enqueued != nil {
			s.Enqueued(tx.enqueued)
		}
		return err
	}
}

// deadlocked reports whether Postgres rolled a transaction back to end a deadlock.
func deadlocked(err error) bool {
	pg, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pg.Code == "40P01"
}

// Snapshot runs work, which only reads, on the database as it is at one moment. It holds up no writer.
// The context that work gets counts as a transaction's; ctx itself stays free for calls to the network.
func (s *Store) Snapshot(ctx context.Context, work func(snapshot context.Context) error) error {
	options := &sql.TxOptions{ReadOnly: true}
	if s.postgres {
		options.Isolation = sql.LevelRepeatableRead
	}
	return s.reader.WithContext(ctx).Transaction(func(db *gorm.DB) error {
		if s.postgres { // it locks no row, and may wait long for whoever reads its output
			if err := db.Exec("SET LOCAL idle_in_transaction_session_timeout = 0").Error; err != nil {
				return err
			}
		}
		return work(context.WithValue(ctx, txKey{}, &transaction{db: db}))
	}, options)
}

func (s *Store) write(ctx context.Context) *gorm.DB {
	if tx := txOf(ctx); tx != nil {
		return tx.db
	}
	return s.writer.WithContext(ctx)
}

func (s *Store) read(ctx context.Context) *gorm.DB {
	if tx := txOf(ctx); tx != nil {
		return tx.db
	}
	return s.reader.WithContext(ctx)
}

// locked reads rows that nobody else can change until the transaction ends. A
// SQLite transaction holds the whole database, so it needs no row lock.
func (s *Store) locked(ctx context.Context) *gorm.DB {
	if s.postgres {
		return s.write(ctx).Clauses(clause.Locking{Strength: clause.LockingStrengthUpdate})
	}
	return s.write(ctx)
}

// Serialize makes transactions that name the same key run one after another.
func (s *Store) Serialize(ctx context.Context, key string) error {
	if !s.postgres {
		return nil
	}
	return s.write(ctx).Exec("SELECT pg_advisory_xact_lock(hashtextextended(?, 0))", key).Error
}

// Unavailable reports whether err means that the database cannot work now, whatever it is asked: it is
// out of reach, full, failing or read-only. Such an error is never an item's fault, and the work is tried again.
func Unavailable(err error) bool {
	if pg, ok := errors.AsType[*pgconn.PgError](err); ok {
		const diskFull, crowded, readOnly, idleTooLong = "53100", "53300", "25006", "25P03"
		return strings.HasPrefix(pg.Code, "57P") || strings.HasPrefix(pg.Code, "08") || strings.HasPrefix(pg.Code, "58") ||
			slices.Contains([]string{diskFull, crowded, readOnly, idleTooLong}, pg.Code)
	}
	_, connecting := errors.AsType[*pgconn.ConnectError](err)
	_, network := errors.AsType[*net.OpError](err)
	return connecting || network || CannotWrite(err) || errors.Is(err, driver.ErrBadConn) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, pgconn.ErrConnClosed) || errors.Is(err, batch.ErrTimeout)
}

// CannotWrite reports whether err means that the database takes no write now, whatever it is: it is full, failing, read-only or stays locked.
func CannotWrite(err error) bool {
	if pg, ok := errors.AsType[*pgconn.PgError](err); ok {
		return strings.HasPrefix(pg.Code, "53") || strings.HasPrefix(pg.Code, "58") || pg.Code == "25006" || pg.Code == "42501"
	}
	lite, ok := errors.AsType[*sqlite.Error](err)
	return ok && slices.Contains([]int{sqlite3.SQLITE_BUSY, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL}, lite.Code()&0xff)
}
