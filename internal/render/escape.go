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
			out = append(out, richtext.ForMessage(span.Text, "").HTML...)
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
