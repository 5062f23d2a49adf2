package models

import (
	"context"
	"strings"
)

// SealedTable is a table whose column "sealed" is encrypted.
type SealedTable struct{ Name, key string }

// SealedTables lists them all.
var SealedTables = []SealedTable{{"hooks", "type"}, {"preferences", "owner"}, {"subscriptions", "id"}, {"replies", "id"}, {"actors", "id"}, {"private_links", "notification_id"}}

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

// KeyRecords returns what is noted of each encryption key that a process has started with, by fingerprint.
func (s *Store) KeyRecords(ctx context.Context) (map[string]string, error) {
	rows, err := all[Fact](s.read(ctx).Where("name LIKE ?", keyRecord+"%"))
	records := map[string]string{}
	for _, row := range rows {
		records[strings.TrimPrefix(row.Name, keyRecord)] = row.Value
	}
	return records, err
}

// SetKeyRecord notes something of an encryption key.
func (s *Store) SetKeyRecord(ctx context.Context, fingerprint, note string) error {
	return s.SetProperty(ctx, keyRecord+fingerprint, note)
}

const keyRecord = "key:"
