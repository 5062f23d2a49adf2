package jinja

import (
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/docket-project/docket/internal/richtext"
)

// Kind says where a span came from, and so how it must be escaped.
type Kind int

// The kinds of span.
const (
	// Data came from a variable, and is escaped for the medium.
	Data Kind = iota
	// Escaped is data that has been printed, filled in or escaped: safe no longer frees it.
	Escaped
	// Markup is the author's, and is written as it is.
	Markup
	// Rich is data that also has forms for HTML and chat.
	Rich
	// Untrusted is data that was marked safe. In HTML it is cleaned, and elsewhere it loses its markup.
	Untrusted
)

// Span is a piece of output.
type Span struct {
	Kind Kind
	Text string
	// Rich is set for Rich spans.
	Rich *richtext.Text
}

// Text is output that has not been escaped yet.
type Text []Span

// String returns the text with nothing escaped.
func (t Text) String() string {
	if len(t) == 1 {
		return t[0].Text
	}
	var out strings.Builder
	for _, s := range t {
		out.WriteString(s.Text)
	}
	return out.String()
}

func textOf(value any) Text {
	if text, ok := value.(Text); ok {
		return text
	}
	return Text{{Text: str(value)}}
}

// relabel returns t with its Data turned into another kind.
func (t Text) relabel(kind Kind) Text {
	changed := slices.Clone(t)
	for i := range changed {
		if changed[i].Kind == Data {
			changed[i].Kind = kind
		}
	}
	return changed
}

// with returns s with other text. Changed rich text has no other forms any more.
func (s Span) with(text string) Span {
	if s.Kind == Rich && text != s.Text {
		return Span{Kind: Escaped, Text: text}
	}
	s.Text = text
	return s
}

func (t Text) each(change func(string) string) Text {
	changed := make(Text, len(t))
	for i, s := range t {
		changed[i] = s.with(change(s.Text))
	}
	return changed
}

// cut keeps the characters from start up to end.
func (t Text) cut(start, end int) Text {
	kept := Text{}
	for _, s := range t {
		runes := []rune(s.Text)
		if from, to := max(start, 0), min(end, len(runes)); from < to {
			kept = append(kept, s.with(string(runes[from:to])))
		}
		start, end = start-len(runes), end-len(runes)
	}
	return kept
}

// trim removes the characters in chars, or white space if it is nil, from both ends.
func (t Text) trim(chars any) Text {
	drop := unicode.IsSpace
	if chars != nil {
		set := mustString(chars)
		drop = func(r rune) bool { return strings.ContainsRune(set, r) }
	}
	whole := t.String()
	return t.cut(length(whole)-length(strings.TrimLeftFunc(whole, drop)), length(strings.TrimRightFunc(whole, drop)))
}

func rich(forms richtext.Text) Text {
	return Text{{Kind: Rich, Text: forms.Runs.String(), Rich: &forms}}
}

// richText cleans again, since a caller of the API can put anything in a context.
func richText(f *frame, value any, _ []any) any {
	if !truthy(value) {
		return Text{}
	}
	// Each body asks for the same comment.
	if markup := str(value); f.cleaned == nil || markup != f.markup {
		config, _ := f.env.Vars["config"].(map[string]any)
		site, _ := config["SITE_UI_URL"].(string)
		f.markup, f.cleaned = markup, rich(richtext.ForMessage(markup, site))
	}
	return f.cleaned
}

// inline returns a filter that reads a string as a title or a name. It leaves any other value as it is.
func inline(read func(string) richtext.Text) builtin {
	return simple(func(value any) any {
		if text, isString := value.(string); isString && !richtext.IsPlain(text) {
			return rich(read(text))
		}
		return value
	})
}

// safe trusts only a string that the author wrote. Anything else may be a user's.
func safe(f *frame, value any, _ []any) any {
	text := slices.Clone(textOf(value))
	for i, s := range text {
		if s.Kind == Data && f.env.IsText != nil && !f.isLiteral(s.Text) && f.env.IsText(s.Text) {
			if text[i].Kind = Escaped; !richtext.IsPlain(s.Text) {
				text[i] = rich(richtext.Title(s.Text))[0]
			}
		}
	}
	if slices.ContainsFunc(text, func(s Span) bool { return s.Kind == Data && !f.isLiteral(s.Text) }) {
		return text.untrusted()
	}
	return text.relabel(Markup)
}

// untrusted makes one span of each run of data, since a tag may open in one span and close in the next.
func (t Text) untrusted() Text {
	joined := Text{}
	for len(t) > 0 {
		span, n := t[0], 1
		if span.Kind == Data {
			for n < len(t) && t[n].Kind == Data {
				n++
			}
			span = Span{Kind: Untrusted, Text: t[:n].String()}
		}
		joined, t = append(joined, span), t[n:]
	}
	return joined
}

// isLiteral reports whether a text is written in one of the templates that run.
func (f *frame) isLiteral(text string) bool {
	has := func(t *Template) bool { return t.literals[text] }
	return has(f.main) || slices.ContainsFunc(slices.Collect(maps.Values(f.env.Templates)), has)
}
