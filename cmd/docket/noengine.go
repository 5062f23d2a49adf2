//go:build noengine

package main

import (
	"context"

	"github.com/docket-project/docket/cli"
)

// embedded is nil: this build needs an outside Temporal.
var embedded func(context.Context, cli.EngineOptions) (stop func(), err error)
