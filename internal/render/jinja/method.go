package jinja

import (
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/richtext"
)

// maxRange is the longest range, as in Jinja's sandbox.
const maxRange = 100_000

var methods = map[string]builtin{
	"get": takes(func(_ *frame, target any, args []any) any {
		if value := member(mustDict(target), args[0]); !is[undefined](value) {
			return value
		}
		return args[1]
	}, need("key"), may("default", nil)),
	"items":  entries(func(key string, value any) any { return []any{key, value} }),
	"keys":   entries(func(key string, _ any) any { return key }),
	"values": entries(func(_ string, value any) any { return value }),

	"capitalize": onString(simple(capitalize)),
	"endswith":   affix(strings.HasSuffix),
	"format": onString(builtin{variadic: true, call: func(_ *frame, target any, args []any) any {
		return formatBraces(textOf(target), items(args[0]), mustDict(args[1]))
	}}),
	"join":       onString(takes(func(_ *frame, target any, args []any) any { return join(items(args[0]), target) }, need("iterable"))),
	"lower":      onString(simple(lower)),
	"replace":    onString(takes(replace, need("old"), need("new"))),
	"split":      takes(split, may("sep", nil)),
	"startswith": affix(strings.HasPrefix),
	"strip":      onString(takes(trim, may("chars", nil))),
	"upper":      onString(simple(upper)),
}

var tests = map[string]builtin{
	"boolean":     simple(is[bool]),
	"defined":     simple(func(v any) bool { return !is[undefined](v) }),
	"divisibleby": takes(func(_ *frame, v any, a []any) any { return !truthy(calculate("%", v, a[0])) }, need("num")),
	"even":        simple(func(v any) bool { return !truthy(calculate("%", v, integer(2))) }),
	"false":       simple(func(v any) bool { return equal(false, v) }),
	"html":        simple(func(v any) bool { return is[string](v) && richtext.IsHTML(str(v)) }),
	"iterable":    simple(func(v any) bool { return isSequence(v) || is[undefined](v) }),
	"mapping":     simple(is[dict]),
	"none":        simple(func(v any) bool { return v == nil }),
	"number":      simple(is[number]),
	"odd":         simple(func(v any) bool { return equal(calculate("%", v, integer(2)), 1) }),
	"richtext":    simple(func(v any) bool { t := textOf(v); return len(t) == 1 && t[0].Kind == Rich }),
	"rtl":         simple(func(v any) bool { return richtext.Direction(str(v)) == "rtl" }),
	"sequence":    simple(isSequence),
	"string":      simple(func(v any) bool { _, ok := asString(v); return ok }),
	"true":        simple(func(v any) bool { return equal(true, v) }),
	"undefined":   simple(is[undefined]),
}

var functions = map[string]builtin{"range": takes(numbers, need("start"), may("stop", nil), may("step", 1))}

func isSequence(v any) bool { return is[[]any](v) || is[dict](v) || is[string](v) || is[Text](v) }

func entries(entry func(key string, value any) any) builtin {
	return simple(func(target any) []any {
		d, all := mustDict(target), []any{}
		for _, key := range d.keys() {
			all = append(all, entry(key, d.values[key]))
		}
		return all
	})
}

// onString makes a method that, unlike a filter, refuses anything but a string.
func onString(b builtin) builtin {
	call := b.call
	b.call = func(f *frame, target any, args []any) any {
		mustString(target)
		return call(f, target, args)
	}
	return b
}

func affix(has func(text, part string) bool) builtin {
	return takes(func(_ *frame, target any, args []any) any { return has(mustString(target), mustString(args[0])) }, need("text"))
}

func split(_ *frame, target any, args []any) any {
	parts := strings.Fields(mustString(target))
	if args[0] != nil {
		if mustString(args[0]) == "" {
			fail("split needs a separator that is not empty")
		}
		parts = strings.Split(str(target), str(args[0]))
	}
	kind := Data
	if slices.ContainsFunc(textOf(target), func(s Span) bool { return s.Kind != Data }) {
		kind = Escaped
	}
	all := make([]any, len(parts))
	for i, part := range parts {
		all[i] = Text{{Kind: kind, Text: part}}
	}
	return all
}

func numbers(_ *frame, _ any, args []any) any {
	start, stop, step := 0, mustInt(args[0]), mustInt(args[2])
	if args[1] != nil {
		start, stop = stop, mustInt(args[1])
	}
	if step == 0 {
		fail("the step of a range cannot be 0")
	}
	all := []any{}
	for i := start; step > 0 && i < stop || step < 0 && i > stop; i += step {
		if all = append(all, integer(i)); len(all) > maxRange {
			fail("a range may have at most %d numbers", maxRange)
		}
	}
	return all
}
