// Package fault describes errors that are the caller's to fix, so that the API
// and the pages can show them. Any other error is Docket's own, and is hidden.
package fault

import (
	"errors"
	"fmt"
	"net/http"
)

// Error is a refusal, in the shape that the API sends.
type Error struct {
	Status  int     `json:"status"`
	Message string  `json:"message"`
	Errors  []Field `json:"errors,omitempty"`
	// Code is a machine-readable name, for the routes whose format has one.
	Code string `json:"-"`
}

// Field lists what is wrong with one field.
type Field struct {
	Field    string   `json:"field"`
	Messages []string `json:"messages"`
}

func (e *Error) Error() string { return e.Message }

// New returns a refusal with an HTTP status.
func New(status int, format string, args ...any) *Error {
	return &Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

// Invalid refuses malformed input or an illegal step.
func Invalid(format string, args ...any) *Error { return New(http.StatusBadRequest, format, args...) }

// InvalidField refuses the value of one field.
func InvalidField(field, format string, args ...any) *Error {
	return onField(http.StatusBadRequest, field, fmt.Sprintf(format, args...))
}

// OverLimit refuses a field that is larger than a documented limit.
func OverLimit(field, format string, args ...any) *Error {
	return onField(http.StatusUnprocessableEntity, field, fmt.Sprintf(format, args...))
}

func onField(status int, field, message string) *Error {
	return &Error{Status: status, Message: field + ": " + message, Errors: []Field{{field, []string{message}}}}
}

// Unauthorized refuses a caller who has not shown who they are.
func Unauthorized(format string, args ...any) *Error {
	return New(http.StatusUnauthorized, format, args...)
}

// Forbidden refuses a caller who may not do this.
func Forbidden(format string, args ...any) *Error { return New(http.StatusForbidden, format, args...) }

// NotFound reports that something does not exist.
func NotFound(format string, args ...any) *Error { return New(http.StatusNotFound, format, args...) }

// Conflict refuses what clashes with something stored.
func Conflict(format string, args ...any) *Error { return New(http.StatusConflict, format, args...) }

// Status returns the HTTP status of a refusal, and 0 for any other error.
func Status(err error) int {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal.Status
	}
	return 0
}

// IsNotFound reports whether err says that something does not exist.
func IsNotFound(err error) bool { return Status(err) == http.StatusNotFound }
