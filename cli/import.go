package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"text/tabwriter"
	"time"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/importer"
	"github.com/docket-project/docket/internal/invenio"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/transfer"
)

// sheetMemory is what a spreadsheet's cells may take.
const sheetMemory = 128 << 20

type importCommand struct {
	File    string   `arg:"" optional:"" help:"CSV or xlsx with the columns id, email and full_name, or community, user and role; or JSON Lines of entities and requests. - is standard input."`
	DryRun  bool     `env:"-" help:"Show how the columns are read and which lines are bad, and change nothing."`
	Charset string   `env:"-" help:"The file's encoding, if it is neither UTF-8 nor marked; such as windows-1252."`
	Sheet   string   `env:"-" help:"The only sheet of a workbook to read."`
	As      string   `env:"-" placeholder:"users|memberships" help:"What the rows are, if they could be either."`
	Column  []string `env:"-" sep:"none" placeholder:"HEADER=FIELD" help:"Read a column as a field, or leave it out with HEADER=-. Repeat it for more."`
	Hidden  bool     `env:"-" help:"Read hidden rows and sheets too."`

	FromInvenio string            `env:"-" placeholder:"URL" help:"Read an InvenioRDM site's requests, with their timelines, files and entities, in place of a file."`
	Token       string            `env:"DOCKET_INVENIO_TOKEN" help:"The token of one of that site's administrators."`
	Refresh     bool              `env:"-" help:"Read from the site also the timelines and entities that Docket has already."`
	Renumber    bool              `env:"-" help:"Give a request the next free number if its own is taken, or is not in base 32."`
	Status      map[string]string `env:"-" placeholder:"THEIRS=DOCKETS" help:"Read a status of the site's own as one of Docket's, such as published=accepted. Repeat it for more."`
}

// An importSource does an import, whose outcome is still to be printed.
type importSource func(*app.App, importer.Options) (importer.Report, error)

func (c importCommand) Run(s *session) error {
	switch {
	case (c.File == "") == (c.FromInvenio == ""):
		return errors.New("name either a file, or a site with --from-invenio; see docket import --help")
	case c.File == "":
		// The site is asked first, so that a wrong address or token leaves no data folder behind.
		site, err := invenio.New(c.FromInvenio, c.Token, outbound.New(s.config.OutboundAllow.Prefixes))
		if err != nil {
			return err
		}
		c.File, site.Throttled = site.Host(), func(d time.Duration) {
			if d > 10*time.Second {
				fmt.Fprintf(os.Stderr, "Waiting %s for the site's rate limit\n", d.Round(time.Second))
			}
		}
		if err := site.Check(s.ctx); err != nil {
			return c.outcome(s, importer.Report{}, err)
		}
		return c.from(s, func(a *app.App, o importer.Options) (importer.Report, error) {
			return importer.FromInvenio(s.ctx, a.Directory, site, o)
		})
	}
	source, done, err := openFile(c.File)
	if err != nil {
		return err
	}
	defer done()
	file, err := importer.Open(s.ctx, source, c.Charset)
	if fault.Status(err) != 0 {
		return fmt.Errorf("%s: %w For example, add --charset windows-1252, or windows-1251, macintosh, cp850, shift_jis or gbk", c.File, err)
	} else if err != nil {
		return c.outcome(s, importer.Report{}, err)
	}
	return c.from(s, func(a *app.App, o importer.Options) (importer.Report, error) {
		return file.Import(s.ctx, a.Directory, o)
	})
}

func (c importCommand) from(s *session, source importSource) error {
	work := func(a *app.App) error {
		if err := a.OpenFilesBucket(s.ctx); err != nil {
			return err
		}
		moving := &transfer.Service{Requests: a.Requests, Statuses: c.Status}
		report, err := source(a, importer.Options{
			Memory: sheetMemory, DryRun: c.DryRun, Sheet: c.Sheet, As: c.As, Columns: c.Column, Hidden: c.Hidden,
			Transfer: moving, Renumber: c.Renumber, Refresh: c.Refresh,
			Progress: func(imported int) { fmt.Fprintf(os.Stderr, "%d stored so far\n", imported) }, RequestProgress: showProgress(),
			Tell: func(about directory.LineError) { fmt.Fprintf(os.Stderr, "%s: %s\n", c.place(about), about.Message) },
		})
		if fault.Status(err) != 0 && report.Imported == 0 {
			return fmt.Errorf("%s: %w Nothing was imported; see docket import --help", c.File, err)
		}
		c.print(report)
		return c.outcome(s, report, err)
	}
	if c.DryRun {
		return s.withUntouchedApp(work)
	}
	return s.withApp(s.config.DatabaseURL == "", work)
}

func (c importCommand) outcome(s *session, report importer.Report, err error) error {
	switch {
	case s.ctx.Err() != nil:
		return errors.New("the import was interrupted; run it again to store the rest")
	case err != nil && report.Imported > 0 && !c.DryRun:
		return fmt.Errorf("%w\nWhat was stored stays; run the import again for the rest", err)
	case err == nil && report.Failed > 0 && c.FromInvenio != "":
		return errors.New("some of the site's items could not be read or stored; see above, and import again")
	case err == nil && report.Failed > 0 && c.DryRun:
		return errors.New("some lines would be left out; correct them first")
	case err == nil && report.Failed > 0:
		return errors.New("some lines were left out; correct them and import again")
	}
	return err
}

// showProgress returns a function that prints the first count, the last, and one every two seconds.
func showProgress() func(done, all int) {
	var last time.Time
	return func(done, all int) {
		if done == all || time.Since(last) > 2*time.Second {
			last = time.Now()
			fmt.Fprintf(os.Stderr, "%d of %d requests so far\n", done, all)
		}
	}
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
	if unlisted := report.Failed - len(report.Errors); unlisted > 0 && report.OnError == nil {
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
	if n := report.Requests; n != nil {
		fmt.Printf("Requests: %d new, %d changed, %d unchanged, %d kept as Docket has them, %d left out. Overdue, and so expired: %d. Files: %d.\n",
			n.New, n.Changed, n.Unchanged, n.Kept, n.LeftOut, n.Expired, n.Files)
	}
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
