package directory

import (
	"context"
	"maps"
	"slices"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Names returns what people call an entity: its name and a user's username. A guest and a ghost have none.
func Names(ref notify.Ref, entity notify.Object) (names []string) {
	if entity == nil || IsGhost(entity) || ref.Kind == notify.KindEmail {
		return nil
	}
	if name := NameOf(Label(ref, maps.Clone(entity))); name != NameOf(Label(ref, notify.Object{})) {
		names = append(names, name)
	}
	if username := notify.Text(entity, "username"); ref.Kind == notify.KindUser && username != "" {
		names = append(names, username)
	}
	return slices.Compact(names)
}

// Save stores entities that have been checked, and tells OnLoss and OnRename.
func (s *Service) Save(ctx context.Context, entities []models.Entity) error {
	refs := make([]notify.Ref, len(entities))
	for i, entity := range entities {
		refs[i] = entity.Ref
	}
	return s.Store.Tx(ctx, func(ctx context.Context) error {
		stored, err := s.Store.LockEntities(ctx, refs)
		if err != nil {
			return err
		}
		if err := s.Store.PutEntities(ctx, entities); err != nil {
			return err
		}
		before := storedBodies(stored)
		if changed := lossesAmong(before, entities); changed != nil && s.OnLoss != nil {
			if err := s.OnLoss(ctx, changed...); err != nil {
				return err
			}
		}
		if renamed := renamedAmong(before, entities); renamed != nil && s.OnRename != nil {
			return s.OnRename(ctx, renamed...)
		}
		return nil
	})
}

func storedBodies(stored []models.Entity) map[notify.Ref]string {
	before := make(map[notify.Ref]string, len(stored))
	for _, entity := range stored {
		before[entity.Ref] = entity.Body
	}
	return before
}

func renamedAmong(before map[notify.Ref]string, entities []models.Entity) (renamed []notify.Ref) {
	for _, entity := range entities {
		namesIn := func(body string) []string {
			object, _ := input.Object(body) // one that cannot be read has no names
			return Names(entity.Ref, object)
		}
		// A new entity may have been deleted earlier, and still be named by requests.
		if old, known := before[entity.Ref]; !known || old != entity.Body && !slices.Equal(namesIn(old), namesIn(entity.Body)) {
			renamed = append(renamed, entity.Ref)
		}
	}
	return renamed
}

func lossesAmong(before map[notify.Ref]string, entities []models.Entity) (changed []notify.Ref) {
	for _, e := range entities {
		if old, known := before[e.Ref]; known && old != e.Body && (e.Blocked || e.Ref.Kind == notify.KindGroup || e.Ref.Kind == notify.KindCommunity) {
			changed = append(changed, e.Ref)
		}
	}
	return changed
}
