package sheet

import (
	"bufio"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Writer writes CSV whose cells stay text in a spreadsheet.
type Writer struct {
	out       *bufio.Writer
	delimiter rune
}

// NewWriter begins a file with a byte-order mark, without which Excel does not read UTF-8.
func NewWriter(out io.Writer, delimiter rune) *Writer {
	w := &Writer{bufio.NewWriter(out), delimiter}
	_, _ = w.out.WriteRune('\ufeff') // Flush reports any failure
	return w
}

// Write adds a row. It quotes all but single words, since a spreadsheet may split at more than one
// character. A header's bare first word spares readers that know no byte-order mark a stray quote.
func (w *Writer) Write(cells ...string) {
	for i, cell := range cells {
		if cells[i] = AsText(cell); strings.ContainsFunc(cells[i], func(r rune) bool { return !unicode.IsLetter(r) }) {
			cells[i] = `"` + strings.ReplaceAll(cells[i], `"`, `""`) + `"`
		}
	}
	_, _ = w.out.WriteString(strings.Join(cells, string(w.delimiter)) + "\r\n") // Flush reports any failure
}

// Flush sends what was written, and returns the first failure.
func (w *Writer) Flush() error { return w.out.Flush() }

// A spreadsheet that expects the other delimiter splits a cell in spite of its quotes.
var formulaWithin = regexp.MustCompile(`([,;][ "]*)([=+@]|-[^ ])`)

// AsText puts a text on one line, and an apostrophe before what a spreadsheet
// would compute, or turn into a number, a date or a truth value.
func AsText(text string) string {
	text = strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
	text = formulaWithin.ReplaceAllString(text, "$1'$2")
	if isValue(strings.ToLower(norm.NFKC.String(text))) {
		return "'" + text
	}
	return text
}

var (
	constants = strings.Fields("true false wahr falsch vrai faux verdadero falso vero waar onwaar #n/a #nv #null! #div/0! #value! #ref! #name? #num!")
	// numberWords may stand among the digits of a number, a time or an amount.
	numberWords = strings.Fields("e a p t am pm r kr fr chf eur usd gbp zł kč 年 月 日")
	// dateWords may do so too, also cut to three letters or more.
	dateWords = strings.Fields(`january february march april may june july august september october november december
		januar februar märz mrz mai juni juli oktober dezember janvier février mars avril juin juillet août septembre octobre novembre décembre
		enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
		monday tuesday wednesday thursday friday saturday sunday`)
)

func isValue(text string) bool {
	switch {
	case text == "":
		return false
	case strings.ContainsRune("=+-@'", rune(text[0])) || slices.Contains(constants, text):
		return true
	case text[0] == '#' || !strings.ContainsFunc(text, unicode.IsDigit):
		return false
	}
	return !slices.ContainsFunc(strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) }), func(word string) bool {
		return !slices.Contains(numberWords, word) && (len(word) < 3 || !slices.ContainsFunc(dateWords, func(whole string) bool { return strings.HasPrefix(whole, word) }))
	})
}
