package jinja

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	percentField = regexp.MustCompile(`%(?:\(([^()]*)\))?(\.\d\d?f|.?)`)
	braceField   = regexp.MustCompile(`\{\{|\}\}|\{([^{}:]*)(?::([^{}]*))?\}|[{}]`)
	fieldName    = regexp.MustCompile(`[\pL_][\pL\pN_]*`)
	fixedPoint   = regexp.MustCompile(`^\.\d\d?f$`)
)

// fill replaces each field of a pattern. Where the author wrote part of the
// pattern, only that part is searched: a title that was filled in earlier may
// well hold a brace or a percent sign.
func fill(pattern Text, field *regexp.Regexp, value func(match []string) any) Text {
	authored := slices.ContainsFunc(pattern, func(s Span) bool { return s.Kind == Markup })
	filled := make(Text, 0, 4)
	for _, s := range pattern {
		rest := s.Text
		for (s.Kind == Markup || !authored) && strings.ContainsAny(rest, "%{}") {
			match := field.FindStringSubmatch(rest)
			if match == nil {
				break
			}
			before, after, _ := strings.Cut(rest, match[0])
			filled, rest = append(filled, s.with(before)), after
			if match[0] == "%%" || match[0] == "{{" || match[0] == "}}" {
				filled = append(filled, s.with(match[0][:1]))
			} else {
				filled = append(filled, textOf(value(match)).relabel(Escaped)...)
			}
		}
		filled = append(filled, s.with(rest))
	}
	return filled
}

func argument(name string, named dict) any {
	value, ok := named.values[name]
	if !ok {
		fail("no value is given for the placeholder %q", name)
	}
	return adopt(value)
}

func shape(value any, spec, field string) any {
	switch {
	case spec == "s":
		return value
	case spec == "d":
		mustFloat(value)
		return toInt(value, nil)
	case fixedPoint.MatchString(spec):
		digits, _ := strconv.Atoi(spec[1 : len(spec)-1])
		return strconv.FormatFloat(mustFloat(value), 'f', digits, 64)
	}
	fail("the placeholder %q is not supported; a percent sign is written %%%% and a brace twice", field)
	return nil
}

// formatPercent is Python's % on strings.
func formatPercent(pattern Text, positional []any, named dict) Text {
	filled := fill(pattern, percentField, func(match []string) any {
		shape(integer(0), match[2], match[0])
		if match[1] != "" {
			return shape(argument(match[1], named), match[2], match[0])
		}
		if len(positional) == 0 {
			fail("no value is given for the placeholder %q", match[0])
		}
		value := positional[0]
		positional = positional[1:]
		return shape(value, match[2], match[0])
	})
	if len(positional) > 0 {
		fail("there are more values than placeholders")
	}
	return filled
}

// formatBraces is Python's str.format.
func formatBraces(pattern Text, positional []any, named dict) Text {
	next := 0
	return fill(pattern, braceField, func(match []string) any {
		name, spec := match[1], match[2]
		if spec == "" && len(match[0]) > 1 {
			spec = "s"
		}
		shape(integer(0), spec, match[0])
		index, err := strconv.Atoi(name)
		if name == "" {
			index, next = next, next+1
		} else if err != nil {
			return shape(argument(name, named), spec, match[0])
		}
		if index < 0 || index >= len(positional) {
			fail("no value is given for the placeholder %q", match[0])
		}
		return shape(positional[index], spec, match[0])
	})
}

// Placeholders lists, sorted, the % and brace fields of a message.
func Placeholders(message string) []string {
	fields := slices.Concat(percentField.FindAllString(message, -1), braceField.FindAllString(message, -1))
	slices.Sort(fields)
	return slices.Compact(slices.DeleteFunc(fields, func(field string) bool { return field == "%%" }))
}
