package jinja

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A value is one of: nil, undefined, bool, number, string, Text, []any, dict
// and time.Time. The members of lists and dicts are adopted as they are read.
type (
	// undefined holds the name that led nowhere. Only one from [Absent] has fields.
	undefined struct {
		name   string
		fields map[string]any
	}
	// number keeps its spelling, so that it prints as JSON had it.
	number = json.Number
	dict   struct {
		values map[string]any
		// order is nil for data, whose keys are then sorted.
		order []string
	}
)

// Absent is a value for a field that data lacks. A template finds it undefined,
// but a look-up in it gives one of fields, or undefined, and not an error.
func Absent(name string, fields map[string]any) any { return undefined{name, fields} }

func integer[T int | int64](n T) number { return number(strconv.FormatInt(int64(n), 10)) }

// float spells a computed number as Python does.
func float(x float64) number {
	size := math.Abs(x)
	if math.IsNaN(x) || math.IsInf(x, 0) {
		fail("the number is too large, or undefined")
	}
	if size >= 1e16 || size != 0 && size < 1e-4 {
		return number(strconv.FormatFloat(x, 'e', -1, 64))
	}
	text := strconv.FormatFloat(x, 'f', -1, 64)
	if !strings.Contains(text, ".") {
		text += ".0"
	}
	return number(text)
}

func literalNumber(text string) number {
	if strings.ContainsAny(text, ".eE") {
		return float(mustFloat(number(text)))
	}
	return number(text)
}

// adopt turns any Go value into a value.
func adopt(value any) any {
	switch v := value.(type) {
	case nil, undefined, bool, number, string, Text, []any, dict, time.Time:
		return value
	case map[string]any:
		if v == nil { // JSON would have it as null.
			return nil
		}
		return dict{values: v}
	case int:
		return integer(v)
	}
	var decoded any
	data, err := json.Marshal(value)
	if err == nil {
		decoder := json.NewDecoder(bytes.NewReader(data))
		decoder.UseNumber()
		err = decoder.Decode(&decoded)
	}
	if err != nil {
		fail("a value of type %T cannot be used in a template", value)
	}
	return adopt(decoded)
}

func (d dict) keys() []string {
	if d.order != nil {
		return d.order
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(d.values)), func(key string) bool { return is[undefined](d.values[key]) })
}

// entity returns the kind and the name of a user, guest, record or the like. For any other dict both are "".
func (d dict) entity() (kind, name string) {
	if kind, _ = d.values["entity_kind"].(string); kind != "" {
		name, _ = d.values["display_name"].(string)
	}
	return kind, name
}

func truthy(value any) bool {
	switch v := value.(type) {
	case nil, undefined:
		return false
	case bool:
		return v
	case number:
		x, _ := v.Float64()
		return x != 0
	case Text:
		return slices.ContainsFunc(v, func(s Span) bool { return s.Text != "" })
	case string:
		return v != ""
	case []any:
		return len(v) > 0
	case dict:
		return len(v.values) > 0
	}
	return true
}

// asString also takes a guest, whom InvenioRDM's templates know as an address.
func asString(value any) (string, bool) {
	switch v := value.(type) {
	case Text:
		return v.String(), true
	case dict:
		kind, name := v.entity()
		return name, kind == "email"
	}
	text, ok := value.(string)
	return text, ok
}

// str is Python's str(), except that an entity gives its name and not all that is known of it.
func str(value any) string {
	if text, ok := asString(value); ok || text != "" {
		return text
	}
	var out strings.Builder
	spell(&out, value)
	return out.String()
}

var reprEscapes = strings.NewReplacer(`\`, `\\`, "'", `\'`, "\n", `\n`)

func spell(out *strings.Builder, value any) {
	if out.Len() > maxWork {
		fail("the value is too large to print")
	}
	switch v := adopt(value).(type) {
	case undefined:
	case nil:
		out.WriteString("None")
	case bool:
		out.WriteString(map[bool]string{true: "True", false: "False"}[v])
	case number:
		out.WriteString(string(v))
	case time.Time:
		out.WriteString(v.Format("2006-01-02 15:04:05-07:00"))
	case []any:
		out.WriteString("[")
		for i, item := range v {
			out.WriteString(strings.Repeat(", ", min(i, 1)))
			spell(out, item)
		}
		out.WriteString("]")
	case dict:
		out.WriteString("{")
		for i, key := range v.keys() {
			fmt.Fprintf(out, "%s'%s': ", strings.Repeat(", ", min(i, 1)), reprEscapes.Replace(key))
			spell(out, v.values[key])
		}
		out.WriteString("}")
	default:
		out.WriteString("'" + reprEscapes.Replace(str(v)) + "'")
	}
}

// wrongType fails, naming the kind of a value but not its content, which may be secret.
func wrongType(wanted string, value any) {
	kind := "none"
	switch v := value.(type) {
	case undefined:
		fail("%q is undefined", v.name)
	case bool:
		kind = "a boolean"
	case number:
		kind = "a number"
	case string, Text:
		kind = "a string"
	case []any:
		kind = "a list"
	case dict:
		kind = "a dict"
	case time.Time:
		kind = "a date"
	}
	fail("expected %s, found %s", wanted, kind)
}

func mustString(value any) string {
	text, ok := asString(value)
	if !ok {
		wrongType("a string", value)
	}
	return text
}

func mustDict(value any) dict {
	d, ok := value.(dict)
	if !ok {
		wrongType("a dict", value)
	}
	return d
}

func mustFloat(value any) float64 {
	n, _ := value.(number)
	x, err := n.Float64()
	if err != nil {
		wrongType("a number", value)
	}
	return x
}

func asInt(value any) (int, bool) {
	n, _ := value.(number)
	i, err := strconv.Atoi(string(n))
	return i, err == nil
}

func mustInt(value any) int {
	i, ok := asInt(value)
	if !ok {
		wrongType("a whole number", value)
	}
	return i
}

func length(value any) int {
	switch v := value.(type) {
	case []any:
		return len(v)
	case dict:
		return len(v.keys())
	case string, Text:
		return len([]rune(str(v)))
	}
	return len(items(value))
}

// items is what a loop goes through. The slice is the caller's own.
func items(value any) []any {
	all := []any{}
	switch v := value.(type) {
	case undefined:
	case []any:
		for _, item := range v {
			all = append(all, adopt(item))
		}
	case dict:
		for _, key := range v.keys() {
			all = append(all, key)
		}
	case string, Text:
		for _, r := range str(v) {
			all = append(all, string(r))
		}
	default:
		wrongType("a list", value)
	}
	return all
}

// member is both value.key and value[key].
func member(value, key any) any {
	switch v := value.(type) {
	case undefined:
		if v.fields == nil {
			wrongType("", v)
		}
		return member(dict{values: v.fields}, key)
	case dict:
		if name, ok := asString(key); ok {
			if found, ok := v.values[name]; ok {
				return adopt(found)
			}
		}
	case []any, string, Text:
		if i, ok := asInt(key); ok {
			if n := length(v); i >= -n && i < n {
				return items(slice(v, integer((i+n)%n), integer((i+n)%n+1)))[0]
			}
		}
	case time.Time:
		fields := map[string]int{"year": v.Year(), "month": int(v.Month()), "day": v.Day(), "hour": v.Hour(), "minute": v.Minute(), "second": v.Second()}
		if n, ok := fields[str(key)]; ok {
			return integer(n)
		}
	}
	return undefined{name: str(key)}
}

func slice(value, from, to any) any {
	n := length(value)
	bound := func(given any, fallback int) int {
		if given == nil {
			return fallback
		}
		i := mustInt(given)
		if i < 0 {
			i += n
		}
		return min(max(i, 0), n)
	}
	start := bound(from, 0)
	end := max(start, bound(to, n))
	if list, ok := value.([]any); ok {
		return list[start:end:end]
	}
	mustString(value)
	return textOf(value).cut(start, end)
}
