package search

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/docket-project/docket/internal/fault"
)

// The limits of a query.
const (
	maxTerms = 50
	maxDepth = 10
)

// Term is a part of a query: a value, or a group of terms in brackets.
type Term struct {
	// Field is "" for free text.
	Field, Value string
	Quoted, Not  bool
	Group        Query
}

// Query holds if each of its lists has a term that holds.
type Query [][]Term

// Parse reads the common part of OpenSearch's query strings: words, "phrases",
// field:value, field:[a TO b], brackets, OR, AND, NOT and -. OR binds tighter than AND.
// Whatever is not well-formed is text, as is a name before a colon that isField refuses.
func Parse(q string, isField func(name string) bool) (Query, error) {
	p := &parser{rest: q, isField: isField}
	query := p.query("", 0)
	switch {
	case p.tooDeep:
		return nil, fault.OverLimit("q", "It may have at most %d brackets within each other.", maxDepth)
	case p.terms > maxTerms:
		return nil, fault.OverLimit("q", "It may have at most %d terms. Put a long text in quotes.", maxTerms)
	case query == nil && strings.TrimSpace(q) != "": // only operators, such as OR for Oregon
		return Query{{{Value: strings.TrimSpace(q)}}}, nil
	}
	return query, nil
}

type parser struct {
	rest    string
	isField func(string) bool
	terms   int
	tooDeep bool
}

var (
	operator = regexp.MustCompile(`^(OR|AND|NOT|\|\||&&)(?:[\s\pZ(]|$)`)
	sign     = regexp.MustCompile(`^([-+])[^\s\pZ)]`)
	// A minus before a number belongs to it, as in -80, unless that looks like a year.
	negative  = regexp.MustCompile(`^-\.?\d`)
	minusYear = regexp.MustCompile(`^-(?:19|20)\d\d(?:[\s\pZ)]|$)`)
	// A space may follow the colon only after a name that no prose has.
	fieldName = regexp.MustCompile(`^(?:([a-z]+[_.][\w.-]+): *|([a-z]+):)([^\s\pZ])`)
	phrase    = regexp.MustCompile(`^(?:"((?:[^"\\]|\\.)*)"|[“„]([^“”]*)[“”])`)
	interval  = regexp.MustCompile(`^[\[{][^\]}]*[\]}]`)
	escape    = regexp.MustCompile(`\\([^\pL\pN])`)
)

// query reads terms up to the bracket that closes them.
func (p *parser) query(field string, depth int) (query Query) {
	or, not := false, false
	for start := true; ; start = false {
		trimmed := strings.TrimLeftFunc(p.rest, unicode.IsSpace)
		apart := start || len(trimmed) < len(p.rest)
		if p.rest = trimmed; p.rest == "" {
			return query
		}
		if depth > 0 && p.take(")") {
			return query
		}
		if match := operator.FindStringSubmatch(p.rest); match != nil {
			p.take(match[1])
			or, not = or || match[1] == "OR" || match[1] == "||", not != (match[1] == "NOT")
			continue
		}
		// The minus of "(S)-ibuprofen" is a hyphen.
		if match := sign.FindStringSubmatch(p.rest); match != nil && apart && (!negative.MatchString(p.rest) || minusYear.MatchString(p.rest)) {
			p.take(match[1])
			not = not || match[1] == "-"
		}
		term := p.term(field, depth)
		switch term.Not = not; {
		case term.Value == "" && term.Group == nil:
		case or && query != nil:
			query[len(query)-1] = append(query[len(query)-1], term)
		default:
			query = append(query, []Term{term})
		}
		or, not = false, false
	}
}

func (p *parser) term(field string, depth int) Term {
	if at := fieldName.FindStringSubmatchIndex(p.rest); at != nil {
		if name, _, _ := strings.Cut(p.rest, ":"); p.isField(name) {
			field, p.rest = name, p.rest[at[6]:]
		}
	}
	if p.take("(") {
		if depth == maxDepth {
			p.rest, p.tooDeep = "", true
		}
		return Term{Group: p.query(field, depth+1)}
	}
	p.terms++
	if match := phrase.FindStringSubmatch(p.rest); match != nil {
		p.take(match[0])
		return Term{Field: field, Value: escape.ReplaceAllString(match[1]+match[2], "$1"), Quoted: true}
	}
	if match := interval.FindString(p.rest); match != "" && field != "" {
		p.take(match)
		return Term{Field: field, Value: match}
	}
	return Term{Field: field, Value: escape.ReplaceAllString(p.word(depth > 0), "$1")}
}

// word reads up to a space or, inside brackets, up to one that it has not opened.
func (p *parser) word(inBrackets bool) (word string) {
	end := 0
	for open := 0; end < len(p.rest); {
		r, size := utf8.DecodeRuneInString(p.rest[end:])
		if unicode.IsSpace(r) || r == ')' && open == 0 && inBrackets {
			break
		}
		switch end += size; r {
		case '(':
			open++
		case ')':
			open--
		}
	}
	word, p.rest = p.rest[:end], p.rest[end:]
	return word
}

func (p *parser) take(prefix string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, prefix)
	return found
}
