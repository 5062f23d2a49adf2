package render

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/docket-project/docket/internal/render/jinja"
	"github.com/docket-project/docket/internal/richtext"
)

// maxSubject is in characters.
const maxSubject = 200

// asSubject writes one line, in which every value reads as a title. If that is too
// long, the longest values are shortened, so that the template's own words stay.
func asSubject(text jinja.Text) string {
	parts := make([]string, len(text))
	for i, span := range text {
		if parts[i] = span.Text; span.Kind != jinja.Markup && span.Kind != jinja.Rich && !richtext.IsPlain(span.Text) {
			parts[i] = richtext.Title(span.Text).Runs.String()
		}
	}
	const shortest, mostValues = 40, 4
	for range mostValues {
		line := oneLine(strings.Join(parts, ""))
		excess := utf8.RuneCountInString(line) - maxSubject
		if excess <= 0 {
			return line
		}
		longest, length := 0, 0
		for i, part := range parts {
			if n := utf8.RuneCountInString(oneLine(part)); n > length && text[i].Kind != jinja.Markup {
				longest, length = i, n
			}
		}
		if length <= shortest {
			break
		}
		parts[longest] = shorten(oneLine(parts[longest]), max(length-excess, shortest))
	}
	return shorten(oneLine(strings.Join(parts, "")), maxSubject)
}

func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(richtext.CloseDirections(text), func(r rune) bool {
		return r == ' ' || unicode.IsControl(r) || r == '\u2028' || r == '\u2029'
	}), " ")
}

// shorten cuts a line to at most limit characters: after a word if one ends nearby, and never between a letter and its accent.
func shorten(line string, limit int) string {
	runes := []rune(line)
	if len(runes) <= limit {
		return line
	}
	const nearby = 20
	for end := limit - 1; end > 0; end-- {
		if unicode.IsMark(runes[end]) && limit-end < nearby || runes[end] != ' ' && end > nearby && slices.Contains(runes[end-nearby:end], ' ') {
			continue
		}
		if cut := richtext.CloseDirections(strings.TrimRight(string(runes[:end]), " ") + "…"); utf8.RuneCountInString(cut) <= limit {
			return cut
		}
	}
	return "…"
}
