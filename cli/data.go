package cli

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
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

type importCommand struct {
	File    string `arg:"" help:"One entity on each line, with its kind and id. - is standard input."`
	Charset string `env:"-" help:"The file's encoding, if it is neither UTF-8 nor marked; such as windows-1252."`
}

func readFile(name string) ([]byte, error) {
	if name == "-" {
		return io.ReadAll(os.Stdin)
	}
	return os.ReadFile(name)
}

func (c importCommand) Run(s *session) error {
	data, err := readFile(c.File)
	if err != nil {
		return err
	}
	text, err := input.Text(data, c.Charset)
	if err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}
	return s.withApp(s.config.DatabaseURL == "", func(a *app.App) error {
		report, err := a.Directory.Import(s.ctx, text, func(so directory.ImportReport) { fmt.Fprintf(os.Stderr, "%d stored so far\n", so.Imported) })
		for _, bad := range report.Errors {
			fmt.Fprintf(os.Stderr, "%s:%d: %s\n", c.File, bad.Line, bad.Message)
		}
		fmt.Printf("Imported: %d. Failed: %d.\n", report.Imported, report.Failed)
		if err == nil && report.Failed > 0 {
			err = errors.New("some lines were left out; correct them and import again")
		}
		return err
	})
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
