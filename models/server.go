package models

import "context"

// Server describes the program that holds the database.
type Server struct {
	// Name has the version, as in "Postgres 15.8".
	Name     string
	ReadOnly bool
}

// Server asks the database what it is.
func (s *Store) Server(ctx context.Context) (Server, error) {
	query := "SELECT 'SQLite ' || sqlite_version() AS name"
	if s.postgres {
		query = "SELECT 'Postgres ' || split_part(current_setting('server_version'), ' ', 1) AS name, current_setting('transaction_read_only') = 'on' AS read_only"
	}
	return scan[Server](s.read(ctx).Raw(query))
}
