package chat

import (
	"bufio"
	"html"
	"regexp"
	"strconv"
	"strings"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	extensionast "github.com/yuin/goldmark/extension/ast"
	htmlwriter "github.com/yuin/goldmark/renderer/html"
	"github.com/yuin/goldmark/text"
)

const (
	plainSection = "rich_text_section"
	quoteSection = "rich_text_quote"
	codeSection  = "rich_text_preformatted"
	maxLinkURL   = 3000
)

var (
	commonMark = goldmark.New(goldmark.WithExtensions(extension.Strikethrough)).Parser()
	linkable   = regexp.MustCompile(`(?i)^(https?://|mailto:)[^\s<>|]+$`)
)

// converter turns CommonMark into the sections of one rich text block. Slack
// cannot nest them, so lists are written as lines and inner quotes are flattened.
type converter struct {
	source   []byte
	sections []element
	// gap and bullet wait for the next text, so that no section ends in blank lines.
	gap, bullet string
}

// place is what a node inherits from those around it.
type place struct {
	section, indent, url string
	style                style
}

func richText(markdown string) []element {
	c := converter{source: []byte(markdown)}
	c.children(commonMark.Parse(text.NewReader(c.source)), place{section: plainSection})
	for _, section := range c.sections {
		for i, span := range section.Elements {
			section.Elements[i].Text = muted(span.Text)
		}
	}
	return c.sections
}

func (c *converter) children(parent ast.Node, at place) {
	for node := parent.FirstChild(); node != nil; node = node.NextSibling() {
		if node.Type() == ast.TypeBlock && node.PreviousSibling() != nil {
			c.gap = "\n\n"
			if at.indent != "" || node.Kind() == ast.KindListItem {
				c.gap = "\n"
			}
		}
		c.node(node, at)
	}
}

func (c *converter) node(node ast.Node, at place) {
	switch n := node.(type) {
	case *ast.Text:
		if n.IsRaw() {
			c.write(string(n.Value(c.source)), at)
		} else {
			c.write(unescape(n.Value(c.source)), at)
		}
		if n.SoftLineBreak() || n.HardLineBreak() {
			c.gap = "\n"
		}
	case *ast.RawHTML:
		c.write(string(n.Segments.Value(c.source)), at)
	case *ast.HTMLBlock:
		c.write(strings.TrimSpace(string(n.Lines().Value(c.source))), at)
	case *ast.CodeBlock, *ast.FencedCodeBlock:
		c.write(strings.TrimRight(string(n.Lines().Value(c.source)), "\n"), place{section: codeSection})
	case *ast.AutoLink:
		if at.url = string(n.URL(c.source)); n.AutoLinkType == ast.AutoLinkEmail {
			at.url = "mailto:" + at.url
		}
		c.write(string(n.Label(c.source)), at)
	case *ast.Link:
		at.url = unescape(n.Destination)
	case *ast.Image:
		at.url = unescape(n.Destination)
	case *ast.Blockquote:
		at.section = quoteSection
	case *ast.ListItem:
		c.bullet = at.indent + bulletOf(n)
		at.indent += "    "
	case *ast.Heading:
		at.style.Bold = true
	case *ast.Emphasis:
		at.style.Bold, at.style.Italic = at.style.Bold || n.Level == 2, at.style.Italic || n.Level == 1
	case *ast.CodeSpan:
		at.style.Code = true
	case *extensionast.Strikethrough:
		at.style.Strike = true
	}
	c.children(node, at)
}

func bulletOf(item *ast.ListItem) string {
	list, ok := item.Parent().(*ast.List)
	if !ok || !list.IsOrdered() {
		return "• "
	}
	number := list.Start
	for before := item.PreviousSibling(); before != nil; before = before.PreviousSibling() {
		number++
	}
	return strconv.Itoa(number) + ". "
}

func (c *converter) write(words string, at place) {
	if words == "" {
		return
	}
	if len(c.sections) == 0 || c.sections[len(c.sections)-1].Type != at.section {
		c.sections, c.gap = append(c.sections, element{Type: at.section}), ""
	}
	c.add(element{Type: "text", Text: c.gap + c.bullet})
	c.gap, c.bullet = "", ""
	if len(at.url) <= maxLinkURL && linkable.MatchString(at.url) {
		c.add(element{Type: "link", Text: words, URL: at.url, Style: at.style})
	} else {
		c.add(element{Type: "text", Text: words, Style: at.style})
	}
}

// add joins a span to the one before if they look alike.
func (c *converter) add(span element) {
	section := &c.sections[len(c.sections)-1]
	if last := len(section.Elements) - 1; last >= 0 && section.Elements[last].URL == span.URL && section.Elements[last].Style == span.Style {
		section.Elements[last].Text += span.Text
	} else if span.Text != "" {
		section.Elements = append(section.Elements, span)
	}
}

// unescape resolves backslashes and entities in one pass, which goldmark does only on the way to HTML.
func unescape(source []byte) string {
	var out strings.Builder
	writer := bufio.NewWriterSize(&out, 64)
	htmlwriter.DefaultWriter.Write(writer, source)
	_ = writer.Flush() // A Builder never fails.
	return html.UnescapeString(out.String())
}
