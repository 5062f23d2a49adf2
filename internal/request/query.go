package request

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	maxQuery       = 1000
	maxQueryTerms  = 50
	maxSearchWords = 5000
	maxWord        = 100
)

// words splits text the same way for storing and for searching, so that both
// databases find the same requests: without case or accents, and with each
// Chinese or Japanese character as a word.
func words(text string) []string {
	var out strings.Builder
	length := 0
	for _, r := range cases.Fold().String(norm.NFKD.String(text)) {
		switch {
		case unicode.IsMark(r):
		case unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana):
			out.WriteString(" " + string(r) + " ")
			length = 0
		case !unicode.IsLetter(r) && !unicode.IsDigit(r):
			out.WriteByte(' ')
			length = 0
		case length < maxWord:
			out.WriteRune(r)
			length++
		}
	}
	return strings.Fields(out.String())
}

// searchWords leaves people's names out, so that erasing a user need not touch it.
func searchWords(r *models.Request, entities map[notify.Ref]notify.Object) string {
	text := r.Title
	for _, ref := range []notify.Ref{r.Topic, r.Receiver} {
		if name := directory.NameOf(entities[ref]); ref.Kind != notify.KindUser && ref.Kind != notify.KindEmail && name != r.Title {
			text += " " + name
		}
	}
	return firstWords(text + " " + r.Description)
}

// ownWords are what finds a request for someone who may not see its topic or receiver.
func ownWords(r *models.Request) string {
	if r.OwnTitle {
		return firstWords(r.Title + " " + r.Description)
	}
	return firstWords(r.Description)
}

func firstWords(text string) string {
	all := words(text)
	return strings.Join(all[:min(len(all), maxSearchWords)], " ")
}

// queryPart is an optional sign, an optional field, and a quoted phrase or a word.
var queryPart = regexp.MustCompile(`\(*([-+]?)\(*(?:([a-z_.]+):(\(?))?(?:"([^"]*)"\)*|(\S+))`)

// parseQuery reads the common part of OpenSearch's query strings: words,
// "phrases", field:value, field:(a OR b), OR, AND, NOT and -. OR binds tighter
// than AND, whatever the brackets. Anything else is searched as text.
func parseQuery(q string) (all [][]models.Term, err error) {
	if err := input.CheckLength("q", q, maxQuery); err != nil {
		return nil, err
	}
	parts := queryPart.FindAllStringSubmatch(input.Storable(q, len(q)), -1)
	if len(parts) > maxQueryTerms {
		return nil, fault.OverLimit("q", "It may have at most %d terms.", maxQueryTerms)
	}
	or, not := false, false
	var group struct{ sign, field string } // of the field:( that is open
	for _, part := range parts {
		sign, field, phrase, word := part[1], part[2], part[4], part[5]
		if whole := strings.TrimLeft(part[0], "("); whole == "OR" || whole == "AND" || whole == "NOT" {
			or, not = or || whole == "OR", not || whole == "NOT"
			continue
		}
		if part[3] != "" {
			group.sign, group.field = sign, field
		}
		sign, field = cmp.Or(sign, group.sign), cmp.Or(field, group.field)
		or = or && (group.sign != "-" || part[3] != "") // -field:(a OR b) is neither
		if strings.HasSuffix(part[0], ")") {
			group.sign, group.field = "", ""
		}
		term := termOf(field, phrase+strings.TrimRight(word, ")"))
		term.Prefix, term.Not = word != "", not || sign == "-"
		switch {
		case term.Column == "" && len(term.Words) == 0:
			continue
		case or && len(all) > 0:
			all[len(all)-1] = append(all[len(all)-1], term)
		default:
			all = append(all, []models.Term{term})
		}
		or, not = false, false
	}
	if len(all) == 0 && strings.Trim(q, "* \t") != "" {
		all = [][]models.Term{{{Column: "id"}}} // only punctuation finds nothing
	}
	return all, nil
}

func termOf(field, value string) models.Term {
	party, kind, _ := strings.Cut(field, ".")
	if column := map[string]string{"created_by": "creator", "receiver": "receiver", "topic": "topic"}[party]; column != "" && kind != "" {
		return models.Term{Column: column, Value: notify.NewRef(kind, value).String()}
	}
	switch field {
	case "id", "type", "status":
		return models.Term{Column: field, Value: value}
	case "number":
		return models.Term{Column: field, Value: strconv.FormatInt(parseNumber(value), 10)}
	case "title", "description":
		return models.Term{Words: words(value)}
	}
	return models.Term{Words: words(field + " " + value)}
}
