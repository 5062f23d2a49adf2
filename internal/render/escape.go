package render

import (
	"bytes"
	"html"
	"regexp"
	"slices"
	"strings"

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

// harmlessURL replaces a link target such as javascript:, which no escaping makes safe.
func harmlessURL(url string) string {
	url = strings.TrimSpace(url)
	scheme, _, found := strings.Cut(url, ":")
	if !found || strings.ContainsAny(scheme, "/?#") || slices.Contains([]string{"http", "https", "mailto", "tel"}, strings.ToLower(scheme)) {
		return url
	}
	return "#"
}

// entity matches a character reference. One without its semicolon is more likely part of an address.
var entity = regexp.MustCompile(`&#?\w+;`)

// readMarkup cleans the data that a template marked safe. Outside HTML, such data becomes the text that it shows.
func readMarkup(text jinja.Text, site string, forHTML bool) jinja.Text {
	for i, span := range text {
		if span.Kind != jinja.Untrusted || !forHTML && !strings.Contains(span.Text, "<") && !entity.MatchString(span.Text) {
			continue
		}
		forms := richtext.ForMessage(span.Text, site)
		if text[i].Rich = &forms; !forHTML {
			text[i].Kind, text[i].Text = jinja.Rich, forms.Runs.String()
		}
	}
	return text
}

// authorsTag matches a tag of a link or a line break, and the start of one whose address is a value.
var authorsTag = regexp.MustCompile(`<a\s+href\s*=[^<>]*(>|$)|</a>|<br\s*/?>`)

// withoutTags takes out of a plain body the tags that its author copied from the HTML one, as InvenioRDM does.
func withoutTags(text jinja.Text) (kept jinja.Text) {
	inTag := false
	for _, span := range text {
		if span.Kind == jinja.Markup {
			if _, after, closes := strings.Cut(span.Text, ">"); inTag && closes {
				span.Text, inTag = after, false
			}
		}
		if inTag {
			continue
		}
		if span.Kind == jinja.Markup && strings.Contains(span.Text, "<") {
			span.Text = authorsTag.ReplaceAllStringFunc(span.Text, func(tag string) string {
				inTag = !strings.HasSuffix(tag, ">")
				return ""
			})
		}
		kept = append(kept, span)
	}
	if inTag { // it was no tag after all
		return text
	}
	return kept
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
	inTitle := func() bool { return bytes.HasPrefix(out[max(0, bytes.LastIndexByte(out, '<')):], []byte("<title")) }
	for _, span := range text {
		tail := out[max(0, len(out)-16):]
		switch {
		case span.Kind == jinja.Markup:
			out = append(out, span.Text...)
		case span.Kind == jinja.Rich && !inTag() && !inTitle():
			out = append(out, span.Rich.HTML...)
		case span.Kind == jinja.Untrusted && !inTag():
			out = append(out, span.Rich.HTML...)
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
