package directory

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Edited is what became of an entity in [Service.Edit].
type Edited struct {
	New, Changed bool
	// Refusal says why the entity was left as it was.
	Refusal error
}

// Edit changes or makes entities in one transaction, and keeps all that edit leaves alone. The body
// of a new entity is empty. edit may be called again for the same entity. A dry run stores nothing.
func (s *Service) Edit(ctx context.Context, refs []notify.Ref, dryRun bool, edit func(notify.Ref, notify.Object)) (results map[notify.Ref]Edited, err error) {
	// Sorted, so that two edits lock rows in the same order.
	refs = slices.SortedFunc(slices.Values(refs), func(a, b notify.Ref) int { return strings.Compare(a.String(), b.String()) })
	if dryRun {
		stored, err := s.Store.Entities(ctx, refs)
		results, _ = applyEdit(refs, stored, edit)
		return results, err
	}
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		if err := s.Store.ReserveEntities(ctx, refs); err != nil {
			return err
		}
		stored, err := s.Store.LockEntities(ctx, refs)
		if err != nil {
			return err
		}
		var changed []models.Entity
		results, changed = applyEdit(refs, stored, edit)
		for ref, result := range results {
			if result.New && result.Refusal != nil {
				if err := s.Store.DeleteEntity(ctx, ref); err != nil {
					return err
				}
			}
		}
		if changed == nil {
			return nil
		}
		return s.Save(ctx, changed)
	})
	return results, err
}

func applyEdit(refs []notify.Ref, stored []models.Entity, edit func(notify.Ref, notify.Object)) (results map[notify.Ref]Edited, changed []models.Entity) {
	before, results := storedBodies(stored), map[notify.Ref]Edited{}
	for _, ref := range refs {
		var entity models.Entity
		body, err := input.Object(cmp.Or(before[ref], "{}"))
		if err == nil {
			edit(ref, body)
			entity, err = entityOf(ref, body)
		}
		if results[ref] = (Edited{before[ref] == "", err == nil && entity.Body != before[ref], err}); results[ref].Changed {
			changed = append(changed, entity)
		}
	}
	return results, changed
}
