package models

import "context"

const startSequence = "INSERT INTO sqlite_sequence SELECT 'requests', 0 WHERE NOT EXISTS (SELECT 1 FROM sqlite_sequence WHERE name = 'requests')"

// ReserveRequestNumber returns a number that no request will be given. Call it
// outside a transaction, since on SQLite a rollback would free the number again.
func (s *Store) ReserveRequestNumber(ctx context.Context) (number int64, err error) {
	if s.postgres {
		return scan[int64](s.write(ctx).Raw("SELECT nextval(pg_get_serial_sequence('requests', 'number'))"))
	}
	err = s.Tx(ctx, func(ctx context.Context) error {
		if err := s.write(ctx).Exec(startSequence).Error; err != nil {
			return err
		}
		number, err = scan[int64](s.write(ctx).Raw("UPDATE sqlite_sequence SET seq = seq + 1 WHERE name = 'requests' RETURNING seq"))
		return err
	})
	return number, err
}

// SkipRequestNumbers has new requests' numbers continue after one, unless they are past it.
func (s *Store) SkipRequestNumbers(ctx context.Context, highest int64) error {
	if s.postgres {
		return s.write(ctx).Exec(`SELECT setval(name, ?) FROM (SELECT CAST(pg_get_serial_sequence('requests', 'number') AS regclass) AS name) s
			WHERE coalesce(pg_sequence_last_value(name), 0) < ?`, highest, highest).Error
	}
	if err := s.write(ctx).Exec(startSequence).Error; err != nil {
		return err
	}
	return s.write(ctx).Exec("UPDATE sqlite_sequence SET seq = ? WHERE name = 'requests' AND seq < ?", highest, highest).Error
}
