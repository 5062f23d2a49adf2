package activities

import (
	"errors"
	"fmt"

	"go.temporal.io/sdk/temporal"
)

// ErrorSetback is the type of the error with which an activity reports that its
// work is recorded, and that some of it failed. Temporal Web shows the step in
// red, Temporal does not retry it, and the workflow goes on with its details.
const ErrorSetback = "Setback"

func setback[T any](result T, format string, args ...any) error {
	return temporal.NewNonRetryableApplicationError(fmt.Sprintf(format, args...), ErrorSetback, nil, result)
}

// SetbackOf returns the result that an error of the type [ErrorSetback] carries.
func SetbackOf[T any](err error) (result T, ok bool) {
	failure, ok := errors.AsType[*temporal.ApplicationError](err)
	ok = ok && failure.Type() == ErrorSetback && failure.Details(&result) == nil
	return result, ok
}
