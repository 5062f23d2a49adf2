package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
)

type migrateCommand struct{}

func (migrateCommand) Run(s *session) error {
	store, err := s.openStore()
	if err != nil {
		return err
	}
	return errors.Join(applyMigrations(s.ctx, store), store.Close())
}

func applyMigrations(ctx context.Context, store *models.Store) error {
	applied, err := store.Migrate(ctx)
	if err != nil {
		return err
	}
	fmt.Printf("The schema is up to date. Migrations applied: %d.\n", applied)
	// The schema is ready whatever this finds, so it fails no script.
	if others, err := store.OtherConnections(ctx); err == nil && applied > 0 && others > 0 {
		slog.Warn("Other clients are connected to the database. If they are APIs or workers of an earlier version, replace them now: "+
			"they can no longer change requests or send anything", "connections", others)
	}
	return nil
}

func readFile(name string) ([]byte, error) {
	if name == "-" {
		return io.ReadAll(os.Stdin)
	}
	return os.ReadFile(name)
}

// openFile opens a file that can be read more than once. A pipe is copied to a temporary file first.
func openFile(name string) (file *os.File, done func(), err error) {
	if file = os.Stdin; name != "-" {
		if file, err = os.Open(name); err != nil {
			return nil, nil, err
		}
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		return file, func() { _ = file.Close() }, nil
	}
	defer file.Close()
	spool, err := os.CreateTemp("", "docket-import-")
	if err != nil {
		return nil, nil, err
	}
	_ = os.Remove(spool.Name()) // at once, so that a crash leaves nothing; Windows refuses that
	done = func() { _, _ = spool.Close(), os.Remove(spool.Name()) }
	if _, err := io.Copy(spool, file); err != nil {
		done()
		return nil, nil, err
	}
	return spool, done, nil
}

type tokenCommand struct {
	Create createTokenCommand `cmd:"" help:"Make a token, and print it."`
}

type createTokenCommand struct {
	Name   string   `env:"-" default:"admin" help:"What the token is for."`
	Scopes []string `env:"-" default:"admin" help:"Its scopes."`
	User   string   `env:"-" help:"The user whom it acts as."`
}

func (c createTokenCommand) Run(s *session) error {
	return s.withApp(s.config.DatabaseURL == "", func(a *app.App) error {
		token, err := a.Auth.CreateToken(s.ctx, auth.NewToken{Name: c.Name, Scopes: c.Scopes, User: input.ID(c.User)})
		if err == nil {
			fmt.Println(token.Token)
		}
		return err
	})
}
