package directory

import (
	"bytes"
	"context"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// A batch ends at so many lines or bytes.
const importBatch, importBatchBytes = 1000, 1 << 20

// OwnKind is where a line keeps a field of the entity's own that is called kind.
const OwnKind = "_kind"

// withoutLine drops the line from an error about JSON that is one line by itself.
var withoutLine = strings.NewReplacer(", on line 1", "", " on line 1", "", "Line 1 holds", "It holds")

// LineMessage returns an error about JSON as the message for its line.
func LineMessage(err error) string { return withoutLine.Replace(err.Error()) }

// Import stores the entities in JSON Lines: each an entity's body with its kind
// and id. A bad line is reported and the rest go on. progress, if not nil, hears
// of each stored batch.
func (s *Service) Import(ctx context.Context, text string, progress func(ImportReport)) (ImportReport, error) {
	report := ImportReport{Errors: []LineError{}}
	err := s.ImportLines(ctx, input.Lines(strings.NewReader(text), "", len(text)), false, &report, progress)
	return report, err
}

// CheckFirstLine refuses a file that is JSON, but not JSON Lines.
func CheckFirstLine(line input.Line) error {
	if bytes.HasPrefix(line.Text, []byte("[")) {
		return fault.Invalid("This is a JSON array. An import is JSON Lines: one object on each line.")
	}
	return nil
}

// ImportLines is [Service.Import] for lines of any number. It adds to a report. A dry run stores nothing.
func (s *Service) ImportLines(ctx context.Context, source iter.Seq2[input.Line, error], dryRun bool, report *ImportReport, progress func(ImportReport)) error {
	batch, lines, size := map[notify.Ref]models.Entity{}, 0, 0
	flush := func() error {
		if lines == 0 {
			return nil
		}
		// Sorted, so that two imports lock rows in the same order.
		entities := slices.SortedFunc(maps.Values(batch), func(a, b models.Entity) int { return strings.Compare(a.Ref.String(), b.Ref.String()) })
		if !dryRun {
			if err := s.Save(ctx, entities); err != nil {
				return err
			}
		}
		report.Imported, lines, size = report.Imported+lines, 0, 0
		clear(batch)
		if progress != nil {
			progress(*report)
		}
		return nil
	}
	first := report.Imported+report.Failed == 0
	for line, err := range source {
		if first && err == nil {
			first, err = false, CheckFirstLine(line)
		}
		if err != nil {
			return err
		}
		entity, warnings, err := s.entityOfLine(line)
		if err != nil {
			report.Fail("", line.Number, LineMessage(err))
			continue
		}
		for _, warning := range warnings {
			report.Warn("", line.Number, warning)
		}
		batch[entity.Ref] = entity
		if lines, size = lines+1, size+len(line.Text); lines == importBatch || size >= importBatchBytes {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	return flush()
}

func (s *Service) entityOfLine(line input.Line) (entity models.Entity, warnings []string, err error) {
	var body notify.Object
	if err := line.JSON(&body); err != nil {
		return entity, nil, err
	}
	respell(body, "kind")
	respell(body, "id")
	ref := notify.NewRef(strings.ToLower(strings.TrimSpace(notify.Text(body, "kind"))), notify.IDOf(body["id"]))
	if delete(body, "kind"); body[OwnKind] != nil {
		body["kind"] = body[OwnKind]
	}
	delete(body, OwnKind)
	delete(body, warningsKey)
	warnings = s.useNearMisses(ref.Kind, body)
	entity, err = entityOf(ref, body)
	return entity, warnings, err
}
