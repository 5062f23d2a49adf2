package filter

import (
	"slices"
	"unicode/utf8"
)

// allOf checks that an array holds only one type.
func (e *evaluator) allOf(function, kind string, items []any) bool {
	if !e.spend(len(items)) {
		return false
	}
	for _, item := range items {
		if typeOf(item) != kind {
			e.fail("%s() expects each element to be a %s, but got %s", function, kind, typeOf(item))
			return false
		}
	}
	return true
}

func (e *evaluator) sum(function string, items []any) float64 {
	total := 0.0
	if e.allOf(function, "number", items) {
		for _, item := range items {
			total += item.(float64)
		}
	}
	return total
}

func (e *evaluator) avg(args []any) any {
	items := args[0].([]any)
	if len(items) == 0 {
		return nil
	}
	return e.sum("avg", items) / float64(len(items))
}

func (e *evaluator) apply(reference, array any) []any {
	items := array.([]any)
	if !e.spend(len(items)) || !e.allocateArray(len(items)) {
		return nil
	}
	results := make([]any, len(items))
	for i, item := range items {
		results[i] = e.eval(reference.(*node), item)
	}
	return results
}

// sortKeys returns what to order the first argument by: its elements, or the
// second argument applied to them. They are all numbers or all strings.
func (e *evaluator) sortKeys(function string, args []any) []any {
	keys := args[0].([]any)
	if len(args) > 1 {
		keys = e.apply(args[1], args[0])
	}
	if len(keys) > 0 && !orderable(keys[0]) {
		e.fail("%s() orders numbers or strings, but got %s", function, typeOf(keys[0]))
	}
	if len(keys) == 0 || !e.allOf(function, typeOf(keys[0]), keys) {
		return nil
	}
	return keys
}

func extreme(function string, sign int) func(*evaluator, []any) any {
	return func(e *evaluator, args []any) any {
		keys, best := e.sortKeys(function, args), 0
		if keys == nil {
			return nil
		}
		for i := range keys {
			if e.order(keys[i], keys[best]) == sign {
				best = i
			}
		}
		return args[0].([]any)[best]
	}
}

func sorter(function string) func(*evaluator, []any) any {
	return func(e *evaluator, args []any) any {
		keys := e.sortKeys(function, args)
		if !e.allocateArray(2 * len(keys)) {
			return nil
		}
		places := make([]int, len(keys))
		for i := range places {
			places[i] = i
		}
		slices.SortFunc(places, func(a, b int) int {
			if e.err != nil {
				return 0
			}
			if order := e.order(keys[a], keys[b]); order != 0 {
				return order
			}
			return a - b
		})
		sorted := make([]any, len(places))
		for i, place := range places {
			sorted[i] = args[0].([]any)[place]
		}
		return sorted
	}
}

func (e *evaluator) contains(args []any) any {
	if text, ok := args[0].(string); ok {
		return e.containsText(text, args[1])
	}
	for _, item := range args[0].([]any) {
		if e.equal(item, args[1]) {
			return true
		}
	}
	return false
}

func (e *evaluator) length(args []any) any {
	switch v := args[0].(type) {
	case string:
		e.spendText(len(v))
		return float64(utf8.RuneCountInString(v))
	case []any:
		return float64(len(v))
	default:
		return float64(len(v.(map[string]any)))
	}
}

func (e *evaluator) reverse(args []any) any {
	if text, ok := args[0].(string); ok {
		if !e.spend(len(text)) || !e.allocate(5*len(text)) { // as runes, then as text
			return nil
		}
		runes := []rune(text)
		slices.Reverse(runes)
		return string(runes)
	}
	if n := len(args[0].([]any)); !e.spend(n) || !e.allocateArray(n) {
		return nil
	}
	items := append([]any{}, args[0].([]any)...)
	slices.Reverse(items)
	return items
}

func (e *evaluator) keyList(args []any) any {
	keys := e.keys(args[0].(map[string]any))
	e.allocateArray(len(keys))
	list := make([]any, len(keys))
	for i, key := range keys {
		list[i] = key
	}
	return list
}

func (e *evaluator) merge(args []any) any {
	e.spend(objectSteps)
	e.allocate(objectBytes)
	merged := map[string]any{}
	for _, arg := range args {
		for key, value := range arg.(map[string]any) {
			if !e.spend(4) || !e.spendText(len(key)) || !e.allocate(memberBytes) {
				return nil
			}
			merged[key] = value
		}
	}
	return merged
}
