package app

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/secret"
)

// CanaryFact names a sealed value by which a process checks that it has the installation's key.
const CanaryFact = "canary"

// Keys returns the configured keys, or else the one in the data folder.
func Keys(c *config.Config) (*secret.Keys, error) {
	secrets := c.SecretKey
	if len(secrets) == 0 {
		key, err := secret.KeyFile(filepath.Join(c.Data, "secret.key"))
		if err != nil {
			return nil, fmt.Errorf("%w; set DOCKET_DATA to a writable folder, or set DOCKET_SECRET_KEY", err)
		}
		secrets = []string{key}
	}
	keys, err := secret.NewKeys(secrets...)
	if err != nil {
		return nil, fmt.Errorf("DOCKET_SECRET_KEY: %w", err)
	}
	return keys, nil
}

// CheckKeys refuses keys that cannot open what the database holds.
func (a *App) CheckKeys(ctx context.Context) error {
	canary, err := a.Store.SettleFact(ctx, CanaryFact, a.Keys.Seal(CanaryFact))
	if err != nil {
		return err
	}
	if _, err := a.Keys.Open(canary); err != nil {
		return errors.New("this database's secrets were encrypted with another key. Give every process the same DOCKET_SECRET_KEY; " +
			"if none was set, it is in secret.key in the data folder of the first process that ran")
	}
	return nil
}
