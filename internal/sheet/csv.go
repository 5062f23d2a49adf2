package sheet

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/docket-project/docket/internal/invisible"
)

const (
	// HeaderRows is how many rows that are not empty a header is looked for in.
	HeaderRows = 100
	// maxQuoted bounds the search for a closing quote.
	maxQuoted = 64 << 10
	// The limit of spreadsheet programs.
	maxColumns = 16384
)

var (
	separatorLine = regexp.MustCompile(`(?i)^\s*"?sep=([^\n])"?[,;\t ]*\n`)
	// quotedFormula is how exports keep a spreadsheet program from dropping leading zeros.
	quotedFormula = regexp.MustCompile(`^="([^"]*)"$`)
	errorValue    = regexp.MustCompile(`^(#(N/A|NV|N/D|N/B)|#[\pL0-9/¡¿_]+[!?]|Err:5\d\d|#{4,})$`)
	markup        = regexp.MustCompile(`(?i)^\s*<(\?xml|!doctype|html|table|meta|head|body)`)
)

// CSV reads text whose lines end in line feeds, keeping at most memory bytes. Unless a sep= line names the
// separator, it takes the one under which a line is most like a header: score counts the names that it knows.
func CSV(text string, memory int, score func(Row) int) (Sheet, error) {
	if markup.MatchString(text) {
		return Sheet{}, unsupported("This file is a web page or XML, whatever its name says. Open it in a spreadsheet program. " + saveAs)
	}
	text = strings.TrimSuffix(text, "\x1a") // older Windows programs end a file with it
	s := scanner{rest: text, line: 1}
	if named := separatorLine.FindStringSubmatch(text); named != nil {
		s = scanner{rest: text[len(named[0]):], line: 1 + strings.Count(named[0], "\n"), separator: named[1]}
	} else {
		s.separator = findSeparator(text, score)
	}
	sheet, b := Sheet{Separator: s.separator}, budget{limit: memory}
	for s.rest != "" {
		before := len(s.rest)
		row := s.row()
		if row.Width > maxColumns {
			return sheet, tooLarge("line %d has more than %d columns", row.Line, maxColumns)
		}
		if len(row.Cells) == 0 {
			continue
		}
		if err := b.spend(rowBytes + cellBytes*len(row.Cells) + before - len(s.rest)); err != nil {
			return sheet, err
		}
		sheet.Rows = append(sheet.Rows, row)
	}
	return sheet, nil
}

// findSeparator tries every sign on the first lines, and the space as a last resort.
func findSeparator(text string, score func(Row) int) string {
	const maxHeader, maxSigns = 16 << 10, 12
	best, most, lines := ",", 0, 0
	for line := range strings.Lines(text) {
		if strings.Trim(line, ",;\t \n") == "" {
			continue
		}
		if lines++; lines > HeaderRows {
			break
		}
		line = line[:min(len(line), maxHeader)]
		signs := []rune(",;\t|")
		for _, r := range line {
			inName := unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark) || strings.ContainsRune("\"'_-. \n", r)
			if !inName && !slices.Contains(signs, r) && len(signs) < maxSigns {
				signs = append(signs, r)
			}
		}
		for _, sign := range append(signs, ' ') {
			if !strings.ContainsRune(line, sign) {
				continue
			}
			known := score((&scanner{rest: line, separator: string(sign)}).row())
			if sign == ' ' { // the words of a title may be names of columns too
				known = min(known, 1)
			}
			if known > most {
				best, most = string(sign), known
			}
		}
	}
	return best
}

// scanner reads CSV. After a quote that is not closed it goes on at the next
// line, where encoding/csv would swallow the rows that follow.
type scanner struct {
	rest, separator string
	line            int
	cells           []Cell
}

func (s *scanner) row() Row {
	row := Row{Line: s.line}
	s.cells = s.cells[:0]
	for more := true; more && row.Width <= maxColumns; row.Width++ {
		text, closed := s.value()
		row.Broken = row.Broken || !closed
		if invisible.Strip(text) != "" {
			s.cells = append(s.cells, untyped(text, row.Width))
		}
		s.rest, more = strings.CutPrefix(s.rest, s.separator)
	}
	s.rest, s.line, row.Cells = strings.TrimPrefix(s.rest, "\n"), s.line+1, slices.Clone(s.cells)
	return row
}

// value reads up to the next separator or line end.
func (s *scanner) value() (text string, closed bool) {
	closed = true
	if inner, isQuoted := strings.CutPrefix(s.skipSpaces(s.rest), `"`); isQuoted {
		end := closingQuote(inner[:min(len(inner), maxQuoted)])
		if end >= 0 {
			if after := s.skipSpaces(inner[end+1:]); after == "" || after[0] == '\n' || strings.HasPrefix(after, s.separator) {
				s.rest, s.line = after, s.line+strings.Count(inner[:end], "\n")
				return strings.ReplaceAll(inner[:end], `""`, `"`), true
			}
		}
		// "Bob" Li only begins with a quote.
		closed = end >= 0 && !strings.ContainsAny(inner[:end], "\n"+s.separator)
	}
	end := 0
	for end < len(s.rest) && s.rest[end] != '\n' && !strings.HasPrefix(s.rest[end:], s.separator) {
		end++
	}
	text, s.rest = s.rest[:end], s.rest[end:]
	return text, closed
}

func (s *scanner) skipSpaces(text string) string {
	if s.separator == " " {
		return text
	}
	return strings.TrimLeft(text, " ")
}

// closingQuote returns where the first quote that is not doubled stands, or -1.
func closingQuote(text string) int {
	for i := 0; i < len(text); i++ {
		if text[i] == '"' {
			if i++; i == len(text) || text[i] != '"' {
				return i - 1
			}
		}
	}
	return -1
}

func untyped(text string, column int32) Cell {
	cell := Cell{Text: strings.TrimSpace(text), Column: column}
	switch first := cell.Text[0]; {
	case first == '=':
		if quoted := quotedFormula.FindStringSubmatch(cell.Text); quoted != nil {
			cell.Text, cell.Kind = quoted[1], Text
		} else {
			cell.Kind = Uncomputed
		}
	case first == '\'' && len(cell.Text) > 1 && strings.Trim(cell.Text[1:], "0123456789") == "":
		cell.Text, cell.Kind = cell.Text[1:], Text
	case (first == '#' || first == 'E') && errorValue.MatchString(cell.Text):
		cell.Kind = Failed
	}
	return cell
}
