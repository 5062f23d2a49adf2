// Package sheet writes CSV, and reads the rows of CSV files and xlsx workbooks as people save
// them, in bounded memory. It knows nothing of what the columns mean.
package sheet

import (
	"bytes"
	"cmp"
	"net/http"
	"slices"

	"github.com/docket-project/docket/internal/fault"
)

// Sheet is a CSV file, or one sheet of a workbook.
type Sheet struct {
	// Name is "" for a CSV file, and Separator is "" for a workbook.
	Name, Separator string
	Hidden          bool
	// Rows leaves out the empty ones.
	Rows []Row
}

// Row is a line, or the lines over which a quoted value runs.
type Row struct {
	// Cells leaves out the empty ones. They are in the order of their columns.
	Cells []Cell
	// Line is the number that an editor or a spreadsheet program shows.
	Line int
	// Width counts the values on a CSV line, empty ones too. It is 0 in a workbook.
	Width  int32
	Hidden bool
	// Broken says that a quote is not closed, so that the cells are a guess.
	Broken bool
}

// Cell is a value as its program shows it.
type Cell struct {
	Text string
	// Link is the URL that the cell leads to, if it is a mailto.
	Link string
	// Column counts from 0.
	Column int32
	Kind   Kind
}

// Kind is what a file knows of a value, besides its text.
type Kind uint8

// The kinds of cell.
const (
	// Untyped is a value in a CSV file, which a spreadsheet program may have rewritten.
	Untyped Kind = iota
	// Text was kept as it was typed.
	Text
	Whole
	Fraction
	// Rounded is a number that has probably lost digits.
	Rounded
	// Date has its text in ISO 8601.
	Date
	Boolean
	// Failed is an error such as #N/A.
	Failed
	// Uncomputed is a formula that was saved without its result.
	Uncomputed
)

// At returns the cell in a column, which may be empty.
func (r Row) At(column int32) Cell {
	if i, found := r.find(column); found {
		return r.Cells[i]
	}
	return Cell{Column: column}
}

func (r Row) find(column int32) (int, bool) {
	return slices.BinarySearchFunc(r.Cells, column, func(c Cell, column int32) int { return cmp.Compare(c.Column, column) })
}

// Letter returns the name that spreadsheet programs give a column: A, B, ..., AA.
func Letter(column int32) string {
	if column < 26 {
		return string('A' + column)
	}
	return Letter(column/26-1) + Letter(column%26)
}

// What a row and a cell take besides their text, with the room that slices keep for growing.
const rowBytes, cellBytes = 80, 48

// Growth is the most memory that a byte of CSV can take: a row may have only two.
const Growth = (rowBytes + cellBytes + 2) / 2

// budget counts what reading keeps in memory.
type budget struct{ limit, used int }

func (b *budget) spend(bytes int) error {
	if b.used += bytes; b.used > b.limit {
		return tooLarge("its cells take more than the limit of %d MiB in memory", b.limit>>20)
	}
	return nil
}

func tooLarge(format string, args ...any) error {
	return fault.New(http.StatusUnprocessableEntity, "The file is too large: "+format+". Split it, or delete what is not to be imported.", args...)
}

const (
	zipMark      = "PK\x03\x04"
	compoundMark = "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
	saveAs       = "Save it as .xlsx or CSV."
)

// otherFormats are known by how they begin.
var otherFormats = map[string]string{
	"%PDF-": "a PDF", "\x1f\x8b": "compressed with gzip", "\x89PNG": "an image", "\xff\xd8\xff": "an image",
	"7z\xbc\xaf": "an archive", "Rar!\x1a": "an archive", "SQLite format 3\x00": "a database", `{\rtf`: "rich text",
}

// IsBinary reports whether a file is a workbook, or in another format that is not text.
func IsBinary(data []byte) bool {
	return bytes.HasPrefix(data, []byte(zipMark)) || bytes.HasPrefix(data, []byte(compoundMark)) || otherFormat(data) != ""
}

func otherFormat(data []byte) string {
	for mark, what := range otherFormats {
		if bytes.HasPrefix(data, []byte(mark)) {
			return what
		}
	}
	return ""
}

// Workbook reads an xlsx file, keeping at most memory bytes. It refuses any other format by name.
func Workbook(data []byte, memory int) ([]Sheet, error) {
	switch {
	case bytes.HasPrefix(data, []byte(zipMark)):
		return readXLSX(data, &budget{limit: memory})
	case !bytes.HasPrefix(data, []byte(compoundMark)):
		return nil, unsupported("This file is %s, not a spreadsheet. Import a CSV, .xlsx or JSON Lines file.", cmp.Or(otherFormat(data), "text"))
	case bytes.Contains(data, []byte("E\x00n\x00c\x00r\x00y\x00p\x00t\x00e\x00d\x00P\x00a\x00c\x00k")):
		return nil, unsupported("This workbook is protected by a password. Save it without one.")
	}
	return nil, unsupported("This is a file of an old Office format, such as .xls. " + saveAs)
}

func unsupported(format string, args ...any) error {
	return fault.New(http.StatusUnsupportedMediaType, format, args...)
}
