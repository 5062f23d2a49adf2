package richtext

import (
	"cmp"
	"slices"

	"golang.org/x/net/html"
)

// maxDepth is how deeply elements nest, but for the parts of a table or list. Deeper tags are dropped.
const maxDepth = 32

// parser builds a tree in which each element stands where [elements] lets it.
//
// [html.ParseFragment] would refuse deep nesting, and copy all unclosed
// formatting into each later paragraph: millions of nodes from one comment.
type parser struct {
	// open are the root and the elements that have not ended, outermost first.
	open []opened
	// tooDeep counts the dropped start tags whose end tags are still to come.
	tooDeep map[string]int
	// awaited counts, for each of [lasting], the start tags whose end tags are still to come.
	awaited [len(lasting)]int
}

// lasting are the elements without which a text says something else. One that
// ends with its paragraph is opened again, until its own end tag comes.
var lasting = [...]string{"s", "strike", "del", "sup", "sub"}

func newParser() *parser {
	return &parser{open: []opened{{node: &html.Node{Type: html.DocumentNode}}}, tooDeep: map[string]int{}}
}

func (p *parser) root() *html.Node { return p.open[0].node }

func (p *parser) isOpen(name string) bool {
	return slices.ContainsFunc(p.open, func(o opened) bool { return o.name == name })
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
	if !isBlank(text) {
		p.enterCell()
		for i, name := range lasting {
			if p.awaited[i] > 0 && !p.isOpen(name) && len(p.open) <= maxDepth {
				p.add(name, nil)
			}
		}
	}
	p.current().node.AppendChild(newText(text))
}

// start reports whether there was a place for the element.
func (p *parser) start(name string, attributes []html.Attribute) bool {
	if !p.makeRoom(name) {
		if elements[name].block {
			p.text(" ") // keeps the words apart
		}
		return false
	}
	p.add(name, attributes)
	return true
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
	return name != "a" || !p.isOpen("a")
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
