package app

import (
	"context"

	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/secret"
)

// Keys returns the configured keys, or else the one in the data folder.
func Keys(c *config.Config) (*secret.Keys, error) { return secret.Load(c.SecretKey, c.Data) }

// CheckKeys refuses keys that cannot open what the database holds.
func (a *App) CheckKeys(ctx context.Context) error { return a.Upkeep.CheckKeys(ctx) }
