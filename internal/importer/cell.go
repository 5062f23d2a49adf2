package importer

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/language"
	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/invisible"
	"github.com/docket-project/docket/internal/sheet"
)

// maxValue is the longest value of a field that Docket reads, in characters.
const maxValue = 1000

// blame names the field of a cell's error.
func blame(f *field, err error) error {
	if err == nil || fault.Status(err) != 0 {
		return err
	}
	return fault.InvalidField(f.name, "%v.", err)
}

// textOf returns a cell's text without what copying and exports leave around it.
func textOf(cell sheet.Cell) (string, error) {
	text := strings.TrimFunc(cell.Text, func(r rune) bool { return r == 0 || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
	switch {
	case cell.Kind == sheet.Failed:
		return "", fmt.Errorf("the cell shows the error %.20s", text)
	case cell.Kind == sheet.Uncomputed:
		return "", fmt.Errorf("the formula %.40q was saved without its result; open the file in a spreadsheet program and save it again", text)
	case isGarbled(text):
		return "", fmt.Errorf("%.60q is garbled: it was read in the wrong encoding, now or before it was saved", text)
	case strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return "", fmt.Errorf("%.60q holds a control character", text)
	}
	return norm.NFC.String(text), nil
}

// isGarbled finds a character that was lost, and UTF-8 that was read as windows-1252, such as Ã© for é.
func isGarbled(text string) bool {
	if !strings.ContainsAny(text, "ÂÃÄÅÐÑâ\ufffd") {
		return false
	}
	saved, err := charmap.Windows1252.NewEncoder().String(text)
	return strings.Contains(text, "\ufffd") || err == nil && utf8.ValidString(saved)
}

// lineOf is [textOf] for a field that has one line.
func lineOf(cell sheet.Cell) (string, error) {
	text, err := textOf(cell)
	switch {
	case cell.Kind == sheet.Untyped && strings.Contains(text, "\n") && (strings.ContainsAny(text, "@\t|;") || strings.Count(text, ",") > 1):
		return "", fmt.Errorf("%.60q runs over several lines; look for a stray quote", text)
	case utf8.RuneCountInString(text) > maxValue:
		return "", fmt.Errorf("it has more than %d characters", maxValue)
	}
	return strings.Join(strings.Fields(text), " "), err
}

// These match what a spreadsheet program makes of an id that it takes for a number or a date.
var (
	exponent  = regexp.MustCompile(`^\d([.,]\d+E\+?|E\+)\d+$|^\d[.,]\d+e\+\d+$|^[1-9]\d{14}0{3,}$`)
	amount    = regexp.MustCompile(`^\d{1,3}([.,' ’]\d{3})+$|^\d+[.,]0+$`)
	month     = `(jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])\.?`
	dateLike  = regexp.MustCompile(`(?i)^(\d{1,2}[/.-]\d{1,2}[/.-](19|20)\d\d|\d{1,2}/\d{1,2}/\d\d|(19|20)\d\d[/-][01]\d[/-][0-3]\d)( [\d:]+)?$|^\d{1,2}(-|\. ?)` + month + `([- ]\d{2,4})?$|^` + month + `[- ]\d\d$`)
	pointZero = regexp.MustCompile(`^\d+\.0$`)
)

const keepAsText = `format the column as text and fill it anew; in a CSV file, write ="..." for an id that is right as it is`

// identifier is an id, or another name by which a row points at an entity.
type identifier struct {
	text string
	// doubt says why it is probably not what was typed. It counts unless an entity goes by it.
	doubt error
	// exact says that no spreadsheet program has taken it for a number.
	exact bool
}

func readIdentifier(f *field, cell sheet.Cell) (identifier, error) {
	text, err := lineOf(cell)
	// An East Asian keyboard types ００７ for 007.
	id := identifier{text: width.Fold.String(invisible.Strip(text)), exact: cell.Kind == sheet.Text}
	untyped := cell.Kind == sheet.Untyped
	switch {
	case err != nil:
	case cell.Kind == sheet.Rounded, untyped && exponent.MatchString(id.text):
		err = fmt.Errorf("%.40s is a number that a spreadsheet has rounded; %s", id.text, keepAsText)
	case cell.Kind == sheet.Date, untyped && dateLike.MatchString(id.text):
		id.doubt = fmt.Errorf("%.40s is a date, perhaps one that a spreadsheet made of an id; %s", id.text, keepAsText)
	case untyped && pointZero.MatchString(id.text): // as in JSON
		id.text = strings.TrimSuffix(id.text, ".0")
	case cell.Kind == sheet.Fraction, cell.Kind == sheet.Boolean, untyped && amount.MatchString(id.text):
		id.doubt = fmt.Errorf("%.40s may be what a spreadsheet made of an id; %s", id.text, keepAsText)
	}
	id.doubt = blame(f, id.doubt)
	return id, blame(f, err)
}

// readAddress returns a cell's address, and that of its link if it is another.
func readAddress(cell sheet.Cell) (address, linked string, err error) {
	if u, err := url.Parse(cell.Link); err == nil {
		linked, _ = url.PathUnescape(u.Opaque) // one that is not escaped properly is no link
		linked = invisible.Strip(linked)
	}
	// A link often outlives the text that it was made for, so what is shown outranks it.
	if linked != "" && (cell.Kind == sheet.Uncomputed || !strings.Contains(cell.Text, "@")) {
		cell = sheet.Cell{Text: linked, Kind: sheet.Text}
	}
	text, err := textOf(cell)
	if err != nil {
		return "", "", blame(fieldEmail, err)
	}
	entries := input.SplitAddresses(text)
	if len(entries) != 1 && strings.Count(text, "@") > 1 {
		return "", "", fault.InvalidField(fieldEmail.name, "%.80q holds several addresses. A user has one.", text)
	} else if len(entries) == 1 {
		text = entries[0]
	}
	mailbox, err := input.Mailbox(fieldEmail.name, text)
	if err != nil {
		return "", "", err
	}
	if strings.EqualFold(linked, mailbox.Address) {
		linked = ""
	}
	return mailbox.Address, linked, nil
}

// placeholders are what exports write for no value.
var placeholders = []string{"NULL", `\N`, "N/A", "n/a", "-", "–", "—", "NaN"}

func isEmpty(cell sheet.Cell) bool {
	return cell.Text == "" || slices.Contains(placeholders, cell.Text)
}

func readText(cell sheet.Cell, text string) (any, error) {
	if cell.Kind == sheet.Date || cell.Kind == sheet.Rounded {
		return nil, fmt.Errorf("a spreadsheet has made a date or a number of this: %.40s", text)
	}
	return text, nil
}

func readName(cell sheet.Cell, text string) (any, error) {
	if strings.Contains(text, "?") {
		return nil, fmt.Errorf("%.60q has a question mark, which is what a legacy code page makes of a letter that it lacks; save the file as UTF-8 or .xlsx", text)
	}
	return readText(cell, text)
}

func readFlag(_ sheet.Cell, text string) (any, error) {
	switch word := strings.ToLower(text); {
	case slices.Contains(strings.Fields("true t yes y 1 x on active enabled wahr ja vrai oui verdadero sí"), word):
		return true, nil
	case slices.Contains(strings.Fields("false f no n 0 off falsch nein faux non falso"), word), slices.Contains(shutOut, word):
		return false, nil
	}
	return nil, fmt.Errorf("%.40q is neither yes nor no", text)
}

// readNegatedFlag reads whether a user is active from a column that says whether they are blocked.
func readNegatedFlag(cell sheet.Cell, text string) (any, error) {
	flag, err := readFlag(cell, text)
	if word := strings.ToLower(text); err != nil || word == "active" || word == "enabled" || slices.Contains(shutOut, word) {
		return flag, err
	}
	return flag == false, nil
}

func readLocale(_ sheet.Cell, text string) (any, error) {
	if _, err := language.Parse(text); err != nil {
		return nil, fmt.Errorf("%.40q is not a language's code such as en or de-CH", text)
	}
	return text, nil
}

func readVisibility(_ sheet.Cell, text string) (any, error) {
	if word := strings.ToLower(text); slices.Contains([]string{"public", "restricted", "hidden", "private"}, word) {
		return word, nil
	}
	return nil, errors.New("expected public or restricted")
}

func readDate(_ sheet.Cell, text string) (any, error) {
	at, err := input.ParseSince(text)
	return at.Format(time.RFC3339), err
}
