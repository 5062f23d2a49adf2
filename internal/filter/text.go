package filter

import (
	"errors"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
)

func (e *evaluator) containsText(text string, search any) any {
	part, ok := search.(string)
	if !ok {
		return e.fail("contains() can search a string only for a string, but got %s", typeOf(search))
	}
	// At worst the search compares all of part at one place in sixteen.
	retries := max(0, len(text)-len(part)) / 16
	return e.spendText(len(text)) && e.spend(retries*(len(part)/512)) && strings.Contains(text, part)
}

func (e *evaluator) join(args []any) any {
	separator, items := args[0].(string), args[1].([]any)
	if !e.allOf("join", "string", items) {
		return nil
	}
	parts, size := make([]string, len(items)), 0
	for i, item := range items {
		parts[i] = item.(string)
		size += len(separator) + len(parts[i])
	}
	if !e.spendText(size) {
		return nil
	}
	return strings.Join(parts, separator)
}

// pythonNumber matches what Python's float() reads, in ASCII.
var pythonNumber = regexp.MustCompile(strings.ReplaceAll(
	`^[+-]?(?i:(?:#\.?|(?:#)?\.#)(?:e[+-]?#)?|inf|infinity|nan)$`, "#", `\d+(?:_\d+)*`))

func (e *evaluator) toNumber(args []any) any {
	switch v := args[0].(type) {
	case float64:
		return v
	case string:
		if !e.spend(4*len(v)) || !pythonNumber.MatchString(strings.TrimSpace(v)) {
			return nil
		}
		number, err := strconv.ParseFloat(strings.ReplaceAll(strings.TrimSpace(v), "_", ""), 64)
		if err == nil || errors.Is(err, strconv.ErrRange) {
			return number
		}
	}
	return nil
}

func (e *evaluator) toString(args []any) any {
	if text, ok := args[0].(string); ok {
		return text
	}
	if e.weigh(args[0]); e.err != nil {
		return nil
	}
	text := appendPython(nil, args[0], "")
	e.spendText(len(text))
	return string(text)
}

// PythonSize is the length of a result of [Query.Search] as Python's json.dumps
// writes it: in ASCII, with a space after each comma and colon.
func PythonSize(value any) int { return len(appendPython(nil, value, " ")) }

func appendPython(out []byte, value any, space string) []byte {
	switch v := value.(type) {
	case bool:
		return strconv.AppendBool(out, v)
	case float64:
		return appendNumber(out, v)
	case string:
		return appendString(out, v)
	case []any:
		out = append(out, '[')
		for i, item := range v {
			if i > 0 {
				out = append(append(out, ','), space...)
			}
			out = appendPython(out, item, space)
		}
		return append(out, ']')
	case map[string]any:
		out = append(out, '{')
		for i, key := range slices.Sorted(maps.Keys(v)) {
			if i > 0 {
				out = append(append(out, ','), space...)
			}
			out = append(append(appendString(out, key), ':'), space...)
			out = appendPython(out, v[key], space)
		}
		return append(out, '}')
	}
	return append(out, "null"...)
}

func appendNumber(out []byte, number float64) []byte {
	switch size := math.Abs(number); {
	case size == 0: // never "-0"
		return append(out, '0')
	case size < 1e-4 || size >= 1e16:
		return strconv.AppendFloat(out, number, 'e', -1, 64)
	}
	return strconv.AppendFloat(out, number, 'f', -1, 64)
}

func appendString(out []byte, text string) []byte {
	const escaped, letters, hex = "\"\\\b\f\n\r\t", `"\bfnrt`, "0123456789abcdef"
	out = append(out, '"')
	for _, r := range text {
		if ' ' <= r && r <= '~' && r != '"' && r != '\\' {
			out = append(out, byte(r))
		} else if at := strings.IndexRune(escaped, r); at >= 0 {
			out = append(out, '\\', letters[at])
		} else {
			for _, unit := range utf16.AppendRune(make([]uint16, 0, 2), r) {
				out = append(out, '\\', 'u', hex[unit>>12], hex[unit>>8&15], hex[unit>>4&15], hex[unit&15])
			}
		}
	}
	return append(out, '"')
}
