package richtext

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// maxDepth is how deeply elements nest, but for the parts of a table or list. Deeper tags are dropped.
const maxDepth = 32

// parse sanitises HTML, and returns it as a tree in which each element stands where [elements] lets it.
//
// It does not use [html.ParseFragment], which refuses deep nesting, and copies
// all unclosed formatting into each later paragraph: millions of nodes from one comment.
func parse(markup string) *html.Node {
	root := &html.Node{Type: html.DocumentNode}
	p := parser{open: []opened{{node: root}}, tooDeep: map[string]int{}}
	markup = strings.ToValidUTF8(strings.ReplaceAll(markup, "\x00", ""), "\uFFFD")
	for z := html.NewTokenizer(strings.NewReader(sanitiser.Sanitize(markup))); z.Next() != html.ErrorToken; {
		token := z.Token()
		switch _, known := elements[token.Data]; {
		case token.Type == html.TextToken:
			p.text(token.Data)
		case known && token.Type == html.EndTagToken:
			p.end(token.Data)
		case known:
			p.start(token.Data, keptAttributes(token.Attr))
		}
	}
	return root
}

type parser struct {
	// open are the root and the elements that have not ended, outermost first.
	open []opened
	// tooDeep counts the dropped start tags whose end tags are still to come.
	tooDeep map[string]int
}

// opened is an element with the name that it was written under.
type opened struct {
	name string
	node *html.Node
}

func (p *parser) current() opened { return p.open[len(p.open)-1] }

// find returns the place of the innermost open element that has one of some
// names, or 0. It looks no further out than the table that it starts in.
func (p *parser) find(names ...string) int {
	for i, o := range slices.Backward(p.open) {
		if slices.Contains(names, o.name) {
			return i
		}
		if o.name == "table" {
			break
		}
	}
	return 0
}

// close ends the innermost open element of a name, and all within it.
func (p *parser) close(name string) {
	if at := p.find(name); at > 0 {
		p.open = p.open[:at]
	}
}

func (p *parser) add(name string, attributes []html.Attribute) {
	node := &html.Node{Type: html.ElementNode, Data: cmp.Or(elements[name].becomes, name), Attr: attributes}
	if p.current().node.AppendChild(node); !elements[name].void {
		p.open = append(p.open, opened{name, node})
	}
}

// enterCell opens a cell for content that stands between a table's cells.
func (p *parser) enterCell() {
	for elements[p.current().name].implies != "" {
		p.add(elements[p.current().name].implies, nil)
	}
}

func (p *parser) text(text string) {
	if strings.Trim(text, " \t\n") != "" {
		p.enterCell()
	}
	p.current().node.AppendChild(&html.Node{Type: html.TextNode, Data: text})
}

func (p *parser) start(name string, attributes []html.Attribute) {
	if !p.makeRoom(name) {
		if elements[name].block {
			p.text(" ") // keeps the words apart
		}
		return
	}
	p.add(name, attributes)
}

// makeRoom ends and opens elements until one of a name may start, and reports whether it may.
func (p *parser) makeRoom(name string) bool {
	e := elements[name]
	if len(e.parents) > 0 {
		if at := p.find(e.parents...); at > 0 {
			p.open = p.open[:at+1]
			return true
		}
		// Words in a stray cell or ruby text read well enough without their table or ruby.
		if !e.block || isTablePart(name) && p.find("table") == 0 || !p.makeRoom(e.parents[0]) {
			return false
		}
		p.add(e.parents[0], nil)
		return true
	}
	if e.block {
		p.close("p")
	}
	if name == "a" {
		p.close("a")
	}
	if isHeading(name) && isHeading(p.current().name) {
		p.close(p.current().name)
	}
	if p.enterCell(); len(p.open) > maxDepth && !e.void {
		p.tooDeep[name]++
		return false
	}
	return name != "a" || !slices.ContainsFunc(p.open, func(o opened) bool { return o.name == "a" })
}

func (p *parser) end(name string) {
	if p.tooDeep[name] > 0 && len(p.open) > maxDepth {
		p.tooDeep[name]--
		return
	}
	if p.close(name); len(p.open) <= maxDepth {
		clear(p.tooDeep)
	}
}
