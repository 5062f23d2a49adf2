package models

import (
	"context"
	"errors"
	"slices"

	"github.com/docket-project/docket/internal/fault"
)

// maxOutsideCalls ends a transaction whose question changes with every run.
const maxOutsideCalls = 5

var errRunAgain = errors.New("the transaction runs again after a call outside it")

// outsideCalls is what one run of a transaction knows of its calls to [Outside].
type outsideCalls struct {
	// answers come from earlier runs, and used indexes those that this run has taken.
	answers []outsideAnswer
	used    []int
	// wanted is the call to make before the next run.
	wanted func(context.Context) outsideAnswer
}

type outsideAnswer struct {
	question string
	value    any
	err      error
}

// Outside makes a call, such as one over the network, while no transaction is open.
//
// Inside [Store.Tx] it first returns an error, which the caller passes up. Tx then rolls
// back, makes the call and runs its work again, and this time Outside returns the answer.
// question must hold all that the answer depends on: if it differs then, the call is made anew.
func Outside[T any](ctx context.Context, question string, call func(context.Context) (T, error)) (value T, err error) {
	tx := txOf(ctx)
	if tx == nil {
		return call(ctx)
	}
	calls := &tx.outside
	for i, answer := range calls.answers {
		if answer.question == question && !slices.Contains(calls.used, i) {
			calls.used = append(calls.used, i)
			value, _ = answer.value.(T)
			return value, answer.err
		}
	}
	if len(calls.answers) >= maxOutsideCalls {
		return value, fault.Conflict("It kept changing while Docket waited for an answer about it. Try again.")
	}
	if calls.wanted == nil {
		calls.wanted = func(ctx context.Context) outsideAnswer {
			value, err := call(ctx)
			return outsideAnswer{question, value, err}
		}
	}
	return value, errRunAgain
}
