package jinja

import (
	"cmp"
	"math"
	"math/big"
	"slices"
	"strings"
	"time"
)

func operate(operator string, left, right any) any {
	_, isString := asString(left)
	list, isList := left.([]any)
	switch {
	case operator == "~":
		return slices.Concat(textOf(left), textOf(right))
	case operator == "+" && isString:
		mustString(right)
		return slices.Concat(textOf(left), textOf(right))
	case operator == "+" && isList:
		more, ok := right.([]any)
		if !ok {
			wrongType("a list", right)
		}
		return slices.Concat(list, more)
	case operator == "*" && isString:
		times := max(mustInt(right), 0)
		limitSpans(times, textOf(left))
		return slices.Repeat(textOf(left), times)
	case operator == "%" && isString:
		if named, ok := right.(dict); ok {
			return formatPercent(textOf(left), nil, named)
		}
		if _, several := right.([]any); several {
			return formatPercent(textOf(left), items(right), dict{})
		}
		return formatPercent(textOf(left), []any{right}, dict{})
	}
	return calculate(operator, left, right)
}

// limitSpans refuses a repetition before it takes the memory.
func limitSpans(times int, text Text) {
	if times > maxRange/max(1, len(text)) {
		fail("a string may be repeated at most %d times", maxRange)
	}
}

func asBig(value any) (*big.Int, bool) {
	n, _ := value.(number)
	return new(big.Int).SetString(string(n), 10)
}

func calculate(operator string, left, right any) number {
	x, y := mustFloat(left), mustFloat(right)
	if y == 0 && (operator == "/" || operator == "//" || operator == "%") {
		fail("division by zero")
	}
	var result float64
	a, aWhole := asBig(left)
	b, bWhole := asBig(right)
	if aWhole && bWhole && operator != "/" && (operator != "**" || y >= 0 && y <= 1024) {
		return number(calculateWhole(operator, a, b).String())
	}
	switch operator {
	case "+":
		result = x + y
	case "-":
		result = x - y
	case "*":
		result = x * y
	case "/":
		result = x / y
	case "//":
		result = math.Floor(x / y)
	case "%":
		result = x - y*math.Floor(x/y)
	default:
		result = math.Pow(x, y)
	}
	return float(result)
}

func calculateWhole(operator string, a, b *big.Int) *big.Int {
	switch operator {
	case "+":
		return a.Add(a, b)
	case "-":
		return a.Sub(a, b)
	case "*":
		return a.Mul(a, b)
	case "**":
		return a.Exp(a, b, nil)
	}
	// Python rounds a quotient down, and Go towards zero.
	quotient, rest := a.QuoRem(a, b, new(big.Int))
	if rest.Sign()*b.Sign() < 0 {
		quotient.Sub(quotient, big.NewInt(1))
		rest.Add(rest, b)
	}
	if operator == "%" {
		return rest
	}
	return quotient
}

func compare(operator string, left, right any) bool {
	switch operator {
	case "==":
		return equal(left, right)
	case "!=":
		return !equal(left, right)
	case "in":
		return contains(right, left)
	case "not in":
		return !contains(right, left)
	}
	sign := order(left, right)
	return sign < 0 && operator[0] == '<' || sign > 0 && operator[0] == '>' || sign == 0 && len(operator) == 2
}

func contains(whole, part any) bool {
	if text, ok := asString(whole); ok {
		return strings.Contains(text, mustString(part))
	}
	return slices.ContainsFunc(items(whole), func(item any) bool { return equal(item, part) })
}

func order(left, right any) int {
	if text, ok := asString(left); ok {
		return strings.Compare(text, mustString(right))
	}
	if moment, ok := left.(time.Time); ok {
		return moment.Compare(mustTime(right))
	}
	if a, ok := asBig(left); ok {
		if b, ok := asBig(right); ok {
			return a.Cmp(b)
		}
	}
	return cmp.Compare(mustFloat(left), mustFloat(right))
}

func equal(left, right any) bool {
	left, right = adopt(left), adopt(right)
	switch a := left.(type) {
	case undefined:
		return is[undefined](right)
	case string, Text:
		text, ok := asString(right)
		return ok && text == str(a)
	case number:
		return is[number](right) && order(a, right) == 0
	case time.Time:
		return is[time.Time](right) && order(a, right) == 0
	case []any:
		b, ok := right.([]any)
		return ok && slices.EqualFunc(a, b, equal)
	case dict:
		b, ok := right.(dict)
		return ok && slices.Equal(dict{values: a.values}.keys(), dict{values: b.values}.keys()) &&
			!slices.ContainsFunc(a.keys(), func(key string) bool { return !equal(a.values[key], b.values[key]) })
	}
	return left == right
}

func is[T any](value any) bool {
	_, ok := value.(T)
	return ok
}
