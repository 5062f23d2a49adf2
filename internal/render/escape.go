package render

import (
	"bytes"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/docket-project/docket/internal/render/jinja"
	"github.com/docket-project/docket/internal/richtext"
)

var (
	urlAttribute = regexp.MustCompile(`(?i)\b(?:href|src|action)\s*=\s*["']?$`)
	webURL       = regexp.MustCompile(`^https?://[^\s<>]+$`)
	lineBreaks   = strings.NewReplacer("\r\n", "\n", "\r", "\n")
	// oddBreaks end a line for some readers, but not for a template that puts "> " after each "\n".
	oddBreaks = strings.NewReplacer("\r\n", "\n", "\r", " ", "\v", " ", "\f", " ", "\u0085", " ", "\u2028", " ", "\u2029", " ")
)

func oneLine(text jinja.Text) string {
	return strings.Join(strings.FieldsFunc(text.String(), func(r rune) bool {
		return r == ' ' || unicode.IsControl(r) || r == '\u2028' || r == '\u2029'
	}), " ")
}

// harmlessURL replaces a link target such as javascript:, which no escaping makes safe.
func harmlessURL(url string) string {
	url = strings.TrimSpace(url)
	scheme, _, found := strings.Cut(url, ":")
	if !found || strings.ContainsAny(scheme, "/?#") || slices.Contains([]string{"http", "https", "mailto", "tel"}, strings.ToLower(scheme)) {
		return url
	}
	return "#"
}

func asPlain(text jinja.Text) string {
	var out strings.Builder
	for _, span := range text {
		if span.Kind != jinja.Markup {
			span.Text = oddBreaks.Replace(span.Text)
		}
		out.WriteString(span.Text)
	}
	return out.String()
}

func asHTML(text jinja.Text) string {
	out := make([]byte, 0, 4096)
	inTag := func() bool { return bytes.LastIndexByte(out, '<') > bytes.LastIndexByte(out, '>') }
	for _, span := range text {
		tail := out[max(0, len(out)-16):]
		switch {
		case span.Kind == jinja.Markup:
			out = append(out, span.Text...)
		case span.Kind == jinja.Rich && !inTag():
			out = append(out, span.HTML...)
		case span.Kind == jinja.Untrusted && !inTag():
			out = append(out, richtext.ForMail(span.Text)...)
		case bytes.IndexByte(tail, '=') >= 0 && urlAttribute.Match(tail):
			out = append(out, html.EscapeString(harmlessURL(span.Text))...)
		default:
			out = append(out, html.EscapeString(span.Text)...)
		}
	}
	return string(out)
}

func htmlFromPlain(plain string) string {
	lines := strings.ReplaceAll(html.EscapeString(lineBreaks.Replace(plain)), "\n", "<br>\n")
	return "<p>" + strings.ReplaceAll(lines, "<br>\n<br>\n", "</p>\n<p>") + "</p>"
}

// markdown writes CommonMark, in which data is text or the target of a link.
type markdown struct {
	out []byte
	// closer ends the link target that the author has opened, or is 0.
	closer byte
	// target is where in out that target starts.
	target int
}

func asMarkdown(text jinja.Text) string {
	var m markdown
	for _, span := range text {
		switch {
		case span.Kind == jinja.Markup:
			m.markup(span.Text)
		case m.closer != 0:
			m.url(span.Text)
		default:
			m.text(span.Text)
		}
	}
	return string(m.out)
}

// markdownFromPlain shows plain text as it is, and links each value that is a web address.
func markdownFromPlain(plain jinja.Text) string {
	var m markdown
	for _, span := range plain {
		if !webURL.MatchString(span.Text) {
			m.text(span.Text)
			continue
		}
		m.markup("[")
		m.text(span.Text)
		m.markup("](")
		m.url(span.Text)
		m.markup(")")
	}
	return strings.TrimSpace(string(m.out))
}

func (m *markdown) markup(text string) {
	for i := range len(text) {
		switch c := text[i]; {
		case c == '(' && i > 0 && text[i-1] == ']':
			m.closer, m.target = ')', len(m.out)+1
		case c == '<' && i == len(text)-1 && m.closer == 0:
			m.closer, m.target = '>', len(m.out)+1
		case c == m.closer || c == '\n' || c == '"':
			m.closer = 0
		}
		m.out = append(m.out, text[i])
	}
}

// url uses percent signs, which mean the same to every reader of Markdown.
func (m *markdown) url(url string) {
	if len(bytes.Trim(m.out[m.target:], " <")) == 0 {
		url = harmlessURL(url)
		if m.closer == '>' && !webURL.MatchString(url) {
			// Between angle brackets, anything else could be a tag or a mention.
			m.out = append(m.out[:m.target-1], `\<`...)
			m.closer = 0
			m.text(url)
			return
		}
	}
	for i := range len(url) {
		if c := url[i]; c <= ' ' || c == 0x7f || strings.IndexByte("()<>[]\\\"`*|", c) >= 0 ||
			c == '@' && (i == 0 || !isWordByte(url[i-1])) {
			m.out = fmt.Appendf(m.out, "%%%02X", c)
		} else {
			m.out = append(m.out, c)
		}
	}
}

func isWordByte(c byte) bool { return c >= '0' && c <= '9' || c|0x20 >= 'a' && c|0x20 <= 'z' }

func (m *markdown) text(text string) {
	// Further lines of a value stay inside the quotation or list item that it starts in.
	line := m.out[bytes.LastIndexByte(m.out, '\n')+1:]
	quote := string(line[:len(line)-len(bytes.TrimLeft(line, "> "))])
	if bytes.HasPrefix(line[len(quote):], []byte("- ")) {
		quote += "  "
	}
	// Marks that only count at the start of a line also count after a list's bullet.
	leading := len(bytes.Trim(line, "> \t-+*0123456789.)")) == 0
	indent := leading && (len(line) == 0 || line[len(line)-1] == ' ')
	text = lineBreaks.Replace(text)
	for i := range len(text) {
		c := text[i]
		switch {
		case c == '\n':
			m.out = append(append(m.out, c), quote...)
			leading, indent = true, true
			continue
		case indent && (c == ' ' || c == '\t'): // Indented text would be code.
			continue
		case strings.IndexByte("\\`*_[]<>&~|#$", c) >= 0,
			leading && strings.IndexByte("-+=.):", c) >= 0,
			c == '!' && i == len(text)-1, c == '(' && i == 0,
			c == ':' && strings.HasPrefix(text[i:], "://"),
			c == '.' && i >= 3 && strings.EqualFold(text[i-3:i], "www"):
			m.out = append(m.out, '\\')
		}
		if m.out = append(m.out, c); c == '@' {
			// Chat servers look for mentions after reading escapes; a zero-width space stops them.
			m.out = append(m.out, "\u200b"...)
		}
		leading, indent = leading && c >= '0' && c <= '9', false
	}
}
