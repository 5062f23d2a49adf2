package jinja

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

type tokenKind int

const (
	tokenEnd tokenKind = iota
	tokenName
	tokenString
	tokenNumber
	tokenSymbol
)

type token struct {
	kind tokenKind
	text string
	line int
}

// piece is a run of text, a {{ print }} or a {% tag %}.
type piece struct {
	opener string
	text   string
	tokens []token
	line   int
}

var (
	opener     = regexp.MustCompile(`\{[{%#][-+]?`)
	rawEnd     = regexp.MustCompile(`\{%([-+]?)\s*endraw\s*([-+]?)%\}`)
	nameText   = regexp.MustCompile(`^[\pL_][\pL\pN_]*`)
	numberText = regexp.MustCompile(`^(0|[1-9]\d*(_\d+)*)(\.\d+)?([eE][-+]?\d+)?`)
	indexText  = regexp.MustCompile(`^\d+`)
	symbolText = regexp.MustCompile(`^(//|\*\*|[=!<>]=|[-+*/%~\[\](){}<>=.:|,])`)
)

type lexer struct {
	*place
	rest   string
	pieces []piece
}

func lex(at *place, source string) []piece {
	l := lexer{place: at, rest: strings.TrimSuffix(source, "\n")}
	for {
		found := opener.FindStringIndex(l.rest)
		if found == nil {
			l.text(len(l.rest), false)
			return l.pieces
		}
		l.text(found[0], l.rest[found[1]-1] == '-')
		switch open := l.take(found[1] - found[0])[:2]; open {
		case "{#":
			end := strings.Index(l.rest, "#}")
			if end < 0 {
				fail("the comment is never closed with #}")
			}
			l.skipSpaceIf(strings.HasSuffix(l.take(end+2), "-#}"))
		case "{{":
			l.tag(open, "}}")
		default:
			l.tag(open, "%}")
		}
	}
}

func (l *lexer) take(n int) string {
	taken := l.rest[:n]
	l.rest = l.rest[n:]
	l.line += strings.Count(taken, "\n")
	return taken
}

func (l *lexer) skipSpaceIf(skip bool) {
	if skip {
		l.take(len(l.rest) - len(strings.TrimLeftFunc(l.rest, unicode.IsSpace)))
	}
}

func (l *lexer) text(n int, trim bool) {
	line, text := l.line, l.take(n)
	if trim {
		text = strings.TrimRightFunc(text, unicode.IsSpace)
	}
	if text != "" {
		l.pieces = append(l.pieces, piece{text: text, line: line})
	}
}

func (l *lexer) tag(open, closer string) {
	p, braces := piece{opener: open, line: l.line}, 0
	for l.skipSpaceIf(true); braces > 0 || !l.closes(closer); l.skipSpaceIf(true) {
		if l.rest == "" || len(p.tokens) > maxTokens {
			l.line = p.line
			fail("%s is not closed with %s", open, closer)
		}
		t := l.token(len(p.tokens) > 0 && p.tokens[len(p.tokens)-1].text == ".")
		if t.kind == tokenSymbol {
			braces += strings.Count(t.text, "{") - strings.Count(t.text, "}")
		}
		if p.tokens = append(p.tokens, t); braces < 0 {
			fail("unexpected }; the %s on line %d needs a %s", open, p.line, closer)
		}
	}
	if open == "{%" && len(p.tokens) == 1 && p.tokens[0].text == "raw" {
		l.raw()
		return
	}
	l.pieces = append(l.pieces, p)
}

func (l *lexer) closes(closer string) bool {
	for _, sign := range []string{"-", "+", ""} {
		if strings.HasPrefix(l.rest, sign+closer) {
			l.take(len(sign + closer))
			l.skipSpaceIf(sign == "-")
			return true
		}
	}
	return false
}

func (l *lexer) raw() {
	end := rawEnd.FindStringSubmatchIndex(l.rest)
	if end == nil {
		fail("raw is never closed with endraw")
	}
	before, after := l.rest[end[2]:end[3]], l.rest[end[4]:end[5]]
	l.text(end[0], before == "-")
	l.take(end[1] - end[0])
	l.skipSpaceIf(after == "-")
}

func (l *lexer) token(afterDot bool) token {
	line := l.line
	if l.rest[0] == '"' || l.rest[0] == '\'' {
		return token{tokenString, l.quoted(), line}
	}
	digits := numberText
	if afterDot { // rows.0.1 is two look-ups, not one by 0.1.
		digits = indexText
	}
	if text := digits.FindString(l.rest); text != "" {
		return token{tokenNumber, strings.ReplaceAll(l.take(len(text)), "_", ""), line}
	}
	if text := nameText.FindString(l.rest); text != "" {
		return token{tokenName, l.take(len(text)), line}
	}
	text := symbolText.FindString(l.rest)
	if text == "" {
		fail("unexpected character %.1q", l.rest)
	}
	return token{tokenSymbol, l.take(len(text)), line}
}

func (l *lexer) quoted() string {
	var value strings.Builder
	for rest := l.rest[1:]; rest != ""; {
		switch {
		case rest[0] == l.rest[0]:
			l.take(len(l.rest) - len(rest) + 1)
			return value.String()
		case strings.HasPrefix(rest, "\\\n"):
			rest = rest[2:]
			continue
		case strings.HasPrefix(rest, `\"`), strings.HasPrefix(rest, `\'`):
			rest = rest[1:]
		case rest[0] == '\\':
			if r, _, tail, err := strconv.UnquoteChar(rest, 0); err == nil {
				value.WriteRune(r)
				rest = tail
				continue
			}
		}
		value.WriteByte(rest[0])
		rest = rest[1:]
	}
	fail("the string is never closed")
	return ""
}
