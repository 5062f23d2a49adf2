package importer

import (
	"context"
	"fmt"
	"iter"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/transfer"
)

// RequestCounts says what became of the requests that were not refused.
type RequestCounts struct {
	Changes
	// Kept have changed in Docket too, whose state stands. LeftOut are deleted, here or there.
	Kept, LeftOut int
	// Expired were overdue.
	Expired int
	// Files counts attachments.
	Files int
}

// move is one import of JSON Lines, from a file or from a site.
type move struct {
	Options
	Report
	directory *directory.Service
	session   *transfer.Session
	// done counts the requests that have an outcome, of all that are expected.
	done, all int
	// heard, if set, hears of each outcome of a request.
	heard func(transfer.Outcome)
}

func newMove(d *directory.Service, o Options) *move {
	m := &move{Options: o, directory: d}
	m.Report = Report{ImportReport: directory.ImportReport{Errors: []directory.LineError{}, OnError: o.Tell}, DryRun: o.DryRun}
	if o.Transfer != nil {
		m.session = &transfer.Session{Service: o.Transfer, DryRun: o.DryRun, Renumber: o.Renumber, Done: m.count}
	}
	return m
}

// begin keeps the numbers up to the highest free, so that a running Docket gives none of them away meanwhile.
func (m *move) begin(ctx context.Context, requests int, highest int64) error {
	m.Requests, m.all = &RequestCounts{}, requests
	return m.session.Begin(ctx, highest)
}

func (m *move) entities(ctx context.Context, lines iter.Seq2[input.Line, error]) error {
	return m.directory.ImportLines(ctx, lines, m.Options.DryRun, &m.ImportReport, func(so directory.ImportReport) { m.progress(so.Imported) })
}

// count adds an outcome to the report.
func (m *move) count(o transfer.Outcome) {
	subject := ""
	if o.ID != "" {
		subject = fmt.Sprintf("%s %s: ", o.Kind, input.Storable(o.ID, 80))
	}
	if o.Kind == transfer.KindRequest {
		defer m.advance(o)
	}
	if o.Refusal != nil {
		m.Fail("", o.Line, subject+directory.LineMessage(o.Refusal))
		return
	}
	for _, warning := range o.Warnings {
		m.Warn("", o.Line, warning)
	}
	for _, notice := range o.Notices {
		if m.Tell != nil {
			m.Tell(directory.LineError{Line: o.Line, Message: "note: " + subject + notice})
		}
	}
	if o.Result != transfer.LeftOut {
		m.Imported++
	}
	if m.Requests != nil {
		m.Requests.count(o)
	}
}

func (n *RequestCounts) count(o transfer.Outcome) {
	if o.Expired {
		n.Expired++
	}
	switch {
	case o.Kind == transfer.KindFile && o.Result != transfer.LeftOut:
		n.Files++
	case o.Kind != transfer.KindRequest:
	case o.Result == transfer.Kept:
		n.Kept++
	case o.Result == transfer.LeftOut:
		n.LeftOut++
	default:
		n.Changes.count(o.Result == transfer.New, o.Result == transfer.Changed)
	}
}

func (m *move) advance(o transfer.Outcome) {
	const every = 100
	if m.heard != nil {
		m.heard(o)
	}
	if m.done++; m.RequestProgress != nil && (m.done%every == 0 || m.done == m.all) {
		m.RequestProgress(m.done, max(m.all, m.done))
	}
}
