package richtext

import (
	"regexp"
	"strings"

	"github.com/k3a/html2text"
)

var (
	blankLines = regexp.MustCompile(`[ \t]*\n(?:[ \t]*\n)+`)
	blockEnd   = regexp.MustCompile(`(?i)</(?:div|tr|blockquote|pre|ol|dt|dd)>`)
	cellEnd    = regexp.MustCompile(`(?i)</t[dh]>`)
)

// Plain turns HTML into plain text that keeps its paragraphs, lists and links.
func Plain(markup string) string {
	markup = cellEnd.ReplaceAllString(blockEnd.ReplaceAllString(markup, "$0<br>"), "$0 ")
	text := html2text.HTML2TextWithOptions(markup, html2text.WithUnixLineBreaks(),
		html2text.WithLinksInnerText(), html2text.WithListSupportPrefix("- "))
	return strings.TrimSpace(blankLines.ReplaceAllString(text, "\n\n"))
}
