// Package filter evaluates JMESPath as Python's jmespath does, within a budget.
//
// go-jmespath parses each query. Its interpreter is not used: it has no hook
// through which runaway work could be stopped, it sorts shared documents in
// place, and it differs from Python on several points. So its syntax tree is
// read once, at compile time, and walked here by an evaluator that pays for each
// step. The tests compare that evaluator with the library's.
//
// Three differences from Python remain. Numbers are float64, so 1.0 prints as 1
// and integers above 2^53 round. An object's keys come in sorted order, not in
// the order written. And merge takes only objects, where Python lets an empty
// string or an array of pairs through after the first argument.
package filter

import (
	"errors"
	"fmt"
)

// MaxLength is the longest query, in bytes.
const MaxLength = 8 << 10

var (
	// ErrTooLong refuses a query of more than [MaxLength] bytes.
	ErrTooLong = fmt.Errorf("the query is longer than the limit of %d bytes", MaxLength)
	// ErrTooCostly reports an evaluation that was stopped.
	ErrTooCostly = errors.New("the query was stopped because it needs too much time or memory")
)

// Query is a compiled expression. Goroutines may share it.
type Query struct {
	text string
	root node
}

// Compile parses a query. It fails with [ErrTooLong] or a [*SyntaxError].
func Compile(query string) (compiled *Query, err error) {
	if len(query) > MaxLength {
		return nil, ErrTooLong
	}
	defer func() {
		if cause := recover(); cause != nil {
			compiled, err = nil, syntaxError(query, 0, "the parser failed (%v)", cause)
		}
	}()
	source, err := scan(query)
	if err != nil {
		return nil, err
	}
	root, err := source.parse()
	if err != nil {
		return nil, err
	}
	return &Query{text: query, root: root}, nil
}

// String returns the query as it was written.
func (q *Query) String() string { return q.text }

// Search returns the query's result, which is of bounded size and can be
// marshalled. It shares memory with the document and must not be changed.
func (q *Query) Search(document *Document) (any, error) { return q.run(document, true) }

// Matches reports whether the result is true in Python's sense, in which 0 is
// false too. With an error it reports false.
func (q *Query) Matches(document *Document) (bool, error) {
	result, err := q.run(document, false)
	if number, ok := result.(float64); ok {
		return number != 0, nil
	}
	return truthy(result), err
}

func (q *Query) run(document *Document, forOutput bool) (result any, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			result, err = nil, fmt.Errorf("the query could not be evaluated: %v", cause)
		}
	}()
	e := evaluator{document: document, left: document.budget}
	defer e.releaseSlot()
	result = e.eval(&q.root, document.value)
	if forOutput {
		e.weigh(result)
	}
	if e.err != nil {
		return nil, e.err
	}
	return result, nil
}
