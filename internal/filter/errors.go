package filter

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/docket-project/docket/internal/fault"
)

// SyntaxError says what is wrong with a query, and where.
type SyntaxError struct {
	Message string
	// Position counts the characters before the mistake, as Python's does.
	Position int
	// Line and Column count from 1.
	Line, Column int
}

func (e *SyntaxError) Error() string {
	return fmt.Sprintf("syntax error at position %d (line %d, column %d): %s", e.Position, e.Line, e.Column, e.Message)
}

func syntaxError(query string, offset int, format string, args ...any) *SyntaxError {
	before := query[:offset]
	return &SyntaxError{
		Message:  fmt.Sprintf(format, args...),
		Position: utf8.RuneCountInString(before),
		Line:     1 + strings.Count(before, "\n"),
		Column:   1 + utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]),
	}
}

func unexpected(query string, offset int) *SyntaxError {
	if offset >= len(query) {
		return syntaxError(query, len(query), "the query ends too early")
	}
	r, _ := utf8.DecodeRuneInString(query[offset:])
	return syntaxError(query, offset, "unexpected %q", r)
}

// Refusal turns an error of [Compile] into the refusal of a field, with a code.
func Refusal(field, code string, err error) *fault.Error {
	refuse := fault.InvalidField
	if errors.Is(err, ErrTooLong) {
		refuse = fault.OverLimit
	}
	refusal := refuse(field, "Invalid JMESPath: %v.", err)
	refusal.Code = code
	return refusal
}
