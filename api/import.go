package api

import (
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/importer"
	"github.com/docket-project/docket/internal/input"
)

// sheetMemory is what the cells of an uploaded spreadsheet may take.
const sheetMemory = 16 << 20

func (s *Server) importRoute() {
	add(s, Route{
		Method: http.MethodPost, Path: "/api/entities", Summary: "Store many entities, one on each line with its kind and id; or a spreadsheet's users and memberships",
		Scope: auth.ScopeDirectory, Limit: bulkLimit, Consumes: "application/x-ndjson", Sheets: true,
		Query: []string{"dry_run", "sheet", "as", "column", "hidden"},
	}, func(c *call, body raw) (importer.Report, error) {
		// A dry run that is asked for in another way must not store anything.
		for name := range c.QueryParams() {
			if input.Letters(name) == "dryrun" && (name != "dry_run" || c.text(name) == "") {
				c.mistake(fault.InvalidField("dry_run", "Write dry_run=true."))
			}
		}
		options := importer.Options{
			Memory: sheetMemory, DryRun: c.flag("dry_run"), Sheet: c.text("sheet"), As: c.text("as"), Columns: c.texts("column"), Hidden: c.flag("hidden"),
		}
		if c.err != nil {
			return importer.Report{}, c.err
		}
		return importer.Import(c.ctx, s.Directory, body, options)
	})
}
