package models

import "context"

// Server describes the program that holds the database.
type Server struct {
	// Name has the version, as in "Postgres 15.8".
	Name     string
	ReadOnly bool
	// MayCreate says that the role may add tables, and MayUse that it may read and write Docket's, if there are any.
	MayCreate, MayUse bool
}

// Server asks the database what it is.
func (s *Store) Server(ctx context.Context) (Server, error) {
	query := "SELECT 'SQLite ' || sqlite_version() AS name, TRUE AS may_create, TRUE AS may_use FROM (SELECT count(*) FROM sqlite_schema)"
	if s.postgres {
		query = `SELECT 'Postgres ' || split_part(current_setting('server_version'), ' ', 1) AS name, current_setting('transaction_read_only') = 'on' AS read_only,
			coalesce(has_schema_privilege(current_schema(), 'CREATE'), FALSE) AS may_create,
			coalesce(has_table_privilege(to_regclass('facts'), 'SELECT') AND has_table_privilege(to_regclass('facts'), 'INSERT'), TRUE) AS may_use`
	}
	return scan[Server](s.read(ctx).Raw(query))
}

// OtherConnections counts the connections of Docket's role to its database that are not this store's.
// It is 0 where that cannot be known: on SQLite, and through a pooler, which keeps idle ones.
func (s *Store) OtherConnections(ctx context.Context) (int, error) {
	if !s.postgres || s.Pooled() {
		return 0, nil
	}
	n, err := scan[int](s.read(ctx).Raw(`SELECT count(*) FROM pg_stat_activity
		WHERE datname = current_database() AND usename = session_user AND backend_type = 'client backend'`))
	return max(0, n-s.pools[0].Stats().OpenConnections), err
}
