package store

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
)

const remedyStartAfresh = "Stop Docket and move the temporal*.db* files out of the data folder; it then restarts every workflow from its own database"

// object is a table, index, trigger or view, as SQLite keeps it.
type object struct {
	kind, name, table, definition string
}

// holdsRows is false for what can be made again from the tables. Temporal's
// virtual tables are full-text indexes, whose content is in another table.
func (o object) holdsRows() bool { return o.kind == "table" && !o.virtual() }
func (o object) virtual() bool   { return strings.HasPrefix(o.definition, "CREATE VIRTUAL TABLE") }

// conform makes a database's schema what script gives an empty one, and returns the names of what
// differed. Tables that the script does not know are left alone. Unless lossy is set, it
// refuses to drop a column that holds values, or to make values up for a new one.
func conform(ctx context.Context, tx *sql.Tx, script string, lossy bool) (differing []string, err error) {
	want, err := objectsAfter(ctx, script)
	if err != nil {
		return nil, err
	}
	have, err := objectsOf(ctx, tx)
	if err != nil {
		return nil, err
	}
	var foreign []string
	for _, o := range have {
		if o.holdsRows() && !named(want, o.name) {
			foreign = append(foreign, o.name)
		}
	}
	have = slices.DeleteFunc(have, func(o object) bool { return slices.Contains(foreign, o.table) })
	for _, o := range slices.Concat(want, have) {
		if (!slices.Contains(want, o) || !slices.Contains(have, o)) && !slices.Contains(differing, o.name) {
			differing = append(differing, o.name)
		}
	}
	if len(differing) == 0 {
		return nil, nil
	}

	for _, o := range have {
		if !o.holdsRows() {
			if _, err := tx.ExecContext(ctx, "DROP "+o.kind+" IF EXISTS "+quote(o.name)); err != nil {
				return nil, err
			}
		}
	}
	for _, o := range want {
		switch {
		case o.virtual():
			_, err = tx.ExecContext(ctx, fmt.Sprintf("%s; INSERT INTO %[2]s (%[2]s) VALUES ('rebuild')", o.definition, quote(o.name)))
		case !o.holdsRows() || !named(have, o.name):
			_, err = tx.ExecContext(ctx, o.definition)
		case !slices.Contains(have, o):
			err = rebuildTable(ctx, tx, o, lossy)
		}
		if err != nil {
			return nil, fmt.Errorf("its schema is not this version's, and %s could not be rebuilt: %w\nThe file is unchanged. %s", o.name, err, remedyStartAfresh)
		}
	}
	return differing, nil
}

func named(objects []object, name string) bool {
	return slices.ContainsFunc(objects, func(o object) bool { return strings.EqualFold(o.name, name) })
}

// objectsAfter runs a script on an empty database in memory.
func objectsAfter(ctx context.Context, script string) ([]object, error) {
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	defer func() { _ = db.Close() }()
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return nil, err
	}
	defer func() { _ = tx.Rollback() }()
	if _, err := tx.ExecContext(ctx, script); err != nil {
		return nil, err
	}
	if err := dropUnusedSQLite(ctx, tx); err != nil {
		return nil, err
	}
	return objectsOf(ctx, tx)
}

// objectsOf lists them in the order of their creation, without those that SQLite makes by itself.
func objectsOf(ctx context.Context, tx *sql.Tx) ([]object, error) {
	return collect(ctx, tx, func(o *object) []any { return []any{&o.kind, &o.name, &o.table, &o.definition} }, `
		SELECT type, name, tbl_name, sql FROM sqlite_schema
		WHERE name NOT GLOB 'sqlite_*' AND name NOT IN (SELECT name FROM pragma_table_list WHERE type = 'shadow') ORDER BY rowid`)
}

// column is one that is not generated.
type column struct {
	name, sqlType string
	required      bool
	fallback      sql.NullString
}

func columnsOf(ctx context.Context, tx *sql.Tx, table string) ([]column, error) {
	return collect(ctx, tx, func(c *column) []any { return []any{&c.name, &c.sqlType, &c.required, &c.fallback} },
		`SELECT lower(name), upper(type), "notnull", dflt_value FROM pragma_table_info(?)`, table)
}

// rebuildTable copies the rows to a new table, since SQLite cannot add a stored column or change any.
func rebuildTable(ctx context.Context, tx *sql.Tx, table object, lossy bool) error {
	const former = "docket_former"
	if _, err := tx.ExecContext(ctx, "ALTER TABLE "+quote(table.name)+" RENAME TO "+former+"; "+table.definition); err != nil {
		return err
	}
	from, err := columnsOf(ctx, tx, former)
	if err != nil {
		return err
	}
	to, err := columnsOf(ctx, tx, table.name)
	if err != nil {
		return err
	}
	var names, values []string
	for _, c := range to {
		value := "NULL"
		if i := slices.IndexFunc(from, func(old column) bool { return old.name == c.name }); i >= 0 {
			value, from = quote(c.name), slices.Delete(from, i, i+1)
		} else if c.fallback.Valid {
			continue
		}
		switch {
		case c.required && c.fallback.Valid:
			value = "coalesce(" + value + ", " + c.fallback.String + ")"
		case c.required && lossy:
			value = "coalesce(" + value + ", " + zeroOf(c.sqlType) + ")"
		}
		names, values = append(names, quote(c.name)), append(values, value)
	}
	for _, dropped := range from {
		var used bool
		if err := tx.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM "+former+" WHERE "+quote(dropped.name)+" IS NOT NULL)").Scan(&used); err != nil {
			return err
		}
		if used && !lossy {
			return fmt.Errorf("the values in its column %s would be lost", dropped.name)
		}
	}
	_, err = tx.ExecContext(ctx, fmt.Sprintf("INSERT INTO %s (%s) SELECT %s FROM %[4]s; DROP TABLE %[4]s",
		quote(table.name), strings.Join(names, ", "), strings.Join(values, ", "), former))
	return err
}

func zeroOf(sqlType string) string {
	switch {
	case strings.Contains(sqlType, "TIME"):
		return "'1970-01-01 00:00:00+00:00'"
	case strings.Contains(sqlType, "CHAR"), strings.Contains(sqlType, "TEXT"), strings.Contains(sqlType, "BLOB"):
		return "''"
	}
	return "0"
}

func collect[T any](ctx context.Context, tx *sql.Tx, fields func(*T) []any, query string, args ...any) (all []T, err error) {
	rows, err := tx.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var row T
		if err := rows.Scan(fields(&row)...); err != nil {
			return nil, err
		}
		all = append(all, row)
	}
	return all, rows.Err()
}
