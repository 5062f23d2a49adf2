package models

import "context"

// ReserveRequestNumber returns a number that no request will be given. Call it
// outside a transaction, since on SQLite a rollback would free the number again.
func (s *Store) ReserveRequestNumber(ctx context.Context) (number int64, err error) {
	if s.postgres {
		return scan[int64](s.write(ctx).Raw("SELECT nextval(pg_get_serial_sequence('requests', 'number'))"))
	}
	err = s.Tx(ctx, func(ctx context.Context) error {
		const first = "INSERT INTO sqlite_sequence SELECT 'requests', 0 WHERE NOT EXISTS (SELECT 1 FROM sqlite_sequence WHERE name = 'requests')"
		if err := s.write(ctx).Exec(first).Error; err != nil {
			return err
		}
		number, err = scan[int64](s.write(ctx).Raw("UPDATE sqlite_sequence SET seq = seq + 1 WHERE name = 'requests' RETURNING seq"))
		return err
	})
	return number, err
}
