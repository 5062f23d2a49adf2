package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/demo"
	"github.com/docket-project/docket/models"
)

func (s *session) openStore() (*models.Store, error) {
	c := s.config
	if c.DatabaseURL == "" || len(c.SecretKey) == 0 {
		if err := os.MkdirAll(c.Data, 0o700); err != nil {
			return nil, fmt.Errorf("%w; set DOCKET_DATA to a folder that Docket may write to", err)
		}
	}
	store, err := models.Open(s.ctx, c.DatabaseURL, c.Data)
	switch {
	case err != nil && c.DatabaseURL != "":
		return nil, fmt.Errorf("%w\nCheck DOCKET_DATABASE_URL, and that Postgres runs and has that database", err)
	case err != nil:
		return nil, fmt.Errorf("%w; check DOCKET_DATA", err)
	}
	return store, nil
}

func (s *session) extensions() app.Extensions {
	return app.Extensions{Backends: s.Backends, Builders: s.Builders, Resolvers: s.Resolvers}
}

// withApp runs work on the services. Unless migrate is set, the schema must be up to date.
func (s *session) withApp(migrate bool, work func(*app.App) error) (err error) {
	store, err := s.openStore()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	if err := demo.Check(s.ctx, s.config, store); err != nil {
		return err
	}
	pending, err := store.PendingMigrations(s.ctx)
	switch {
	case err != nil:
	case pending && migrate:
		_, err = store.Migrate(s.ctx)
	case pending:
		err = errors.New("the database has pending migrations; run docket migrate first")
	}
	if err != nil {
		return err
	}
	if s.config.Demo {
		if err := demo.Configure(s.config); err != nil {
			return err
		}
	}
	keys, err := app.Keys(s.config)
	if err != nil {
		return err
	}
	a, err := app.New(s.config, store, keys, s.extensions())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, a.Close()) }()
	if err := a.CheckKeys(s.ctx); err != nil {
		return err
	}
	if err := demo.Claim(s.ctx, s.config, store); err != nil {
		return err
	}
	if !s.config.Demo {
		if err := demo.RevokeLeftovers(s.ctx, s.config, store); err != nil {
			return err
		}
	}
	return work(a)
}
