package models

import (
	"context"

	"github.com/docket-project/docket/notify"
)

// ReserveEntities adds a row without a body for each of refs that has none, so that it can be
// locked against whoever makes the same entity meanwhile. The transaction must fill or delete it.
func (s *Store) ReserveEntities(ctx context.Context, refs []notify.Ref) error {
	rows := make([]Entity, len(refs))
	for i, ref := range refs {
		rows[i] = Entity{Ref: ref, UpdatedAt: s.Now()}
	}
	return insertNew(s.write(ctx), rows)
}

// EntitiesNamed returns the entities that go by each of some names: an alias, or kind:id.
func (s *Store) EntitiesNamed(ctx context.Context, names []string) (map[string][]notify.Ref, error) {
	rows, err := scan[[]alias](s.read(ctx).Raw(
		"SELECT name, ref FROM aliases WHERE ? UNION ALL SELECT ref, ref FROM entities WHERE ?", s.in("name", names), s.in("ref", names)))
	found := map[string][]notify.Ref{}
	for _, row := range rows {
		found[row.Name] = append(found[row.Name], row.Ref)
	}
	return found, err
}

// PaddedIDLengths returns the lengths of a kind's ids that begin with a zero.
func (s *Store) PaddedIDLengths(ctx context.Context, kind string) ([]int, error) {
	return scan[[]int](s.read(ctx).Raw("SELECT DISTINCT length(ref) - ? FROM entities WHERE ref > ? AND ref < ?", len(kind)+1, kind+":0", kind+":1"))
}
