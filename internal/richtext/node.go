package richtext

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/html"
)

const nbsp = "\u00a0"

func newText(text string) *html.Node { return &html.Node{Type: html.TextNode, Data: text} }

func newElement(name string) *html.Node { return &html.Node{Type: html.ElementNode, Data: name} }

func isElement(n *html.Node, name string) bool {
	return n != nil && n.Type == html.ElementNode && n.Data == name
}

func isBlock(n *html.Node) bool { return n.Type == html.ElementNode && elements[n.Data].block }

// isBlank reports whether a text is only such white space as HTML collapses.
func isBlank(text string) bool { return strings.Trim(text, " \t\n") == "" }

func isWordRune(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

func valueOf(attributes []html.Attribute, key string) (value string, given bool) {
	for _, a := range attributes {
		if a.Key == key {
			return a.Val, true
		}
	}
	return "", false
}

func attribute(n *html.Node, key string) string {
	value, _ := valueOf(n.Attr, key)
	return value
}

func hasAttribute(n *html.Node, key string) bool {
	_, given := valueOf(n.Attr, key)
	return given
}

func hasClass(n *html.Node, class string) bool {
	return slices.Contains(strings.Fields(attribute(n, "class")), class)
}

func setAttribute(n *html.Node, key, value string) {
	if at := slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return a.Key == key }); at >= 0 {
		n.Attr[at].Val = value
		return
	}
	n.Attr = append(n.Attr, html.Attribute{Key: key, Val: value})
}

// wrap puts a node into a new element, which takes its place.
func wrap(n *html.Node, name string) *html.Node {
	outer := newElement(name)
	n.Parent.InsertBefore(outer, n)
	n.Parent.RemoveChild(n)
	outer.AppendChild(n)
	return outer
}

// moveChildren moves what a node holds into another, before a child of that or else to its end.
func moveChildren(from, to, before *html.Node) {
	for child := from.FirstChild; child != nil; child = from.FirstChild {
		from.RemoveChild(child)
		to.InsertBefore(child, before)
	}
}

// eachChild lets visit remove or replace the child that it is given.
func eachChild(parent *html.Node, visit func(*html.Node)) {
	for n := parent.FirstChild; n != nil; {
		next := n.NextSibling
		visit(n)
		n = next
	}
}

// runeAfter returns the character that is shown straight after a node on the same line, or 0.
func runeAfter(n *html.Node) rune {
	for n.NextSibling == nil {
		if n = n.Parent; n == nil || isBlock(n) {
			return 0
		}
	}
	for n = n.NextSibling; n != nil && !isBlock(n); n = n.FirstChild {
		if n.Type == html.TextNode {
			r, _ := utf8.DecodeRuneInString(n.Data)
			return r
		}
	}
	return 0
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
