package models

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/notify"
)

// NewID returns a UUID that sorts by time, which keeps index writes local.
func NewID() string { return uuid.Must(uuid.NewV7()).String() }

// Page selects part of a list. Numbers start at 1.
type Page struct{ Number, Size int }

// Offset is how many rows come before the page.
func (p Page) Offset() int { return (p.Number - 1) * p.Size }

// List is one page of rows, and the count of all of them.
type List[T any] struct {
	Rows  []T
	Total int
}

func paged[T any](query *gorm.DB, order string, page Page) (List[T], error) {
	var list List[T]
	var total int64
	query = query.Model(new(T)).Session(&gorm.Session{})
	if err := query.Count(&total).Error; err != nil {
		return list, err
	}
	list.Total = int(total)
	err := query.Order(order).Offset(page.Offset()).Limit(page.Size).Find(&list.Rows).Error
	return list, err
}

func all[T any](query *gorm.DB) ([]T, error) {
	var rows []T
	err := query.Find(&rows).Error
	return rows, err
}

// scan runs a query whose result is not a table's rows.
func scan[T any](query *gorm.DB) (T, error) {
	var result T
	err := query.Scan(&result).Error
	return result, err
}

// scanEach is scan for hot paths, without GORM's reflection. fields points at where a row's columns go.
func scanEach[T any](query *gorm.DB, fields func(*T) []any) ([]T, error) {
	rows, err := query.Rows()
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var row T
	var result []T
	for into := fields(&row); rows.Next(); result = append(result, row) {
		if err := rows.Scan(into...); err != nil {
			return nil, err
		}
	}
	return result, rows.Err()
}

// one returns the only row, or a 404 that names what is missing.
func one[T any](query *gorm.DB, what, id string) (*T, error) {
	rows, err := all[T](query.Limit(1))
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, fault.NotFound("There is no %s %.80q.", what, id)
	}
	return &rows[0], nil
}

// insertNew adds the rows whose keys are free.
func insertNew[T any](db *gorm.DB, rows []T) error {
	if len(rows) == 0 {
		return nil
	}
	return db.Clauses(clause.OnConflict{DoNothing: true}).Create(&rows).Error
}

func upsert(db *gorm.DB, rows any) error {
	return db.Clauses(clause.OnConflict{UpdateAll: true}).Create(rows).Error
}

// keyColumns are, wherever [Store.in] gets them without a table's name, the first column of an index.
var keyColumns = []string{"id", "ref", "hash", "owner"}

// in matches a text column against any number of values with one parameter, so
// that neither the parameter limit nor the statement cache minds the count.
func (s *Store) in(column string, values []string) clause.Expr {
	if s.postgres && slices.Contains(keyColumns, column) {
		// Postgres plans anew on every call for as long as it sees that a list is
		// short. The subquery hides the length, which cannot change a look-up by key.
		return gorm.Expr(column+" = ANY((SELECT ?)::text[])", textArray(values))
	}
	if s.postgres {
		return gorm.Expr(column+" = ANY(?)", textArray(values))
	}
	return gorm.Expr(column+" IN (SELECT value FROM json_each(?))", jsonList(values))
}

func jsonList(values []string) string {
	list, _ := json.Marshal(append([]string{}, values...)) // strings always encode
	return string(list)
}

func refTexts(refs []notify.Ref) []string {
	texts := make([]string, len(refs))
	for i, ref := range refs {
		texts[i] = ref.String()
	}
	return texts
}

// whereGiven narrows a query by the columns whose wanted value is not empty.
// Its arguments are pairs of a column and a value.
func whereGiven(query *gorm.DB, pairs ...string) *gorm.DB {
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			query = query.Where(pairs[i]+" = ?", pairs[i+1])
		}
	}
	return query
}

// utc keeps SQLite's comparison of times, which is by text, in one zone.
func utc(t time.Time) time.Time { return t.UTC().Truncate(time.Microsecond) }

// Map converts each row of a list.
func Map[T, V any](list List[T], convert func(*T) V) List[V] {
	out := List[V]{Rows: make([]V, len(list.Rows)), Total: list.Total}
	for i := range list.Rows {
		out.Rows[i] = convert(&list.Rows[i])
	}
	return out
}
