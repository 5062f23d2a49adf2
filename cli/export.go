package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/transfer"
	"github.com/docket-project/docket/models"
)

type exportCommand struct{}

func (exportCommand) Run(s *session) error {
	if _, err := os.Stat(filepath.Join(s.config.Data, models.SQLiteFile)); s.config.DatabaseURL == "" && errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no database in %s; set DOCKET_DATA or DOCKET_DATABASE_URL as for the server", s.config.Data)
	}
	return s.withUntouchedApp(func(a *app.App) error {
		if err := a.OpenFilesBucket(s.ctx); err != nil {
			return err
		}
		counts, err := (&transfer.Service{Requests: a.Requests}).Export(s.ctx, os.Stdout, func(problem string) { fmt.Fprintln(os.Stderr, problem) })
		switch {
		case s.ctx.Err() != nil:
			return errors.New("the export was interrupted, and is not whole")
		case err != nil:
			return fmt.Errorf("%w\nThe export is not whole", err)
		}
		fmt.Fprintf(os.Stderr, "Exported: %d entities, %d requests, %d files.\n", counts.Entities, counts.Requests, counts.Files)
		if counts.Failed > 0 {
			return fmt.Errorf("the export is not whole: %d things failed, as listed above", counts.Failed)
		}
		return nil
	})
}
