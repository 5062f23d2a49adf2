package directory

import (
	"context"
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

// withoutLine drops the line from an error about JSON that is one line by itself.
var withoutLine = strings.NewReplacer(", on line 1", "", " on line 1", "", "Line 1 holds", "It holds")

// Import stores the entities in JSON Lines: each an entity's body with its kind
// and id. A bad line is reported and the rest go on. progress, if not nil, hears
// of each stored batch.
func (s *Service) Import(ctx context.Context, text string, progress func(ImportReport)) (ImportReport, error) {
	return s.readLines(text, progress, func(entities []models.Entity) error { return s.Save(ctx, entities) })
}

// CheckImport reports what [Service.Import] would, and stores nothing.
func (s *Service) CheckImport(text string) (ImportReport, error) {
	return s.readLines(text, nil, func([]models.Entity) error { return nil })
}

func (s *Service) readLines(text string, progress func(ImportReport), store func([]models.Entity) error) (ImportReport, error) {
	report := ImportReport{Errors: []LineError{}}
	if strings.HasPrefix(strings.TrimSpace(text), "[") {
		return report, fault.Invalid("This is a JSON array. An import is JSON Lines: one object on each line.")
	}
	batch, lines, size := map[notify.Ref]models.Entity{}, 0, 0
	flush := func() error {
		if lines == 0 {
			return nil
		}
		// Sorted, so that two imports lock rows in the same order.
		entities := slices.SortedFunc(maps.Values(batch), func(a, b models.Entity) int { return strings.Compare(a.Ref.String(), b.Ref.String()) })
		if err := store(entities); err != nil {
			return err
		}
		report.Imported, lines, size = report.Imported+lines, 0, 0
		clear(batch)
		if progress != nil {
			progress(report)
		}
		return nil
	}
	number := 0
	for line := range strings.Lines(text) {
		number++
		// Files that were joined keep a byte-order mark each.
		if line = strings.TrimSpace(strings.TrimPrefix(line, "\ufeff")); line == "" {
			continue
		}
		entity, warnings, err := s.entityOfLine(line)
		if err != nil {
			report.Fail("", number, withoutLine.Replace(err.Error()))
			continue
		}
		for _, warning := range warnings {
			report.Warn("", number, warning)
		}
		batch[entity.Ref] = entity
		if lines, size = lines+1, size+len(line); lines == importBatch || size >= importBatchBytes {
			if err := flush(); err != nil {
				return report, err
			}
		}
	}
	err := flush()
	return report, err
}

func (s *Service) entityOfLine(line string) (entity models.Entity, warnings []string, err error) {
	var body notify.Object
	if err := input.JSON([]byte(line), &body); err != nil {
		return entity, nil, err
	}
	respell(body, "kind")
	respell(body, "id")
	ref := notify.NewRef(strings.ToLower(strings.TrimSpace(notify.Text(body, "kind"))), notify.IDOf(body["id"]))
	delete(body, "kind")
	delete(body, warningsKey)
	warnings = s.useNearMisses(ref.Kind, body)
	entity, err = entityOf(ref, body)
	return entity, warnings, err
}
