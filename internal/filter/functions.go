package filter

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// function is one of JMESPath's built-in functions.
type function struct {
	// params lists the types that each argument may have; none means any.
	params [][]string
	// variadic repeats the last parameter.
	variadic bool
	run      func(e *evaluator, args []any) any
}

// The parameter types. An expression arrives as a *node.
var (
	anything    []string
	aNumber     = []string{"number"}
	aString     = []string{"string"}
	anArray     = []string{"array"}
	anObject    = []string{"object"}
	aSequence   = []string{"array", "string"}
	aCollection = []string{"array", "string", "object"}
	aReference  = []string{"&expression"}
)

var functions = map[string]*function{
	"abs":         numeric(math.Abs),
	"avg":         takes((*evaluator).avg, anArray),
	"ceil":        numeric(math.Ceil),
	"contains":    takes((*evaluator).contains, aSequence, anything),
	"ends_with":   affix(strings.HasSuffix),
	"floor":       numeric(math.Floor),
	"join":        takes((*evaluator).join, aString, anArray),
	"keys":        takes((*evaluator).keyList, anObject),
	"length":      takes((*evaluator).length, aCollection),
	"map":         takes(func(e *evaluator, args []any) any { return e.apply(args[0], args[1]) }, aReference, anArray),
	"max":         takes(extreme("max", 1), anArray),
	"max_by":      takes(extreme("max_by", 1), anArray, aReference),
	"merge":       {params: [][]string{anObject}, variadic: true, run: (*evaluator).merge},
	"min":         takes(extreme("min", -1), anArray),
	"min_by":      takes(extreme("min_by", -1), anArray, aReference),
	"not_null":    {params: [][]string{anything}, variadic: true, run: notNull},
	"reverse":     takes((*evaluator).reverse, aSequence),
	"sort":        takes(sorter("sort"), anArray),
	"sort_by":     takes(sorter("sort_by"), anArray, aReference),
	"starts_with": affix(strings.HasPrefix),
	"sum":         takes(func(e *evaluator, args []any) any { return e.sum("sum", args[0].([]any)) }, anArray),
	"to_array":    takes(toArray, anything),
	"to_number":   takes((*evaluator).toNumber, anything),
	"to_string":   takes((*evaluator).toString, anything),
	"type":        takes(func(_ *evaluator, args []any) any { return typeOf(args[0]) }, anything),
	"values":      takes(func(e *evaluator, args []any) any { return e.values(args[0].(map[string]any)) }, anObject),
}

func takes(run func(*evaluator, []any) any, params ...[]string) *function {
	return &function{params: params, run: run}
}

func numeric(f func(float64) float64) *function {
	return takes(func(_ *evaluator, args []any) any { return f(args[0].(float64)) }, aNumber)
}

func affix(has func(text, part string) bool) *function {
	return takes(func(e *evaluator, args []any) any {
		return e.spendText(len(args[1].(string))) && has(args[0].(string), args[1].(string))
	}, aString, aString)
}

func lookUp(name string, args int) (*function, error) {
	f, ok := functions[name]
	switch {
	case !ok:
		return nil, fmt.Errorf("unknown function %.60s()", name)
	case f.variadic && args < len(f.params):
		return nil, fmt.Errorf("%s() takes at least %d argument(s), not %d", name, len(f.params), args)
	case !f.variadic && args != len(f.params):
		return nil, fmt.Errorf("%s() takes %d argument(s), not %d", name, len(f.params), args)
	}
	return f, nil
}

func (e *evaluator) call(n *node, input any) any {
	f := n.value.(*function)
	args := make([]any, len(n.children))
	for i := range args {
		child, allowed := &n.children[i], f.params[min(i, len(f.params)-1)]
		if child.kind == kindReference && slices.Equal(allowed, aReference) {
			args[i] = &child.children[0]
			continue
		}
		args[i] = e.eval(child, input)
		if kind := typeOf(args[i]); e.err == nil && allowed != nil && !slices.Contains(allowed, kind) {
			return e.fail("%s() expects %s as argument %d, but got %s", n.name, strings.Join(allowed, " or "), i+1, kind)
		}
	}
	if e.err != nil {
		return nil
	}
	return f.run(e, args)
}

func notNull(_ *evaluator, args []any) any {
	for _, arg := range args {
		if arg != nil {
			return arg
		}
	}
	return nil
}

func toArray(_ *evaluator, args []any) any {
	if items, ok := args[0].([]any); ok {
		return items
	}
	return args
}
