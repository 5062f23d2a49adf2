package jinja

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/flosch/pongo2/v6"
)

// Limits that keep parsing off the end of the stack.
const (
	maxTokens  = 5000
	maxNesting = 100
)

// compiler translates one file to pongo2 source, a program for each block.
type compiler struct {
	*place
	template *Template
	set      *pongo2.TemplateSet
	pieces   []piece
	tokens   []token
	out      *strings.Builder
	block    string
	nesting  int
	// trying is true while arguments are read ahead.
	trying bool
}

// Compile translates Jinja source. Whatever it does not support is an [*Error].
func Compile(file, source string) (t *Template, err error) {
	c := compiler{
		place:    &place{file: file, line: 1},
		template: &Template{File: file, blocks: map[string]*pongo2.Template{}, literals: map[string]bool{}},
		// A set is not safe to compile in concurrently. Its loader is never asked.
		set: pongo2.NewSet(file, pongo2.DefaultLoader),
	}
	defer c.catch(&err)
	c.pieces = lex(c.place, source)
	c.template.root = c.program(func() { c.until() })
	return c.template, nil
}

func (c *compiler) program(translate func()) *pongo2.Template {
	outer := c.out
	c.out = &strings.Builder{}
	translate()
	program, err := c.set.FromString(c.out.String())
	if err != nil {
		fail("%v", err)
	}
	c.out = outer
	return program
}

// emit writes pongo2 source in which %d stands for s.
func (c *compiler) emit(source string, s step) {
	s.place = *c.place
	fmt.Fprintf(c.out, source, len(c.template.steps))
	c.template.steps = append(c.template.steps, s)
}

func (c *compiler) do(action func(*frame)) { c.emit("{%% jinja %d %%}", step{do: action}) }

// until translates up to one of the tags in ends, and returns it.
func (c *compiler) until(ends ...string) string {
	opened := c.line
	if c.nesting++; c.nesting > maxNesting {
		fail("tags nest too deeply")
	}
	defer func() { c.nesting-- }()
	for len(c.pieces) > 0 {
		p := c.pieces[0]
		c.pieces, c.tokens, c.line = c.pieces[1:], p.tokens, p.line
		switch p.opener {
		case "":
			c.text(p.text)
		case "{{":
			value := c.tuple(c.expression)
			c.line = p.line
			c.do(func(f *frame) { f.print(value(f)) })
		default:
			tag := c.name()
			if slices.Contains(ends, tag) {
				return tag
			}
			c.statement(tag)
		}
		c.finish()
	}
	if len(ends) > 0 {
		c.line = opened
		fail("this tag is never closed with %s", ends[len(ends)-1])
	}
	return ""
}

func (c *compiler) text(text string) {
	// pongo2 would read braces as its own, and takes U+0001 for the end of the file.
	if strings.ContainsFunc(text, func(r rune) bool { return r == '{' || r != '\n' && !unicode.IsPrint(r) }) {
		c.do(func(f *frame) { f.write(Span{Kind: Markup, Text: text}) })
		return
	}
	c.out.WriteString(text)
}

func (c *compiler) statement(tag string) {
	switch tag {
	case "if":
		c.ifTag()
	case "for":
		c.forTag()
	case "set":
		c.setTag()
	case "block":
		c.blockTag()
	case "extends":
		if c.nesting > 1 || c.template.Parent.Name != "" {
			fail("extends must stand once, at the top level")
		}
		c.template.Parent = c.fileName(tag)
	case "include":
		use := c.fileName(tag)
		if c.accept("with") {
			c.expect("context")
		}
		c.template.Includes = append(c.template.Includes, use)
		c.do(func(f *frame) { f.load(f.template(use.Name), f.scope, true) })
	default:
		if strings.HasPrefix(tag, "end") || tag == "else" || tag == "elif" {
			fail("unexpected %s: it matches no open tag", tag)
		}
		fail("the tag %q is not supported; use if, for, set, block, extends, include or raw", tag)
	}
}

func (c *compiler) fileName(tag string) Use {
	t := c.next()
	if t.kind != tokenString || t.text == "" {
		fail("%s needs a file name in quotes", tag)
	}
	return Use{Name: t.text, Line: c.line}
}

func (c *compiler) ifTag() {
	tag := "if"
	for tag == "if" || tag == "elif" {
		condition := c.expression()
		c.finish()
		c.emit("{%% "+tag+" holds(%d) %%}", step{condition: condition})
		tag = c.until("elif", "else", "endif")
	}
	if tag == "else" {
		c.finish()
		c.out.WriteString("{% else %}")
		c.until("endif")
	}
	c.out.WriteString("{% endif %}")
}

func (c *compiler) targets() []string {
	names := []string{c.name()}
	for c.accept(",") {
		names = append(names, c.name())
	}
	return names
}

func (c *compiler) forTag() {
	names := c.targets()
	c.expect("in")
	source := c.tuple(c.or)
	var keep expr
	if c.accept("if") {
		keep = c.expression()
	}
	c.finish()
	c.emit("{%% jinja %d body %%}", step{around: func(f *frame, body, otherwise func()) {
		f.loop(names, items(source(f)), keep, body, otherwise)
	}})
	if c.until("else", "endfor") == "else" {
		c.finish()
		c.out.WriteString("{% otherwise %}")
		c.until("endfor")
	}
	c.out.WriteString("{% endjinja %}")
}

func (c *compiler) setTag() {
	names := c.targets()
	if c.accept("=") {
		value := c.tuple(c.expression)
		c.do(func(f *frame) { f.scope.assign(names, value(f)) })
		return
	}
	c.finish()
	c.emit("{%% jinja %d body %%}", step{around: func(f *frame, body, _ func()) {
		text := f.capture(func() { f.nested(body) })
		f.scope.assign(names, text)
	}})
	c.until("endset")
	c.out.WriteString("{% endjinja %}")
}

func (c *compiler) blockTag() {
	name, scoped := c.name(), c.accept("scoped")
	c.finish()
	if _, twice := c.template.blocks[name]; twice {
		fail("the block %q is defined twice", name)
	}
	c.do(func(f *frame) {
		switch {
		case f.muted:
		case scoped:
			f.block(f.unit, name, 0, f.scope)
		default:
			f.block(f.unit, name, 0, f.base)
		}
	})
	outer := c.block
	c.block, c.template.blocks[name] = name, nil
	c.template.blocks[name] = c.program(func() { c.until("endblock") })
	c.block = outer
	if c.peek().kind == tokenName && !c.accept(name) {
		fail("endblock %s closes the block %s", c.peek().text, name)
	}
}
