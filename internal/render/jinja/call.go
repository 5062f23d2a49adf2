package jinja

import (
	"maps"
	"slices"
	"strings"
)

// builtin is a filter, method, test or function.
type builtin struct {
	params []param
	// variadic takes any arguments, and gets two: a list and a dict.
	variadic bool
	call     func(f *frame, target any, args []any) any
}

type param struct {
	name     string
	required bool
	fallback any
}

func need(name string) param              { return param{name: name, required: true} }
func may(name string, fallback any) param { return param{name: name, fallback: adopt(fallback)} }

func takes(call func(f *frame, target any, args []any) any, params ...param) builtin {
	return builtin{params: params, call: call}
}

func simple[T any](call func(any) T) builtin {
	return takes(func(_ *frame, target any, _ []any) any { return call(target) })
}

// arguments are those of one call, as written.
type arguments struct {
	positional []expr
	keywords   map[string]expr
	// spread is the dict after **, or nil.
	spread expr
}

func (c *compiler) arguments() arguments {
	args := arguments{keywords: map[string]expr{}}
	if !c.accept("(") {
		return args
	}
	c.list(")", func() {
		name := c.peek()
		switch {
		case args.spread == nil && c.accept("**"):
			args.spread = c.expression()
		case name.kind == tokenName && c.accept(name.text, "="):
			if args.keywords[name.text] != nil {
				fail("the argument %q is given twice", name.text)
			}
			args.keywords[name.text] = c.expression()
		case len(args.keywords) > 0 || args.spread != nil:
			fail("an argument without a name cannot follow one with a name")
		default:
			args.positional = append(args.positional, c.expression())
		}
	})
	return args
}

func (a arguments) evaluate(f *frame) ([]any, dict) {
	named := dict{values: make(map[string]any, len(a.keywords))}
	if a.spread != nil {
		maps.Copy(named.values, mustDict(a.spread(f)).values)
		f.spend(len(named.values))
	}
	for name, e := range a.keywords {
		if _, twice := named.values[name]; twice {
			fail("the argument %q is given twice", name)
		}
		named.values[name] = e(f)
	}
	return evaluate(f, a.positional), named
}

// standIns lets a pattern be tried at load. After **, any name in the pattern may have a value.
func (a arguments) standIns(pattern Text) ([]any, dict) {
	named := dict{values: map[string]any{}}
	if a.spread != nil {
		for _, name := range fieldName.FindAllString(pattern.String(), -1) {
			named.values[name] = integer(0)
		}
	}
	for name := range a.keywords {
		named.values[name] = integer(0)
	}
	return slices.Repeat([]any{integer(0)}, len(a.positional)), named
}

// bind puts the arguments in the order of params, so that a wrong call fails at load.
func (a arguments) bind(name string, params []param) []expr {
	if a.spread != nil {
		fail("%s does not take **", name)
	}
	if len(a.positional) > len(params) {
		fail("%s takes at most %d arguments", name, len(params))
	}
	bound := a.positional
	for _, p := range params[len(bound):] {
		e := a.keywords[p.name]
		if delete(a.keywords, p.name); e == nil {
			if p.required {
				fail("%s needs the argument %q", name, p.name)
			}
			e = constant(p.fallback)
		}
		bound = append(bound, e)
	}
	if len(a.keywords) > 0 {
		fail("%s does not take the argument %q here", name, slices.Sorted(maps.Keys(a.keywords))[0])
	}
	return bound
}

func (c *compiler) apply(kind string, table map[string]builtin, name string, target expr) expr {
	b, known := table[name]
	if !known {
		fail("the %s %q is not supported; there are: %s", kind, name, strings.Join(slices.Sorted(maps.Keys(table)), ", "))
	}
	if strings.HasPrefix(name, "date") && c.sees("(") && len(c.tokens) > 1 && c.tokens[1].kind == tokenString {
		checkDateStyle(c.tokens[1].text)
	}
	if name == "map" && !c.sees("(", "attribute", "=") {
		fail("map is supported only as map(attribute=...)")
	}
	var args arguments
	if kind == "test" && len(b.params) > 0 && !c.sees("(") {
		args.positional = []expr{c.postfix(c.primary())}
	} else {
		args = c.arguments()
	}
	if b.variadic {
		return func(f *frame) any {
			positional, named := args.evaluate(f)
			return f.charge(b.call(f, target(f), []any{positional, named}))
		}
	}
	bound := args.bind(name, b.params)
	return func(f *frame) any { return f.charge(b.call(f, target(f), evaluate(f, bound))) }
}

// charge counts a value that was just built against the limit of work.
func (f *frame) charge(value any) any {
	switch v := value.(type) {
	case Text:
		for _, s := range v {
			f.spend(len(s.Text) + 32)
		}
	case string:
		f.spend(len(v))
	case []any:
		f.spend(16 * len(v))
	}
	return value
}

// named compiles what starts with a name: a keyword, a variable or a call.
func (c *compiler) named(name string) expr {
	if value, ok := keywords[name]; ok {
		return constant(value)
	}
	if name == "self" && c.accept(".") {
		return c.blockCall(c.name(), false)
	}
	if name == "config" && c.sees(".") && len(c.tokens) > 1 && (len(c.tokens) == 2 || c.tokens[2].text != "(") {
		c.template.Config = append(c.template.Config, Use{Name: c.tokens[1].text, Line: c.line})
	}
	if !c.sees("(") {
		return func(f *frame) any { return f.lookup(name) }
	}
	switch name {
	case "super":
		if c.block == "" {
			fail("super() stands outside a block")
		}
		return c.blockCall(c.block, true)
	case "_", "gettext":
		return c.gettext()
	case "range":
		return c.apply("function", functions, name, constant(nil))
	case "invenio_url_for":
		return c.urlFor()
	}
	fail("the function %q is not supported; there are: _, gettext, invenio_url_for, range, super", name)
	return nil
}

func (c *compiler) blockCall(name string, inherited bool) expr {
	c.expect("(")
	c.expect(")")
	return func(f *frame) any {
		from := 0
		if inherited {
			from = f.level + 1
		}
		return f.capture(func() { f.block(f.unit, name, from, f.base) })
	}
}

// pattern compiles a string literal that is about to be formatted. Its text is
// the author's markup, and only what is filled in gets escaped.
func (c *compiler) pattern(text string) expr {
	pattern := Text{{Kind: Markup, Text: text}}
	c.tryFormat(pattern)
	return constant(pattern)
}

// tryFormat checks a pattern against the .format() that follows it, if one does.
func (c *compiler) tryFormat(pattern Text) {
	// Reading the arguments twice would take exponential time on nested calls.
	if c.trying || !c.sees(".", "format", "(") {
		return
	}
	trial := *c
	trial.trying, trial.template = true, &Template{literals: map[string]bool{}}
	trial.accept(".", "format")
	positional, named := trial.arguments().standIns(pattern)
	c.line = c.peek().line
	formatBraces(pattern, positional, named)
}

func (c *compiler) gettext() expr {
	trial := compiler{place: c.place, tokens: c.tokens[1:]}
	isString := trial.peek().kind == tokenString
	message := Use{Line: trial.peek().line, Name: trial.strings()}
	literal := isString && (trial.sees(",") || trial.sees(")"))
	args := c.arguments()
	if len(args.positional) != 1 {
		fail("_() takes one text, and then only arguments with names")
	}
	// Anything but a literal may be a user's text, and must stay data.
	kind := Data
	if literal {
		kind = Markup
		c.template.Messages = append(c.template.Messages, message)
		_, named := args.standIns(textOf(message.Name))
		c.line = message.Line
		c.tryFormat(formatPercent(Text{{Kind: kind, Text: message.Name}}, nil, named))
	}
	return func(f *frame) any {
		positional, named := args.evaluate(f)
		text := str(positional[0])
		translated := f.env.Messages[text]
		if translated != "" {
			text = translated
		}
		if !literal && len(named.values) == 0 {
			if translated == "" && is[Text](positional[0]) { // as in _("...".format(x)), where the author's part stays theirs
				return positional[0]
			}
			return text
		}
		return f.charge(formatPercent(Text{{Kind: kind, Text: text}}, nil, named))
	}
}
