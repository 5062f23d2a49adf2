package jinja

import (
	"html"
	"math"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/richtext"
)

var (
	defaultFilter = takes(func(_ *frame, value any, args []any) any {
		if is[undefined](value) || truthy(args[1]) && !truthy(value) {
			return args[0]
		}
		return value
	}, may("default_value", ""), may("boolean", false))
	lengthFilter = simple(func(value any) number { return integer(length(value)) })
	// Every block escapes by itself, so escape only has to protect a value from safe.
	escapeFilter = simple(func(value any) Text { return textOf(value).relabel(Escaped) })
)

var filters = map[string]builtin{
	"abbreviate":       takes(abbreviate, need("width")),
	"abs":              simple(func(v any) number { mustFloat(v); return number(strings.TrimPrefix(str(v), "-")) }),
	"capitalize":       simple(capitalize),
	"count":            lengthFilter,
	"d":                defaultFilter,
	"dateformat":       dateFilter(""),
	"datetimeformat":   dateFilter(Clock),
	"default":          defaultFilter,
	"e":                escapeFilter,
	"escape":           escapeFilter,
	"first":            simple(func(v any) any { return member(items(v), integer(0)) }),
	"format":           {variadic: true, call: func(_ *frame, v any, a []any) any { return formatPercent(textOf(v), items(a[0]), mustDict(a[1])) }},
	"from_isodatetime": simple(fromISO),
	"inline":           inline(richtext.Title),
	"int":              takes(func(_ *frame, v any, a []any) any { return toInt(v, a[0]) }, may("default", 0)),
	"isolate":          inline(richtext.Name),
	"join":             takes(func(_ *frame, v any, a []any) any { return join(pluck(v, a[1]), a[0]) }, may("d", ""), may("attribute", nil)),
	"last":             simple(func(v any) any { return member(items(v), integer(-1)) }),
	"length":           lengthFilter,
	"list":             simple(items),
	"lower":            simple(lower),
	"map":              takes(func(_ *frame, v any, a []any) any { return pluck(v, a[0]) }, need("attribute")),
	"replace":          takes(replace, need("old"), need("new")),
	"richtext":         takes(richText),
	"round":            takes(round, may("precision", 0)),
	"safe":             takes(safe),
	"sanitize_html":    takes(richText),
	"sort":             takes(sortFilter, may("reverse", false), may("case_sensitive", false), may("attribute", nil)),
	"string":           simple(textOf),
	"striptags":        simple(stripTags),
	"title":            simple(title),
	"trim":             takes(trim, may("chars", nil)),
	"truncate":         takes(truncate, may("length", 255), may("killwords", false), may("end", "..."), may("leeway", 5)),
	"upper":            simple(upper),
	"urlencode":        simple(urlEncode),
}

func lower(value any) Text { return textOf(value).each(strings.ToLower) }

func upper(value any) Text {
	return textOf(value).each(func(s string) string { return strings.ToUpper(strings.ReplaceAll(s, "ß", "SS")) })
}

func capitalize(value any) Text {
	text := textOf(value)
	return slices.Concat(upper(text.cut(0, 1)), lower(text.cut(1, length(text))))
}

var (
	word = regexp.MustCompile(`[^-\s({\[<]+`)
	tags = regexp.MustCompile(`(?s)<!--.*?-->|<.*?>`)
)

func title(value any) Text {
	return textOf(value).each(func(s string) string {
		return word.ReplaceAllStringFunc(s, func(w string) string { return capitalize(w).String() })
	})
}

func trim(_ *frame, value any, args []any) any { return textOf(value).trim(args[0]) }

func stripTags(value any) string {
	return html.UnescapeString(strings.Join(strings.Fields(tags.ReplaceAllString(str(value), "")), " "))
}

func urlEncode(value any) string {
	if is[dict](value) || is[[]any](value) {
		wrongType("a string", value)
	}
	return strings.NewReplacer("+", "%20", "%2F", "/").Replace(url.QueryEscape(str(value)))
}

func replace(f *frame, value any, args []any) any {
	old, with, replaced := str(args[0]), textOf(args[1]), Text{}
	if old == "" {
		fail("replace needs a text to look for")
	}
	for _, s := range textOf(value) {
		if s.Kind == Untrusted { // it must stay whole to be cleaned
			f.spend(strings.Count(s.Text, old) * len(with.String()))
			replaced = append(replaced, s.with(strings.ReplaceAll(s.Text, old, with.String())))
			continue
		}
		for i, part := range strings.Split(s.Text, old) {
			if i > 0 {
				replaced = append(replaced, f.charge(with).(Text)...)
			}
			replaced = append(replaced, s.with(part))
		}
	}
	return replaced
}

func truncate(_ *frame, value any, args []any) any {
	text, limit, end := textOf(value), mustInt(args[0]), textOf(args[2])
	if limit < length(end) {
		fail("truncate needs a length of at least %d", length(end))
	}
	if length(text)-mustInt(args[3]) <= limit {
		return value
	}
	text = text.cut(0, limit-length(end))
	if kept := text.String(); !truthy(args[1]) && strings.Contains(kept, " ") {
		text = text.cut(0, length(kept[:strings.LastIndex(kept, " ")]))
	}
	return slices.Concat(text, end)
}

// abbreviate is Handlebars.java's helper: the width includes the dots.
func abbreviate(f *frame, value any, args []any) any {
	if mustInt(args[0]) < 4 {
		fail("abbreviate needs a width of at least 4")
	}
	if value == nil {
		return ""
	}
	return truncate(f, value, []any{args[0], true, "...", integer(0)})
}

func toInt(value, fallback any) any {
	text := strings.TrimSpace(str(value))
	if whole, ok := asBig(number(text)); ok {
		return number(whole.String())
	}
	if flag, ok := value.(bool); ok {
		return integer(map[bool]int{true: 1}[flag])
	}
	if x, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(x) < math.MaxInt64 {
		return integer(int64(x))
	}
	return fallback
}

func round(_ *frame, value any, args []any) any {
	x, digits := mustFloat(value), mustInt(args[0])
	if digits < 0 || digits > 20 {
		fail("round takes a precision from 0 to 20")
	}
	if _, whole := asBig(value); whole {
		return value
	}
	return literalNumber(strconv.FormatFloat(x, 'f', digits, 64) + "e0")
}

func attribute(value, path any) any {
	if path == nil {
		return value
	}
	for key := range strings.SplitSeq(str(path), ".") {
		if index, err := strconv.Atoi(key); err == nil {
			value = member(value, integer(index))
		} else {
			value = member(value, key)
		}
	}
	return value
}

func pluck(list, path any) []any {
	all := items(list)
	for i, item := range all {
		all[i] = attribute(item, path)
	}
	return all
}

func join(all []any, separator any) Text {
	joined := Text{}
	limitSpans(len(all), textOf(separator))
	for i, item := range all {
		if i > 0 {
			joined = append(joined, textOf(separator)...)
		}
		joined = append(joined, textOf(item)...)
	}
	return joined
}

func sortFilter(_ *frame, value any, args []any) any {
	key := func(item any) any {
		item = attribute(item, args[2])
		if text, ok := asString(item); ok && !truthy(args[1]) {
			return strings.ToLower(text)
		}
		return item
	}
	all := items(value)
	slices.SortStableFunc(all, func(a, b any) int {
		if truthy(args[0]) {
			a, b = b, a
		}
		return order(key(a), key(b))
	})
	return all
}
