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
	if !e.spendText(size) || !e.allocate(size) {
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
	size := pythonSize(args[0], 0)
	if !e.spendText(size) || !e.allocate(2*size) { // as bytes, then as a string
		return nil
	}
	return string(appendPython(make([]byte, 0, size), args[0]))
}

// PythonSize is the length of a result of [Query.Search] as Python's json.dumps
// writes it: in ASCII, with a space after each comma and colon.
func PythonSize(value any) int { return pythonSize(value, 1) }

// pythonSize counts without writing, since the text may be many times the value's memory.
func pythonSize(value any, space int) int {
	// brackets is the size of a collection of n items, without the items.
	brackets := func(n int) int { return 2 + max(n-1, 0)*(1+space) }
	var scratch [32]byte
	switch v := value.(type) {
	case string:
		size := len(`""`)
		for _, r := range v {
			size += len(appendRune(scratch[:0], r))
		}
		return size
	case []any:
		size := brackets(len(v))
		for _, item := range v {
			size += pythonSize(item, space)
		}
		return size
	case map[string]any:
		size := brackets(len(v))
		for key, item := range v {
			size += pythonSize(key, 0) + 1 + space + pythonSize(item, space)
		}
		return size
	}
	return len(appendScalar(scratch[:0], value))
}

func appendPython(out []byte, value any) []byte {
	switch v := value.(type) {
	case string:
		return appendString(out, v)
	case []any:
		out = append(out, '[')
		for i, item := range v {
			if i > 0 {
				out = append(out, ',')
			}
			out = appendPython(out, item)
		}
		return append(out, ']')
	case map[string]any:
		out = append(out, '{')
		for i, key := range slices.Sorted(maps.Keys(v)) {
			if i > 0 {
				out = append(out, ',')
			}
			out = append(appendString(out, key), ':')
			out = appendPython(out, v[key])
		}
		return append(out, '}')
	}
	return appendScalar(out, value)
}

func appendScalar(out []byte, value any) []byte {
	switch v := value.(type) {
	case bool:
		return strconv.AppendBool(out, v)
	case float64:
		return appendNumber(out, v)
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
	out = append(out, '"')
	for _, r := range text {
		out = appendRune(out, r)
	}
	return append(out, '"')
}

func appendRune(out []byte, r rune) []byte {
	const escaped, letters, hex = "\"\\\b\f\n\r\t", `"\bfnrt`, "0123456789abcdef"
	if ' ' <= r && r <= '~' && r != '"' && r != '\\' {
		return append(out, byte(r))
	}
	if at := strings.IndexRune(escaped, r); at >= 0 {
		return append(out, '\\', letters[at])
	}
	for _, unit := range utf16.AppendRune(make([]uint16, 0, 2), r) {
		out = append(out, '\\', 'u', hex[unit>>12], hex[unit>>8&15], hex[unit>>4&15], hex[unit&15])
	}
	return out
}
