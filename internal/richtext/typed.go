package richtext

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// significantSpace matches the spaces that HTML would collapse: an indent, or several in a row.
var significantSpace = regexp.MustCompile(`(?m)^ +| {2,}`)

// keepSpaces makes indents and columns last.
func keepSpaces(text string) string {
	text = strings.ReplaceAll(text, "\t", "    ")
	if !strings.Contains(text, "  ") && !strings.Contains(text, "\n ") {
		return text
	}
	return significantSpace.ReplaceAllStringFunc(text, func(spaces string) string {
		return strings.Repeat(nbsp, max(1, len(spaces)-1)) + spaces[:min(1, len(spaces)-1)]
	})
}

// keepLayout makes a text's spaces and line breaks show in HTML.
func keepLayout(n *html.Node) {
	lines := strings.Split(keepSpaces(n.Data), "\n")
	for _, line := range lines[:len(lines)-1] {
		n.Parent.InsertBefore(newText(line), n)
		n.Parent.InsertBefore(newElement("br"), n)
	}
	n.Data = lines[len(lines)-1]
}

// breakLines is for a text with no block or <br>. If a person typed it, its line breaks are meant.
func breakLines(root *html.Node, typed bool) {
	var texts []*html.Node
	for n := range root.Descendants() {
		if isBlock(n) || isElement(n, "br") {
			return
		}
		if n.Type == html.TextNode && strings.Contains(n.Data, "\n") {
			texts = append(texts, n)
		}
	}
	for _, n := range texts {
		if n == root.FirstChild {
			n.Data = strings.TrimLeft(n.Data, "\n")
		}
		if n == root.LastChild {
			n.Data = strings.TrimRight(n.Data, " \t\n")
		}
		if typed {
			keepLayout(n)
		} else {
			n.Data = strings.ReplaceAll(n.Data, "\n", " ")
		}
	}
}

var (
	toParagraphs   = strings.NewReplacer("\n\n", "</p><p>", "\n", "<br>")
	fromParagraphs = strings.NewReplacer("</p><p>", "\n\n", "<br>", "\n", nbsp+" ", "  ", nbsp+nbsp, "  ")
	addressLink    = regexp.MustCompile(`<a href="[^"]*" rel="nofollow">([^<]*)</a>`)
)

// FromText returns HTML that says exactly what plain text says.
func FromText(text string) string {
	text = strings.TrimRight(strings.TrimLeft(oddBytes.Replace(text), "\n"), " \t\n")
	return "<p>" + toParagraphs.Replace(html.EscapeString(keepSpaces(text))) + "</p>"
}

// ToText undoes [FromText] for clean HTML. It reports false if there is more markup, which text would lose.
func ToText(clean string) (text string, ok bool) {
	text = addressLink.ReplaceAllStringFunc(clean, func(link string) string {
		if parts := tokenise(link); len(parts) == 3 && usable(parts[1].Data) == parts[0].attribute("href") && mayHoldAddress(parts[1].Data) {
			return html.EscapeString(parts[1].Data)
		}
		return link
	})
	text = fromParagraphs.Replace(strings.TrimSuffix(strings.TrimPrefix(text, "<p>"), "</p>"))
	return html.UnescapeString(text), !strings.Contains(text, "<")
}

// IsHTML reports whether a text that may be either came from an editor: it has a <br>, or an element with its end tag.
func IsHTML(text string) bool {
	return strings.Contains(text, "<") && slices.ContainsFunc(tokenise(text), func(t token) bool {
		_, kept := elements[t.Data]
		return kept && t.end > 0 || t.opens("br")
	})
}
