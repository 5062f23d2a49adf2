package filter

import "fmt"

// evaluator runs one query once. After the first error every step does nothing,
// and whatever it returns is discarded.
type evaluator struct {
	document  *Document
	left      int
	allocated int
	hasSlot   bool
	err       error
}

// spend pays for work before it is done, and reports whether to go on.
func (e *evaluator) spend(steps int) bool {
	if e.left -= steps; e.left < 0 && e.err == nil {
		e.err = ErrTooCostly
	}
	return e.err == nil
}

func (e *evaluator) spendText(bytes int) bool { return e.spend(1 + bytes/bytesPerStep) }

func (e *evaluator) fail(format string, args ...any) any {
	if e.err == nil {
		e.err = fmt.Errorf(format, args...)
	}
	return nil
}

func (e *evaluator) eval(n *node, input any) any {
	if !e.spendText(len(n.name)) {
		return nil
	}
	if n.memo == nil {
		return e.step(n, input)
	}
	// A remembered result costs what it first did, so that no query's outcome
	// depends on which others ran before it.
	if known, ok := e.document.recall(n.memo); ok {
		e.spend(known.steps)
		e.allocate(known.bytes)
		return known.value
	}
	left, allocated := e.left, e.allocated
	result := e.step(n, input)
	if e.err == nil {
		e.document.remember(n.memo, memo{result, left - e.left, e.allocated - allocated})
	}
	return result
}

func (e *evaluator) step(n *node, input any) any {
	switch n.kind {
	case kindCurrent, kindIdentity:
		return input
	case kindLiteral:
		return n.value
	case kindField:
		object, _ := input.(map[string]any)
		return object[n.name]
	case kindDot, kindPipe, kindSubscript:
		return e.eval(&n.children[1], e.eval(&n.children[0], input))
	case kindOr, kindAnd:
		if left := e.eval(&n.children[0], input); truthy(left) == (n.kind == kindOr) {
			return left
		}
		return e.eval(&n.children[1], input)
	case kindNot:
		return !truthy(e.eval(&n.children[0], input))
	case kindCompare:
		return e.compare(n.name, e.eval(&n.children[0], input), e.eval(&n.children[1], input))
	case kindCall:
		return e.call(n, input)
	case kindIndex:
		return index(input, n.value.(int))
	case kindSlice:
		return e.slice(input, n.value.(bounds))
	case kindFlatten:
		return e.flatten(e.eval(&n.children[0], input))
	case kindProject, kindFilter, kindValues:
		return e.project(n, e.eval(&n.children[0], input))
	case kindList, kindObject:
		return e.collect(n, input)
	default:
		return e.fail("an &expression is only allowed where map, sort_by, min_by or max_by expects one")
	}
}

func (e *evaluator) project(n *node, base any) any {
	items, ok := base.([]any)
	if n.kind == kindValues {
		var object map[string]any
		object, ok = base.(map[string]any)
		items = e.values(object)
	}
	if !ok || !e.allocateArray(0) {
		return nil
	}
	results := []any{}
	for _, item := range items {
		if e.err != nil {
			return nil
		}
		if n.kind == kindFilter && !truthy(e.eval(&n.children[1], item)) {
			continue
		}
		if result := e.eval(&n.children[len(n.children)-1], item); result != nil && e.allocate(elementBytes) {
			results = append(results, result)
		}
	}
	return results
}

func (e *evaluator) collect(n *node, input any) any {
	if input == nil {
		return nil
	}
	if n.kind == kindList {
		e.allocateArray(len(n.children))
		list := make([]any, len(n.children))
		for i := range list {
			list[i] = e.eval(&n.children[i], input)
		}
		return list
	}
	e.spend(objectSteps)
	e.allocate(objectBytes + len(n.children)*memberBytes)
	object := make(map[string]any, len(n.children))
	for i := range n.children {
		pair := &n.children[i]
		e.spendText(len(pair.name))
		object[pair.name] = e.eval(&pair.children[0], input)
	}
	return object
}

func (e *evaluator) flatten(base any) any {
	items, ok := base.([]any)
	if !ok || !e.spend(len(items)) {
		return nil
	}
	size := 0
	for _, item := range items {
		inner, _ := item.([]any)
		size += max(1, len(inner))
	}
	if !e.spend(size) || !e.allocateArray(size) {
		return nil
	}
	flat := make([]any, 0, size)
	for _, item := range items {
		if inner, ok := item.([]any); ok {
			flat = append(flat, inner...)
		} else {
			flat = append(flat, item)
		}
	}
	return flat
}

func index(input any, at int) any {
	items, _ := input.([]any)
	if at < 0 {
		at += len(items)
	}
	if at < 0 || at >= len(items) {
		return nil
	}
	return items[at]
}

func (e *evaluator) slice(input any, b bounds) any {
	items, ok := input.([]any)
	if !ok {
		return nil
	}
	step, low, high := 1, 0, len(items)
	if b[2].given {
		step = b[2].value
	}
	if step == 0 {
		return e.fail("a slice's step cannot be 0")
	}
	ends := [2]int{low, high}
	if step < 0 {
		low, high = low-1, high-1
		ends = [2]int{high, low}
	}
	for i := range ends {
		if at := b[i].value; b[i].given {
			if at < 0 {
				at += len(items)
			}
			ends[i] = min(max(at, low), high)
		}
	}
	e.allocateArray(0)
	picked := []any{}
	for i := ends[0]; (step > 0 && i < ends[1] || step < 0 && i > ends[1]) && e.spend(1) && e.allocate(elementBytes); i += step {
		picked = append(picked, items[i])
	}
	return picked
}
