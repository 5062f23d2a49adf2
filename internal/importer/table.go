package importer

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/invisible"
	"github.com/docket-project/docket/internal/sheet"
)

// Table says how a header and the rows under it were read.
type Table struct {
	Sheet     string   `json:"sheet,omitempty"`
	Line      int      `json:"line"`
	Separator string   `json:"separator,omitempty"`
	Holds     string   `json:"holds"`
	Rows      int      `json:"rows"`
	Columns   []Column `json:"columns"`
}

// Column says how one was read. Field is "" if it was not.
type Column struct {
	Letter string `json:"letter"`
	Header string `json:"header"`
	Field  string `json:"field"`
	// Kept says that the field is none of Docket's, and is kept for templates.
	Kept bool `json:"kept,omitempty"`
	// Example is the column's first value.
	Example string `json:"example"`
}

// table is a header and the rows under it.
type table struct {
	sheet   *sheet.Sheet
	header  sheet.Row
	rows    []sheet.Row
	holds   string
	columns []column
	// read holds the column of each field that is read.
	read map[*field]*column
}

type column struct {
	match
	index  int32
	header string
	// kept is the key under which users keep a column that has no field.
	kept string
}

func (c *column) String() string { return fmt.Sprintf("%s (%.40q)", sheet.Letter(c.index), c.header) }

func (t *table) at(row sheet.Row) place { return place{t.sheet.Name, row.Line} }

func (t *table) has(fields ...*field) bool {
	return slices.ContainsFunc(fields, func(f *field) bool { return t.read[f] != nil })
}

// cell returns a row's value for a field, which may be empty.
func (t *table) cell(row sheet.Row, f *field) sheet.Cell {
	if c := t.read[f]; c != nil {
		return row.At(c.index)
	}
	return sheet.Cell{}
}

// values yields a column's cells that are not empty.
func (t *table) values(c *column) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, row := range t.rows[:min(len(t.rows), batchSize)] {
			if text := row.At(c.index).Text; text != "" && !yield(text) {
				return
			}
		}
	}
}

func (t *table) describe() Table {
	d := Table{Sheet: t.sheet.Name, Line: t.header.Line, Separator: t.sheet.Separator, Holds: t.holds, Rows: len(t.rows)}
	for i, c := range t.columns {
		described := Column{Letter: sheet.Letter(c.index), Header: input.Storable(c.header, maxHeader), Field: c.kept, Kept: c.kept != ""}
		if t.read[c.field] == &t.columns[i] {
			described.Field = c.name
		}
		if described.Field != "" { // one that is not read may hold passwords
			for text := range t.values(&c) {
				described.Example = input.Storable(text, 60)
				break
			}
		}
		d.Columns = append(d.Columns, described)
	}
	return d
}

const expected = "Users need the columns id, email and full_name; memberships need community, user and role."

// findTables returns the tables to import, or refuses the file.
func (r *run) findTables(sheets []sheet.Sheet, names *names) (tables []*table, err error) {
	var refusals, all []string
	for i := range sheets {
		s := &sheets[i]
		all = append(all, fmt.Sprintf("%.40q", s.Name))
		switch {
		case r.Sheet != "" && !strings.EqualFold(strings.TrimSpace(r.Sheet), strings.TrimSpace(s.Name)):
			continue
		case len(s.Rows) == 0:
			refusals = append(refusals, prefix(s)+"It is empty.")
			continue
		}
		var found []*table
		why := "It is hidden. Show it, or ask for it by name."
		if !s.Hidden || r.Hidden || r.Sheet != "" {
			found, why = r.tablesIn(s, names)
		}
		if found == nil {
			refusals = append(refusals, prefix(s)+why)
			r.warn(place{sheet: s.Name}, "This sheet is not read. %s", why)
		}
		if tables = append(tables, found...); len(tables) > maxTables {
			return nil, fault.OverLimit("file", "It may hold at most %d tables.", maxTables)
		}
	}
	switch {
	case tables == nil && refusals == nil:
		return nil, fault.InvalidField("sheet", "There is no sheet %.40q. The file has: %.500s.", r.Sheet, strings.Join(all, ", "))
	case tables == nil:
		return nil, fault.Invalid("%.2000s %s", strings.Join(refusals, " "), expected)
	}
	for _, t := range tables {
		if err := r.settleColumns(t, names); err != nil {
			return nil, fault.Invalid("%sLine %d: %v", prefix(t.sheet), t.header.Line, err)
		}
	}
	for _, header := range slices.Sorted(maps.Keys(names.chosen)) {
		if !names.used[header] {
			return nil, fault.InvalidField("column", "No column is called %.60q.", header)
		}
	}
	return tables, nil
}

const maxTables = 200

func prefix(s *sheet.Sheet) string {
	if s.Name == "" {
		return ""
	}
	return fmt.Sprintf("Sheet %.40q: ", s.Name)
}

// tablesIn finds a sheet's headers, or says why it has none.
func (r *run) tablesIn(s *sheet.Sheet, names *names) (tables []*table, why string) {
	best, most := s.Rows[0], 0
	var t *table
	for i, row := range s.Rows {
		if t == nil && i == sheet.HeaderRows || len(tables) > maxTables {
			break
		}
		// Under a header, only a row of nothing but known names is another: users choose what their own rows say.
		if t != nil && len(t.rows) > 0 && !sameTexts(row, t.header) && !names.knowsAll(row) {
			t.rows = s.Rows[i-len(t.rows) : i+1]
			continue
		}
		score := names.score(row)
		if score > most {
			best, most = row, score
		}
		if next := newTable(s, row, names, r.As); score > 1 && next.holds != "" && (t == nil || len(t.rows) > 0 || score >= names.score(t.header)) {
			if t == nil {
				r.warnOfRowsAbove(next, s.Rows[:i])
			} else if len(t.rows) == 0 { // it named groups of columns
				tables = tables[:len(tables)-1]
			}
			t, tables = next, append(tables, next)
		} else if t != nil {
			t.rows = s.Rows[i-len(t.rows) : i+1]
		}
	}
	if tables != nil {
		return tables, ""
	}
	if most == 0 {
		return nil, fmt.Sprintf("No header names the columns: line %d reads %s.", best.Line, quote(best))
	}
	return nil, fmt.Sprintf("The header on line %d, %s, %s.", best.Line, quote(best), newTable(s, best, names, r.As).lacks())
}

// warnOfRowsAbove reports the rows that are too wide for a title, as after sorting a sheet with its header.
func (r *run) warnOfRowsAbove(t *table, rows []sheet.Row) {
	for _, row := range rows {
		if len(row.Cells) >= len(t.header.Cells) {
			r.warn(t.at(row), "This row stands above the header, and is not read.")
		}
	}
}

func (n *names) knowsAll(row sheet.Row) bool {
	return !slices.ContainsFunc(row.Cells, func(c sheet.Cell) bool { return n.match(c.Text).field == nil })
}

func sameTexts(a, b sheet.Row) bool {
	return slices.EqualFunc(a.Cells, b.Cells, func(a, b sheet.Cell) bool { return invisible.Strip(a.Text) == invisible.Strip(b.Text) })
}

func quote(row sheet.Row) string {
	var texts []string
	for _, cell := range row.Cells[:min(len(row.Cells), 8)] {
		texts = append(texts, fmt.Sprintf("%.40q", cell.Text))
	}
	return strings.Join(texts, ", ")
}

// usable yields the rows of the tables that hold something, and reports those whose cells cannot be trusted.
func (r *run) usable(tables []*table, holds string) iter.Seq2[*table, sheet.Row] {
	return func(yield func(*table, sheet.Row) bool) {
		for _, t := range tables {
			for i := 0; i < len(t.rows) && t.holds == holds; i++ {
				if err := r.checkRow(t, t.rows[i]); err != nil {
					r.fail(err, t.at(t.rows[i]))
				} else if !yield(t, t.rows[i]) {
					return
				}
			}
		}
	}
}

func (r *run) checkRow(t *table, row sheet.Row) error {
	switch {
	case row.Broken:
		return fault.Invalid(`A quote is not closed. Within quotes, write a quote twice: "".`)
	case row.Hidden && !r.Hidden:
		return fault.Invalid("This row is hidden or filtered out. Show it or delete it, or import hidden rows too.")
	}
	for _, cell := range row.Cells {
		switch {
		case t.header.At(cell.Column).Text != "":
		case row.Width > t.header.Width:
			return fault.Invalid("This row has %d values, and the header %d. Put a value that holds %q in quotes.", row.Width, t.header.Width, t.sheet.Separator)
		default:
			r.warn(t.at(row), "Column %s has no header, and is not read.", sheet.Letter(cell.Column))
		}
	}
	return nil
}
