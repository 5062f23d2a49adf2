package filter

import (
	"encoding/json"
	"regexp"
	"strings"
	"unicode"
)

// source is a query made ready for the library. Literals are read here, by
// Python's rules, and blanked in masked. Every byte keeps its offset, so the
// library's positions are positions in the user's text.
type source struct {
	text     string
	masked   []byte
	literals []literal // in the order written
	calls    []int     // the offset of each function's name, in the order written
}

type literal struct {
	offset int
	text   string
	value  any
}

// maxDigits keeps an index clear of overflow, and still past any array's end.
const maxDigits = 9

// subscript matches as much of an index or slice as is well formed. The library
// lets some malformed ones through.
var subscript = regexp.MustCompile(`^\[\s*(?:(?:-?\d+\s*)?(?::\s*(?:-?\d+\s*)?){1,2}|-?\d+\s*)`)

func scan(text string) (*source, error) {
	s := &source{text: text, masked: []byte(text)}
	previous := -1 // where the last token starts
	for at := 0; at < len(text); {
		end := at + 1
		switch c := text[at]; {
		case c == ' ' || c == '\t' || c == '\r' || c == '\n':
			at++
			continue
		case isLetter(c):
			end = skip(text, at, func(c byte) bool { return isLetter(c) || isDigit(c) })
		case isDigit(c):
			end = skip(text, at, isDigit)
			if len(strings.TrimLeft(text[at:end], "0")) > maxDigits {
				copy(s.masked[at:], strings.Repeat("0", end-at-maxDigits)+strings.Repeat("9", maxDigits))
			}
		case c == '`' || c == '\'' || c == '"':
			var err error
			if end, err = s.quoted(at); err != nil {
				return nil, err
			}
		case c == '[':
			if n := len(subscript.FindString(text[at:])); n > 0 && !strings.HasPrefix(text[at+n:], "]") {
				return nil, unexpected(text, at+n)
			}
		case c == '(' && previous >= 0 && isLetter(text[previous]):
			s.calls = append(s.calls, previous)
		case c == '(' && previous >= 0 && strings.IndexByte("@)]}*`'\"", text[previous]) >= 0:
			return nil, syntaxError(text, at, "only a function's name can be called")
		case strings.IndexByte("=!<>", c) >= 0 && strings.HasPrefix(text[end:], "="):
			end++
		case c == '=':
			return nil, syntaxError(text, at, "a single = is not an operator; write == to compare")
		case c > unicode.MaxASCII:
			return nil, unexpected(text, at)
		}
		previous, at = at, end
	}
	return s, nil
}

// quoted reads the span that a quote or backtick opens, and returns its end.
func (s *source) quoted(start int) (int, error) {
	quote, last := s.text[start], start+1
	for ; last < len(s.text) && s.text[last] != quote; last++ {
		if s.text[last] == '\\' {
			last++
		}
	}
	if last >= len(s.text) {
		return 0, syntaxError(s.text, start, "this %c is never closed", quote)
	}
	span := s.text[start : last+1]
	if quote == '"' {
		if !json.Valid([]byte(span)) {
			return 0, syntaxError(s.text, start, "this quoted name is not a JSON string")
		}
		return last + 1, nil
	}
	content := strings.ReplaceAll(span[1:len(span)-1], `\`+string(quote), string(quote))
	var value any = content
	if quote == '`' {
		if !json.Valid([]byte(content)) { // the legacy form: a string without its quotes
			content = `"` + strings.TrimLeftFunc(content, unicode.IsSpace) + `"`
		}
		if json.Unmarshal([]byte(content), &value) != nil {
			return 0, syntaxError(s.text, start, "this literal is neither readable JSON nor plain text")
		}
	}
	s.literals = append(s.literals, literal{offset: start, text: span, value: value})
	copy(s.masked[start:], "'"+strings.Repeat(" ", len(span)-2)+"'")
	return last + 1, nil
}

func skip(text string, at int, while func(byte) bool) int {
	for at < len(text) && while(text[at]) {
		at++
	}
	return at
}

func isLetter(c byte) bool { return c == '_' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
