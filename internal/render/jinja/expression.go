package jinja

import (
	"slices"
	"strings"
)

// expr is a compiled expression.
type expr func(*frame) any

func constant(value any) expr { return func(*frame) any { return value } }

func (c *compiler) peek() token {
	if len(c.tokens) == 0 {
		return token{line: c.line}
	}
	return c.tokens[0]
}

func (c *compiler) next() token {
	t := c.peek()
	c.tokens, c.line = c.tokens[min(1, len(c.tokens)):], t.line
	return t
}

// sees reports whether these words or symbols come next.
func (c *compiler) sees(texts ...string) bool {
	for i, text := range texts {
		if i >= len(c.tokens) || c.tokens[i].kind == tokenString || c.tokens[i].text != text {
			return false
		}
	}
	return true
}

func (c *compiler) accept(texts ...string) bool {
	if !c.sees(texts...) {
		return false
	}
	for range texts {
		c.next()
	}
	return true
}

func (c *compiler) acceptAny(texts ...string) string {
	for _, text := range texts {
		if c.accept(strings.Fields(text)...) {
			return text
		}
	}
	return ""
}

func (c *compiler) unexpected(wanted string) {
	if t := c.next(); t.kind != tokenEnd {
		fail("expected %s, found %q", wanted, t.text)
	}
	fail("expected %s, found the end of the tag", wanted)
}

func (c *compiler) expect(text string) {
	if !c.accept(text) {
		c.unexpected(text)
	}
}

func (c *compiler) name() string {
	if c.peek().kind != tokenName {
		c.unexpected("a name")
	}
	return c.next().text
}

func (c *compiler) finish() {
	if len(c.tokens) > 0 {
		c.unexpected("the end of the tag")
	}
}

// tuple reads one expression, or several with commas between them.
func (c *compiler) tuple(element func() expr) expr {
	elements := []expr{element()}
	if !c.sees(",") {
		return elements[0]
	}
	for c.accept(",") && !c.sees(")") && len(c.tokens) > 0 {
		elements = append(elements, element())
	}
	return func(f *frame) any { return evaluate(f, elements) }
}

func evaluate(f *frame, exprs []expr) []any {
	values := make([]any, len(exprs))
	for i, e := range exprs {
		values[i] = e(f)
	}
	return values
}

// The levels below go from the loosest binding to the tightest, as in Jinja.

func (c *compiler) expression() expr {
	result := c.or()
	for c.accept("if") {
		then, condition, otherwise := result, c.or(), constant(undefined{name: "the missing else"})
		if c.accept("else") {
			otherwise = c.expression()
		}
		result = func(f *frame) any {
			if truthy(condition(f)) {
				return then(f)
			}
			return otherwise(f)
		}
	}
	return result
}

func (c *compiler) or() expr  { return c.logical("or", true, c.and) }
func (c *compiler) and() expr { return c.logical("and", false, c.not) }

func (c *compiler) logical(word string, decisive bool, operand func() expr) expr {
	result := operand()
	for c.accept(word) {
		left, right := result, operand()
		result = func(f *frame) any {
			if value := left(f); truthy(value) == decisive {
				return value
			}
			return right(f)
		}
	}
	return result
}

func (c *compiler) not() expr {
	if c.accept("not") {
		operand := c.not()
		return func(f *frame) any { return !truthy(operand(f)) }
	}
	return c.comparison()
}

func (c *compiler) comparison() expr {
	first := c.binary(0)
	var operators []string
	var operands []expr
	for {
		operator := c.acceptAny("==", "!=", "<", "<=", ">", ">=", "in", "not in")
		if operator == "" {
			break
		}
		operators, operands = append(operators, operator), append(operands, c.binary(0))
	}
	if operators == nil {
		return first
	}
	return func(f *frame) any {
		left := first(f)
		for i, operator := range operators {
			right := operands[i](f)
			if !compare(operator, left, right) {
				return false
			}
			left = right
		}
		return true
	}
}

var precedence = [][]string{{"+", "-"}, {"~"}, {"*", "/", "//", "%"}, {"**"}}

func (c *compiler) binary(level int) expr {
	if level == len(precedence) {
		return c.filtered(c.signed())
	}
	result := c.binary(level + 1)
	for {
		operator := c.acceptAny(precedence[level]...)
		if operator == "" {
			return result
		}
		left, right := result, c.binary(level+1)
		result = func(f *frame) any { return f.charge(operate(operator, left(f), right(f))) }
	}
}

func (c *compiler) signed() expr {
	if sign := c.acceptAny("-", "+"); sign != "" {
		operand := c.signed()
		return func(f *frame) any { return operate(sign, integer(0), operand(f)) }
	}
	return c.postfix(c.primary())
}

var keywords = map[string]any{"true": true, "True": true, "false": false, "False": false, "none": nil, "None": nil}

func (c *compiler) primary() expr {
	switch t := c.peek(); {
	case t.kind == tokenString:
		text := c.strings()
		if c.sees(".", "format", "(") || c.sees("%") || c.sees("|", "format") {
			return c.pattern(text)
		}
		c.template.literals[text] = true
		return constant(text)
	case t.kind == tokenNumber:
		return constant(literalNumber(c.next().text))
	case t.kind == tokenName:
		return c.named(c.name())
	case c.accept("(", ")"):
		return constant([]any{})
	case c.accept("("):
		inner := c.tuple(c.expression)
		c.expect(")")
		return inner
	case c.accept("["):
		var elements []expr
		c.list("]", func() { elements = append(elements, c.expression()) })
		return func(f *frame) any { return evaluate(f, elements) }
	case c.accept("{"):
		return c.dict()
	}
	c.unexpected("an expression")
	return nil
}

// strings reads adjacent string literals as one.
func (c *compiler) strings() (text string) {
	for c.peek().kind == tokenString {
		text += c.next().text
	}
	return text
}

func (c *compiler) list(closer string, element func()) {
	for !c.accept(closer) {
		if element(); !c.sees(closer) && !c.accept(",") {
			c.unexpected("a comma or " + closer)
		}
	}
}

func (c *compiler) dict() expr {
	var keys, values []expr
	c.list("}", func() {
		if c.peek().kind == tokenNumber {
			fail("the keys of a dict must be strings")
		}
		keys = append(keys, c.expression())
		c.expect(":")
		values = append(values, c.expression())
	})
	return func(f *frame) any {
		d := dict{values: map[string]any{}}
		for i := range keys {
			key := mustString(keys[i](f))
			if d.values[key] = values[i](f); !slices.Contains(d.order, key) {
				d.order = append(d.order, key)
			}
		}
		return d
	}
}

func (c *compiler) postfix(result expr) expr {
	for {
		target := result
		switch {
		case c.accept("."):
			if c.peek().kind == tokenNumber {
				index := literalNumber(c.next().text)
				result = func(f *frame) any { return member(target(f), index) }
			} else if name := c.name(); c.sees("(") {
				result = c.apply("method", methods, name, target)
			} else {
				result = func(f *frame) any { return member(target(f), name) }
			}
		case c.accept("["):
			result = c.subscript(target)
		case c.sees("("):
			fail("only functions and methods can be called")
		default:
			return result
		}
	}
}

func (c *compiler) subscript(target expr) expr {
	from, to := constant(nil), constant(nil)
	if !c.sees(":") {
		if from = c.expression(); c.accept("]") {
			return func(f *frame) any { return member(target(f), from(f)) }
		}
	}
	if c.expect(":"); !c.sees("]") {
		to = c.expression()
	}
	c.expect("]")
	return func(f *frame) any { return slice(target(f), from(f), to(f)) }
}

func (c *compiler) filtered(result expr) expr {
	for {
		switch {
		case c.accept("|"):
			result = c.apply("filter", filters, c.name(), result)
			if c.sees(":") && len(c.tokens) == 2 {
				fail("a filter takes its arguments in parentheses, as in default(\"x\")")
			}
		case c.accept("is", "not"):
			test := c.apply("test", tests, c.name(), result)
			result = func(f *frame) any { return !truthy(test(f)) }
		case c.accept("is"):
			result = c.apply("test", tests, c.name(), result)
		default:
			return result
		}
	}
}
