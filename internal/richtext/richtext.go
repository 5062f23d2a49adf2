// Package richtext cleans the HTML that people write, and gives it in other forms.
//
// Cleaning has two steps. A sanitiser removes what could run or style, tag by
// tag. The rest is then parsed into a tree and written out again, so that it
// closes all that it opens and nothing else, wherever it is put.
package richtext

import (
	"strings"
	"unicode"

	"github.com/microcosm-cc/bluemonday"
	"golang.org/x/net/html"
)

var sanitiser = func() *bluemonday.Policy {
	policy := bluemonday.UGCPolicy()
	policy.AllowDataURIImages()
	return policy
}()

// Clean returns HTML as it may be stored and shown. Cleaning that again changes
// nothing. The work grows only in step with the length.
func Clean(markup string) string {
	// One step can leave work for the other, such as a link without attributes.
	const maxPasses = 5
	for range maxPasses {
		clean := strings.TrimSpace(write(parse(markup)))
		if clean == markup {
			return clean
		}
		markup = clean
	}
	return strings.TrimSpace(html.EscapeString(textOf(parse(markup))))
}

// Stored returns HTML from the database as it may be shown. It may have been stored under laxer rules.
func Stored(markup string) string { return Clean(markup) }

// IsEmpty reports whether clean HTML has neither text nor an image.
func IsEmpty(clean string) bool {
	for n := range parse(clean).Descendants() {
		if n.Type == html.TextNode && strings.TrimFunc(n.Data, unicode.IsSpace) != "" || isElement(n, "img") {
			return false
		}
	}
	return true
}

func isElement(n *html.Node, name string) bool { return n.Type == html.ElementNode && n.Data == name }

func attribute(n *html.Node, key string) string {
	for _, a := range n.Attr {
		if a.Key == key {
			return a.Val
		}
	}
	return ""
}

func textOf(root *html.Node) string {
	var text strings.Builder
	for n := range root.Descendants() {
		if n.Type == html.TextNode {
			text.WriteString(n.Data)
		}
	}
	return text.String()
}

// write returns what a node holds as HTML. Unlike [html.Render] it writes <br>
// as people do, and adds no line to a <pre>.
func write(root *html.Node) string {
	var out strings.Builder
	var children func(*html.Node)
	children = func(parent *html.Node) {
		for n := range parent.ChildNodes() {
			if n.Type == html.TextNode {
				out.WriteString(html.EscapeString(n.Data))
				continue
			}
			out.WriteString(html.Token{Type: html.StartTagToken, Data: n.Data, Attr: n.Attr}.String())
			if children(n); !elements[n.Data].void {
				out.WriteString("</" + n.Data + ">")
			}
		}
	}
	children(root)
	return out.String()
}
