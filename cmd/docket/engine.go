//go:build !noengine

package main

import (
	"context"

	"github.com/docket-project/docket/cli"
	"github.com/docket-project/docket/internal/engine"
)

func embedded(ctx context.Context, o cli.EngineOptions) (stop func(), err error) {
	return engine.Start(ctx, engine.Options(o))
}
