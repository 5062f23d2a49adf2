package sheet

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/invisible"
)

// worksheet reads the XML of one sheet.
type worksheet struct {
	*workbook
	relations map[string]relation
	rows      []Row

	// The row and the cell being read.
	row    Row
	cell   storedCell
	inline richText
}

// storedCell is a cell as the file has it.
type storedCell struct {
	column                     int32
	typ, style, value, formula string
	hasValue, hasFormula       bool
}

func (w *workbook) readRows(part string) (rows []Row, err error) {
	s := &worksheet{workbook: w}
	if s.relations, err = w.relations(part); err == nil {
		err = w.walk(part, s.start, s.end)
	}
	return s.rows, err
}

var errOrder = errors.New("its cells are out of order")

func (s *worksheet) start(e element) error {
	switch e.name {
	case "row":
		line, err := strconv.ParseInt(cmp.Or(e.get("r"), strconv.Itoa(s.row.Line+1)), 10, 32)
		if err != nil || int(line) <= s.row.Line {
			return errOrder
		}
		s.row, s.cell.column = Row{Line: int(line), Hidden: e.is("hidden"), Cells: s.row.Cells[:0]}, -1
	case "c":
		column := s.cell.column + 1
		if name := e.get("r"); name != "" {
			column, _ = position(name)
		}
		if column <= s.cell.column || column >= maxColumns {
			return errOrder
		}
		s.cell = storedCell{column: column, typ: e.get("t"), style: e.get("s")}
	case "mergeCell":
		return s.fillDown(e.get("ref"))
	case "hyperlink":
		return s.link(e.get("ref"), s.relations[e.get("id")].target)
	}
	s.inline.start(e)
	return nil
}

func (s *worksheet) end(name string, text []byte) error {
	switch name {
	case "v":
		s.cell.value, s.cell.hasValue = string(text), true
	case "f":
		s.cell.formula, s.cell.hasFormula = string(text), true
	case "is":
		s.cell.value, s.cell.hasValue, s.cell.typ = s.inline.take(), true, "inlineStr"
	case "c":
		cell, err := s.shown(s.cell)
		if err != nil || invisible.Strip(cell.Text) == "" {
			return err
		}
		s.row.Cells = append(s.row.Cells, cell)
		// A shared text counts each time, since whoever reads the cell copies it.
		return s.spend(cellBytes + len(cell.Text) + len(cell.Link))
	case "row":
		if row := s.row; len(row.Cells) > 0 {
			row.Cells, s.row.Cells = slices.Clone(row.Cells), row.Cells[:0]
			s.rows = append(s.rows, row)
			return s.spend(rowBytes)
		}
	}
	return s.inline.end(name, text)
}

var linkFormula = regexp.MustCompile(`(?i)^\s*HYPERLINK\(\s*"(mailto:[^"]+)"\s*[,;)]`)

// shown returns a cell as its program shows it.
func (w *workbook) shown(c storedCell) (Cell, error) {
	cell := Cell{Column: c.column, Text: strings.TrimSpace(c.value), Kind: Text}
	if c.hasFormula {
		if link := linkFormula.FindStringSubmatch(c.formula); link != nil {
			cell.Link = strings.Clone(link[1])
		}
		// Libraries that write a formula give it no result, or 0.
		if !c.hasValue || c.value == "" && (c.typ != "str" || w.stale) || c.value == "0" && w.stale {
			cell.Text, cell.Kind = "="+c.formula, Uncomputed
			return cell, nil
		}
	}
	if cell.Text == "" {
		return cell, nil
	}
	switch c.typ {
	case "inlineStr":
	case "str":
		cell.Text = unescape(cell.Text)
	case "s":
		i, err := strconv.Atoi(cell.Text)
		if err != nil || i < 0 || i >= len(w.texts) {
			return cell, errors.New("a cell's text is missing")
		}
		cell.Text = strings.TrimSpace(w.texts[i])
	case "b":
		cell.Text, cell.Kind = strings.ToUpper(strconv.FormatBool(cell.Text == "1" || cell.Text == "true")), Boolean
	case "e":
		cell.Kind = Failed
	case "d":
		cell.Kind = Date
	default:
		var f format
		if i, err := strconv.Atoi(cmp.Or(c.style, "0")); err == nil && i >= 0 && i < len(w.formats) {
			f = w.formats[i]
		}
		cell.Text, cell.Kind = f.show(cell.Text, w.from1904)
	}
	if cell.Kind == Text && strings.HasPrefix(cell.Text, "#") && errorValue.MatchString(cell.Text) { // it was pasted as a value
		cell.Kind = Failed
	}
	return cell, nil
}

// position reads a name such as B7. The column of a bad one is -1.
func position(name string) (column int32, line int) {
	letters := strings.TrimRight(name, "0123456789")
	for _, r := range strings.ToUpper(strings.ReplaceAll(letters, "$", "")) {
		if column = column*26 + r - 'A' + 1; r < 'A' || r > 'Z' || column > maxColumns {
			return -1, 0
		}
	}
	line, _ = strconv.Atoi(name[len(letters):])
	return column - 1, line
}

// within returns the first column of a range such as A2:B5, and the rows that it covers.
func (s *worksheet) within(area string) (column int32, top int, rows []Row) {
	first, last, _ := strings.Cut(area, ":")
	column, top = position(first)
	_, bottom := position(cmp.Or(last, first))
	byLine := func(r Row, line int) int { return cmp.Compare(r.Line, line) }
	from, _ := slices.BinarySearchFunc(s.rows, top, byLine)
	to, found := slices.BinarySearchFunc(s.rows, bottom, byLine)
	if found {
		to++
	}
	return column, top, s.rows[from:max(from, to)]
}

// fillDown gives each row of merged cells the value that stands beside it.
func (s *worksheet) fillDown(area string) error {
	column, top, rows := s.within(area)
	if len(rows) < 2 || rows[0].Line != top || rows[0].At(column).Text == "" {
		return nil
	}
	cell := rows[0].At(column)
	for i := 1; i < len(rows); i++ {
		if at, found := rows[i].find(column); found {
			rows[i].Cells[at] = cell
		} else {
			rows[i].Cells = slices.Insert(rows[i].Cells, at, cell)
		}
		if err := s.spend(cellBytes*len(rows[i].Cells) + len(cell.Text)); err != nil {
			return err
		}
	}
	return nil
}

func (s *worksheet) link(area, target string) error {
	if !strings.HasPrefix(strings.ToLower(target), "mailto:") {
		return nil
	}
	column, _, rows := s.within(area)
	for _, row := range rows {
		if at, found := row.find(column); found {
			row.Cells[at].Link = target
		}
	}
	return s.spend(len(rows) * len(target))
}
