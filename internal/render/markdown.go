package render

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/docket-project/docket/internal/render/jinja"
	"github.com/docket-project/docket/internal/richtext"
)

// markdown writes CommonMark, in which data is text or the target of a link.
type markdown struct {
	out []byte
	// closer ends the link target that the author has opened, or is 0.
	closer byte
	// target is where in out that target starts.
	target int
	// line is where in out the last line starts.
	line int
}

func asMarkdown(text jinja.Text) string {
	var m markdown
	for _, span := range text {
		switch {
		case span.Kind == jinja.Markup:
			m.markup(span.Text)
		case m.closer != 0:
			m.url(span.Text)
		case span.Kind == jinja.Rich:
			m.runs(span.Rich.Runs)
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
		switch {
		case span.Kind == jinja.Rich:
			m.runs(span.Rich.Runs)
		case webURL.MatchString(span.Text):
			m.link(span.Text, span.Text)
		default:
			m.text(span.Text)
		}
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
		if m.out = append(m.out, text[i]); text[i] == '\n' {
			m.line = len(m.out)
		}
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

var everybody = regexp.MustCompile(`(?i)^(all|channel|everyone|here)(\b|_)`)

func (m *markdown) text(text string) {
	// Further lines of a value stay inside the quotation or list item that it starts in.
	line := m.out[m.line:]
	quote := string(line[:len(line)-len(bytes.TrimLeft(line, "> "))])
	if bytes.HasPrefix(line[len(quote):], []byte("- ")) {
		quote += "  "
	}
	// Marks that only count at the start of a line also count after a list's bullet.
	leading := len(bytes.Trim(line, "> \t-+*0123456789.)")) == 0
	indent := leading && (len(line) == 0 || line[len(line)-1] == ' ')
	text = lineBreaks.Replace(text)
	// A template may put @ before a name, and anyone can be called channel.
	m.apart(bytes.HasSuffix(m.out, []byte("@")) && everybody.MatchString(text))
	for i := range len(text) {
		c := text[i]
		switch {
		case c == '\n':
			m.line = len(m.out) + 1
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
			m.out = append(m.out, zeroWidthSpace...)
		}
		leading, indent = leading && c >= '0' && c <= '9', false
	}
}

// styleMarks are outermost first. Chat has no highlight, so that is bold.
var styleMarks = []struct {
	styles richtext.Style
	mark   string
}{{richtext.Struck, "~~"}, {richtext.Bold | richtext.Marked, "**"}, {richtext.Italic, "*"}}

// runs writes rich text, with its styles and with its web addresses as links.
func (m *markdown) runs(runs richtext.Runs) {
	for _, run := range runs {
		// Only no-break spaces make an indent that is not code.
		text := strings.ReplaceAll(run.Text, "\t", "\u00a0\u00a0\u00a0\u00a0")
		words := strings.TrimFunc(text, unicode.IsSpace)
		if words == "" || run.Style == 0 && run.URL == "" {
			m.text(text)
			continue
		}
		before, after, _ := strings.Cut(text, words)
		m.text(before)
		first, _ := utf8.DecodeRuneInString(words)
		last, _ := utf8.DecodeLastRuneInString(words)
		ends := ""
		for _, s := range styleMarks {
			if run.Style&s.styles != 0 {
				m.apart(bytes.HasSuffix(m.out, []byte("*")) || bytes.HasSuffix(m.out, []byte("~")))
				m.out, ends = append(m.out, s.mark...), zeroWidthSpace+s.mark+ends
			}
		}
		m.apart(ends != "" && (run.URL != "" || !isLetterOrDigit(first)))
		if run.URL != "" {
			m.link(words, run.URL)
		} else {
			m.text(words)
		}
		if run.URL == "" && isLetterOrDigit(last) {
			ends = strings.TrimPrefix(ends, zeroWidthSpace)
		}
		m.out = append(m.out, ends...)
		m.text(after)
	}
}

const zeroWidthSpace = "\u200b"

// apart puts a zero-width space between a mark of emphasis and punctuation, beside which it might not count.
func (m *markdown) apart(needed bool) {
	if needed {
		m.out = append(m.out, zeroWidthSpace...)
	}
}

func isLetterOrDigit(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

func (m *markdown) link(text, url string) {
	m.markup("[")
	m.text(text)
	m.markup("](")
	m.url(url)
	m.markup(")")
}
