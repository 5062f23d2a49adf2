package cli

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/input"
)

type migrateCommand struct{}

func (migrateCommand) Run(s *session) error {
	store, err := s.openStore()
	if err != nil {
		return err
	}
	applied, err := store.Migrate(s.ctx)
	if err == nil {
		fmt.Printf("The schema is up to date. Migrations applied: %d.\n", applied)
	}
	return errors.Join(err, store.Close())
}

func readFile(name string) ([]byte, error) {
	if name == "-" {
		return io.ReadAll(os.Stdin)
	}
	return os.ReadFile(name)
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
