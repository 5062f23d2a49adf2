package filter

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// truthy is JMESPath's truth, in which 0 is true.
func truthy(value any) bool {
	switch v := value.(type) {
	case nil:
		return false
	case bool:
		return v
	case string:
		return v != ""
	case []any:
		return len(v) > 0
	case map[string]any:
		return len(v) > 0
	}
	return true
}

func typeOf(value any) string {
	switch value.(type) {
	case nil:
		return "null"
	case bool:
		return "boolean"
	case float64:
		return "number"
	case string:
		return "string"
	case []any:
		return "array"
	case map[string]any:
		return "object"
	}
	return "unknown"
}

func orderable(value any) bool {
	kind := typeOf(value)
	return kind == "number" || kind == "string"
}

func (e *evaluator) compare(operator string, a, b any) any {
	if operator == "==" || operator == "!=" {
		return (typeOf(a) == typeOf(b) && e.equal(a, b)) == (operator == "==")
	}
	if !orderable(a) || !orderable(b) {
		return nil
	}
	if typeOf(a) != typeOf(b) {
		return e.fail("%s cannot compare a %s with a %s", operator, typeOf(a), typeOf(b))
	}
	if isNaN(a) || isNaN(b) {
		return false
	}
	switch order := e.order(a, b); {
	case order < 0:
		return operator[0] == '<'
	case order > 0:
		return operator[0] == '>'
	default:
		return strings.HasSuffix(operator, "=")
	}
}

func isNaN(value any) bool {
	number, ok := value.(float64)
	return ok && math.IsNaN(number)
}

// order compares two numbers or two strings.
func (e *evaluator) order(a, b any) int {
	if text, ok := a.(string); ok {
		return e.orderText(text, b.(string))
	}
	e.spend(1)
	return cmp.Compare(a.(float64), b.(float64))
}

func (e *evaluator) orderText(a, b string) int {
	if !e.spendText(min(len(a), len(b))) {
		return 0
	}
	return strings.Compare(a, b)
}

// equal is Python's ==, for which true is 1 and false is 0.
func (e *evaluator) equal(a, b any) bool {
	if !e.spend(1) {
		return false
	}
	switch x := a.(type) {
	case string:
		y, ok := b.(string)
		return ok && len(x) == len(y) && e.spendText(len(x)) && x == y
	case []any:
		y, ok := b.([]any)
		return ok && slices.EqualFunc(x, y, e.equal)
	case map[string]any:
		y, ok := b.(map[string]any)
		if !ok || len(x) != len(y) {
			return false
		}
		for _, key := range e.keys(x) { // in order, so that the cost never varies
			if other, ok := y[key]; !ok || !e.equal(x[key], other) {
				return false
			}
		}
		return true
	}
	return boolAsNumber(a) == boolAsNumber(b)
}

func boolAsNumber(value any) any {
	switch value {
	case true:
		return 1.0
	case false:
		return 0.0
	}
	return value
}

func (e *evaluator) keys(object map[string]any) []string {
	if !e.allocateArray(len(object)) {
		return nil
	}
	keys := make([]string, 0, len(object))
	bytes := 0
	for key := range object {
		keys, bytes = append(keys, key), bytes+len(key)
	}
	if !e.spend(4*len(keys)) || !e.spendText(bytes) {
		return nil
	}
	slices.Sort(keys)
	return keys
}

func (e *evaluator) values(object map[string]any) []any {
	keys := e.keys(object)
	e.allocateArray(len(keys))
	values := make([]any, len(keys))
	for i, key := range keys {
		values[i] = object[key]
	}
	return values
}

// weigh pays for a value as it would be written out. A value that repeats its
// parts is small in memory, yet may be astronomically long as text.
func (e *evaluator) weigh(value any) {
	e.spend(1)
	switch v := value.(type) {
	case string:
		e.spendText(len(v))
	case float64:
		if e.document != nil && (math.IsNaN(v) || math.IsInf(v, 0)) {
			e.fail("the result holds a number that JSON cannot express")
		}
	case []any:
		for i := 0; i < len(v) && e.err == nil; i++ {
			e.weigh(v[i])
		}
	case map[string]any:
		for key, item := range v {
			if !e.spendText(len(key)) {
				return
			}
			e.weigh(item)
		}
	}
}
