// Package importer fills Docket from a file or from an InvenioRDM site: entities and requests from JSON Lines,
// or users and memberships from CSV and xlsx. docs/import.md and docs/moving-in.md describe what it reads.
package importer

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/sheet"
	"github.com/docket-project/docket/internal/transfer"
)

// What a table can hold.
const (
	Users       = "users"
	Memberships = "memberships"
)

// batchSize is how many rows are looked up, or stored, at once.
const batchSize = 1000

// Overhead estimates how many times the memory of its cells the import of a spreadsheet takes.
const Overhead = 5

// Options say how to read a file. Only Memory is required.
type Options struct {
	// Memory is how many bytes a spreadsheet's cells may take.
	Memory int
	DryRun bool
	// Sheet names the only sheet to read.
	Sheet string
	// As is [Users] or [Memberships], for a table that could be either.
	As string
	// Columns each give a column's header its field, as in Courriel=email. The field - leaves it out.
	Columns []string
	// Hidden reads hidden rows and sheets too.
	Hidden bool
	// Progress hears of the count of imported lines, after each batch that is stored.
	Progress func(imported int)

	// Transfer takes the lines that are not entities. Without it, they are bad lines.
	Transfer *transfer.Service
	// Renumber gives a request a new number if its own is taken, or is not one of Docket's.
	Renumber bool
	// Refresh reads from a site also what Docket seems to have already.
	Refresh bool
	// Tell, if set, hears at once of each bad line of JSON, and of each request that did not arrive as it was.
	Tell func(directory.LineError)
	// RequestProgress hears how many of all requests are done, also in a dry run.
	RequestProgress func(done, all int)
}

// Report says how a file was read, and what became of its lines.
type Report struct {
	directory.ImportReport
	DryRun bool    `json:"dry_run,omitempty"`
	Tables []Table `json:"tables,omitempty"`
	// Changes is given for a spreadsheet.
	Changes *Changes `json:"changes,omitempty"`
	// Requests is given if there were any.
	Requests *RequestCounts `json:"-"`
}

// Changes counts users and memberships.
type Changes struct {
	New       int `json:"new"`
	Changed   int `json:"changed"`
	Unchanged int `json:"unchanged"`
}

func (c *Changes) count(isNew, changed bool) {
	switch {
	case isNew:
		c.New++
	case changed:
		c.Changed++
	default:
		c.Unchanged++
	}
}

// run is one import of a spreadsheet.
type run struct {
	Options
	Report
	directory *directory.Service
	people    people
}

var (
	jsonStart = regexp.MustCompile(`^[\s\x{feff}]*(\{\s*["'}]|\[\s*[{\]]|$)`)
	jsonLine  = regexp.MustCompile(`(?m)^\s*\{`)
)

// IsJSON reports whether UTF-8 begins as JSON does.
func IsJSON(text []byte) bool { return jsonStart.Match(text) }

// Import stores the good lines of a file, and reports the bad ones. If it
// cannot tell what a file or its columns mean, it refuses it and stores nothing.
// Text in a legacy code page must have been decoded.
func Import(ctx context.Context, d *directory.Service, data []byte, o Options) (Report, error) {
	if err := o.check(); err != nil {
		return Report{}, err
	}
	names, err := newNames(o.Columns)
	if err != nil {
		return Report{}, err
	}
	if sheet.IsBinary(data) {
		sheets, err := sheet.Workbook(data, o.Memory)
		if err != nil {
			return Report{}, err
		}
		return importSheets(ctx, d, sheets, names, o)
	}
	text, err := input.Text(data, "")
	if err != nil {
		return Report{}, err
	}
	if jsonStart.MatchString(text) {
		return importLines(ctx, d, text, o)
	}
	// JSON Lines may begin with a bad line, and a CSV file may hold JSON in its cells.
	if at := jsonLine.FindStringIndex(text); at != nil {
		before, err := sheet.CSV(text[:at[0]], o.Memory, names.score)
		if err == nil && !slices.ContainsFunc(before.Rows, func(row sheet.Row) bool { return names.score(row) > 1 }) {
			return importLines(ctx, d, text, o)
		}
	}
	csv, err := sheet.CSV(text, o.Memory, names.score)
	if err != nil {
		return Report{}, err
	}
	return importSheets(ctx, d, []sheet.Sheet{csv}, names, o)
}

func (o Options) check() error {
	if o.As != "" && o.As != Users && o.As != Memberships {
		return fault.InvalidField("as", "Expected %s or %s.", Users, Memberships)
	}
	return nil
}

func (o Options) progress(imported int) {
	if o.Progress != nil && !o.DryRun {
		o.Progress(imported)
	}
}

func importSheets(ctx context.Context, d *directory.Service, sheets []sheet.Sheet, names *names, o Options) (Report, error) {
	r := &run{Options: o, directory: d, people: people{store: d.Store}}
	r.Report = Report{ImportReport: directory.ImportReport{Errors: []directory.LineError{}}, DryRun: o.DryRun, Changes: &Changes{}}
	tables, err := r.findTables(sheets, names)
	if err != nil {
		return Report{}, err
	}
	for _, t := range tables {
		r.Tables = append(r.Tables, t.describe())
	}
	// Users come first, so that memberships can name them.
	if err = r.importUsers(ctx, tables); err == nil {
		err = r.importMemberships(ctx, tables)
	}
	byPlace := func(a, b directory.LineError) int { return cmp.Or(strings.Compare(a.Sheet, b.Sheet), a.Line-b.Line) }
	slices.SortStableFunc(r.Errors, byPlace)
	slices.SortStableFunc(r.Warnings, func(a, b directory.Warning) int { return byPlace(a.LineError, b.LineError) })
	return r.Report, err
}

// place is where a row stands.
type place struct {
	sheet string
	line  int
}

// from names a place as it is seen from another.
func (p place) from(other place) string {
	if p.sheet == other.sheet {
		return fmt.Sprintf("line %d", p.line)
	}
	return fmt.Sprintf("line %d of the sheet %.40q", p.line, p.sheet)
}

func (r *run) fail(err error, places ...place) {
	for _, at := range places {
		r.Fail(at.sheet, at.line, err.Error())
	}
}

func (r *run) warn(at place, format string, args ...any) {
	r.Warn(at.sheet, at.line, fmt.Sprintf(format, args...))
}

// repeats are the rows about one user or one membership. If they disagree, none of them counts.
type repeats struct {
	places []place
	// disputed is the field on which they disagree.
	disputed string
}

// agreed reports the rows if there are several, and returns whether they count.
func (r *run) agreed(rows repeats, what string) bool {
	for i, at := range rows.places {
		other := rows.places[0]
		if i == 0 {
			other = rows.places[len(rows.places)-1]
		}
		if rows.disputed != "" {
			r.fail(fault.InvalidField(rows.disputed, "This %s is also on %s, and the rows disagree. Keep one.", what, other.from(at)), at)
		} else if i > 0 {
			r.warn(at, "This %s is a duplicate of %s. The rows are read as one.", what, other.from(at))
		}
	}
	return rows.disputed == ""
}
