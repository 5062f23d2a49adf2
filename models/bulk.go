package models

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// table writes many rows at once for the hot paths. Postgres gets one array per
// column, so that batches of any size share a few prepared statements.
type table[T any] struct {
	name    string
	columns []column[T]
}

type column[T any] struct {
	name, sqlType string
	// value is one row's value, and array is all rows' as a typed slice.
	value func(*T) any
	array func([]T) any
	// same reports whether some rows all have one value.
	same func([]T) bool
}

func typed[T any, V comparable](name, sqlType string, get func(*T) V) column[T] {
	return column[T]{name, sqlType, func(row *T) any { return get(row) }, func(rows []T) any {
		values := make([]V, len(rows))
		for i := range rows {
			values[i] = get(&rows[i])
		}
		return values
	}, func(rows []T) bool {
		first := get(&rows[0])
		for i := range rows {
			if get(&rows[i]) != first {
				return false
			}
		}
		return true
	}}
}

func text[T any](name string, get func(*T) string) column[T] { return typed(name, "text", get) }

func integer[T any](name string, get func(*T) int64) column[T] { return typed(name, "bigint", get) }

func moment[T any](name string, get func(*T) *time.Time) column[T] {
	return typed(name, "timestamptz", func(row *T) *time.Time {
		if at := get(row); at != nil {
			return new(utc(*at))
		}
		return nil
	})
}

func (t table[T]) with(more ...column[T]) table[T] {
	return table[T]{t.name, slices.Concat(t.columns, more)}
}

// insert adds the rows whose keys are free.
func (t table[T]) insert(ctx context.Context, s *Store, rows []T) error {
	return t.run(ctx, s, rows, fmt.Sprintf("INSERT INTO %s (%s) SELECT * FROM v WHERE true ON CONFLICT DO NOTHING", t.name, t.names()))
}

// update finds rows by the first column, and sets the others.
func (t table[T]) update(ctx context.Context, s *Store, rows []T) error {
	var sets []string
	for _, c := range t.columns[1:] {
		sets = append(sets, c.name+" = v."+c.name)
	}
	key := t.columns[0].name
	return t.run(ctx, s, rows, fmt.Sprintf("UPDATE %[1]s SET %[2]s FROM v WHERE %[1]s.%[3]s = v.%[3]s", t.name, strings.Join(sets, ", "), key))
}

func (t table[T]) names() string {
	names := make([]string, len(t.columns))
	for i, c := range t.columns {
		names[i] = c.name
	}
	return strings.Join(names, ", ")
}

// run executes a statement that reads the rows from a table named v.
func (t table[T]) run(ctx context.Context, s *Store, rows []T, statement string) error {
	marks := "?" + strings.Repeat(", ?", len(t.columns)-1)
	size := 50 // SQLite's driver binds parameters in quadratic time
	if s.postgres {
		size = 5000
	}
	for chunk := range slices.Chunk(rows, size) {
		var source string
		var args []any
		if s.postgres {
			source, args = t.unnest(chunk)
		} else {
			source = "VALUES (" + marks + ")" + strings.Repeat(", ("+marks+")", len(chunk)-1)
			for i := range chunk {
				for _, c := range t.columns {
					args = append(args, c.value(&chunk[i]))
				}
			}
		}
		if err := s.write(ctx).Exec("WITH v ("+t.names()+") AS ("+source+") "+statement, args...).Error; err != nil {
			return err
		}
	}
	return nil
}

// unnest returns rows as a Postgres query. In a large batch most columns have
// one value throughout, which is sent once.
func (t table[T]) unnest(rows []T) (query string, args []any) {
	const large = 100
	var selected, names []string
	var arrays []any
	for i, c := range t.columns {
		if i > 0 && len(rows) >= large && c.same(rows) {
			selected, args = append(selected, "CAST(? AS "+c.sqlType+")"), append(args, c.value(&rows[0]))
		} else {
			selected, names, arrays = append(selected, c.name), append(names, c.name), append(arrays, array{c.array(rows), c.sqlType})
		}
	}
	query = fmt.Sprintf("SELECT %s FROM unnest(?%s) u (%s)", strings.Join(selected, ", "), strings.Repeat(", ?", len(arrays)-1), strings.Join(names, ", "))
	return query, append(args, arrays...)
}

// array goes to Postgres as one parameter, where GORM would spread a slice.
type array struct {
	slice   any
	sqlType string
}

func textArray(values []string) array { return array{values, "text"} }

// Build implements [clause.Expression].
func (a array) Build(b clause.Builder) {
	statement, _ := b.(*gorm.Statement)
	statement.Vars = append(statement.Vars, a.slice)
	statement.BindVarTo(b, statement, a.slice)
	_, _ = b.WriteString("::" + a.sqlType + "[]") // a strings.Builder cannot fail
}

// textArrayPlan makes room for a whole array before pgx encodes it. Grown value
// by value, the buffer for a batch of documents is copied about five times over.
type textArrayPlan struct{ next pgtype.EncodePlan }

func planTextArray(value any) (pgtype.WrappedEncodePlanNextSetter, any, bool) {
	if texts, ok := value.([]string); ok {
		return &textArrayPlan{}, pgtype.FlatArray[string](texts), true
	}
	return nil, nil, false
}

func (p *textArrayPlan) SetNext(next pgtype.EncodePlan) { p.next = next }

func (p *textArrayPlan) Encode(value any, buffer []byte) ([]byte, error) {
	const header, length = 20, 4
	texts, _ := value.([]string) // the plan is made for no other type
	size := header
	for _, text := range texts {
		size += length + len(text)
	}
	return p.next.Encode(pgtype.FlatArray[string](texts), slices.Grow(buffer, size))
}
