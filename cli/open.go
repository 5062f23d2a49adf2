package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/config"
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
	return connect(s.ctx, c)
}

func connect(ctx context.Context, c *config.Config) (*models.Store, error) {
	store, err := models.Open(ctx, c.DatabaseURL, c.Data)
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

// prepare refuses a database that has another purpose or, unless migrate is set, an old schema.
func prepare(ctx context.Context, c *config.Config, store *models.Store, migrate bool) error {
	if err := demo.Check(ctx, c, store); err != nil {
		return err
	}
	pending, err := store.PendingMigrations(ctx)
	switch {
	case err != nil:
	case pending && migrate:
		_, err = store.Migrate(ctx)
	case pending:
		err = errors.New("the database has pending migrations; run docket migrate first")
	}
	return err
}

// withApp runs work on the services. Unless migrate is set, the schema must be up to date.
func (s *session) withApp(migrate bool, work func(*app.App) error) (err error) {
	store, err := s.openStore()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	if err := prepare(s.ctx, s.config, store, migrate); err != nil {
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

// withUntouchedApp runs work that only reads. It makes no data folder or key, and applies no migration.
func (s *session) withUntouchedApp(work func(*app.App) error) (err error) {
	c := *s.config
	_, err = os.Stat(filepath.Join(c.Data, models.SQLiteFile))
	empty := c.DatabaseURL == "" && errors.Is(err, fs.ErrNotExist)
	if empty {
		if c.Data, err = os.MkdirTemp("", "docket-"); err != nil {
			return err
		}
		defer os.RemoveAll(c.Data)
	}
	store, err := connect(s.ctx, &c)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	if err := prepare(s.ctx, &c, store, empty); err != nil {
		return err
	}
	a, err := app.New(&c, store, nil, s.extensions())
	if err != nil {
		return err
	}
	return errors.Join(work(a), a.Close())
}
