package models

import "context"

// SealedTable is a table whose column "sealed" is encrypted.
type SealedTable struct{ Name, key string }

// SealedTables lists them all.
var SealedTables = []SealedTable{{"hooks", "type"}, {"preferences", "owner"}, {"subscriptions", "id"}, {"replies", "id"}, {"actors", "id"}}

// SealedValue is one row's encrypted value.
type SealedValue struct{ ID, Sealed string }

// SealedValues pages through a table's encrypted values.
func (s *Store) SealedValues(ctx context.Context, t SealedTable, after string, limit int) ([]SealedValue, error) {
	return scan[[]SealedValue](s.read(ctx).Table(t.Name).Select(t.key+" AS id, sealed").Where(t.key+" > ? AND sealed <> ''", after).Order(t.key).Limit(limit))
}

// ReplaceSealed changes a value, unless someone else has since it was read.
func (s *Store) ReplaceSealed(ctx context.Context, t SealedTable, old SealedValue, sealed string) error {
	return s.write(ctx).Exec("UPDATE "+t.Name+" SET sealed = ? WHERE "+t.key+" = ? AND sealed = ?", sealed, old.ID, old.Sealed).Error
}
