package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"text/tabwriter"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/importer"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/sheet"
)

// sheetMemory is what a spreadsheet's cells may take.
const sheetMemory = 128 << 20

type importCommand struct {
	File    string   `arg:"" help:"CSV or xlsx with the columns id, email and full_name, or community, user and role; or JSON Lines. - is standard input."`
	DryRun  bool     `env:"-" help:"Show how the columns are read and which lines are bad, and change nothing."`
	Charset string   `env:"-" help:"The file's encoding, if it is neither UTF-8 nor marked; such as windows-1252."`
	Sheet   string   `env:"-" help:"The only sheet of a workbook to read."`
	As      string   `env:"-" placeholder:"users|memberships" help:"What the rows are, if they could be either."`
	Column  []string `env:"-" sep:"none" placeholder:"HEADER=FIELD" help:"Read a column as a field, or leave it out with HEADER=-. Repeat it for more."`
	Hidden  bool     `env:"-" help:"Read hidden rows and sheets too."`
}

func (c importCommand) Run(s *session) error {
	data, err := readFile(c.File)
	if err != nil {
		return err
	}
	if !sheet.IsBinary(data) {
		if data, err = input.UTF8(data, c.Charset); err != nil {
			return fmt.Errorf("%s: %w For example, add --charset windows-1252, or windows-1251, macintosh, cp850, shift_jis or gbk", c.File, err)
		}
	}
	options := importer.Options{
		Memory: sheetMemory, DryRun: c.DryRun, Sheet: c.Sheet, As: c.As, Columns: c.Column, Hidden: c.Hidden,
		Progress: func(imported int) { fmt.Fprintf(os.Stderr, "%d stored so far\n", imported) },
	}
	work := func(a *app.App) error {
		report, err := importer.Import(s.ctx, a.Directory, data, options)
		if fault.Status(err) != 0 {
			return fmt.Errorf("%s: %w Nothing was imported; see docket import --help", c.File, err)
		}
		c.print(report)
		switch {
		case s.ctx.Err() != nil:
			return errors.New("the import was interrupted; run it again to store the rest")
		case err == nil && report.Failed > 0 && c.DryRun:
			return errors.New("some lines would be left out; correct them first")
		case err == nil && report.Failed > 0:
			return errors.New("some lines were left out; correct them and import again")
		}
		return err
	}
	if c.DryRun {
		return s.withUntouchedApp(work)
	}
	return s.withApp(s.config.DatabaseURL == "", work)
}

func (c importCommand) print(report importer.Report) {
	for _, t := range report.Tables {
		separator := ""
		if t.Separator != "" {
			separator = fmt.Sprintf(", separated by %q", t.Separator)
		}
		fmt.Printf("%s: the header of %s%s. Rows: %d.\n", c.place(directory.LineError{Sheet: t.Sheet, Line: t.Line}), t.Holds, separator, t.Rows)
		columns := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
		for _, column := range t.Columns {
			meaning := cmp.Or(column.Field, "not read")
			if column.Kept {
				meaning = "kept for templates as " + meaning
			}
			if column.Example != "" && c.DryRun {
				meaning += fmt.Sprintf("\tsuch as %q", column.Example)
			}
			fmt.Fprintf(columns, "  %s\t%q\t-> %s\n", column.Letter, column.Header, meaning)
		}
		_ = columns.Flush() // as with every other line that is printed
	}
	for _, w := range report.Warnings {
		more := ""
		if w.Count > 1 {
			more = fmt.Sprintf(" (%d lines)", w.Count)
		}
		fmt.Fprintf(os.Stderr, "%s: warning: %s%s\n", c.place(w.LineError), w.Message, more)
	}
	for _, bad := range report.Errors {
		fmt.Fprintf(os.Stderr, "%s: %s\n", c.place(bad), bad.Message)
	}
	if unlisted := report.Failed - len(report.Errors); unlisted > 0 {
		fmt.Fprintf(os.Stderr, "%s: %d more bad lines are not listed.\n", c.File, unlisted)
	}
	summary := "Imported: %d. Failed: %d."
	if c.DryRun {
		summary = "Dry run, so nothing was changed. Would be imported: %d. Would fail: %d."
	}
	fmt.Printf(summary, report.Imported, report.Failed)
	if n := report.Changes; n != nil {
		fmt.Printf(" New: %d. Changed: %d. Unchanged: %d.", n.New, n.Changed, n.Unchanged)
	}
	fmt.Println()
}

// place spells where a line is as file[sheet]:line.
func (c importCommand) place(at directory.LineError) string {
	place := c.File
	if at.Sheet != "" {
		place += fmt.Sprintf("[%.60q]", at.Sheet)
	}
	if at.Line > 0 {
		place += fmt.Sprintf(":%d", at.Line)
	}
	return place
}
