package store

import (
	"context"
	"database/sql"
	"fmt"
	"io/fs"
	"strings"

	_ "modernc.org/sqlite" // The driver that the server uses too.
)

// PrepareSQLite brings a file to the given version: a new one from the
// schema's schema.sql, an older one through its versioned folders.
func PrepareSQLite(ctx context.Context, path string, schema fs.FS, version string) error {
	db, err := sql.Open("sqlite", "file:"+EscapePath(path)+"?_pragma=busy_timeout(10000)&_pragma=journal_mode(wal)")
	if err == nil {
		defer func() { _ = db.Close() }()
		if err = migrateSQLite(ctx, db, schema, version); err == nil {
			err = dropUnusedSQLite(ctx, db)
		}
	}
	if err != nil {
		return fmt.Errorf("set up Temporal's database %s: %w", path, err)
	}
	return nil
}

func migrateSQLite(ctx context.Context, db *sql.DB, schema fs.FS, version string) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	// The server keeps no version for SQLite.
	if _, err := tx.ExecContext(ctx, "CREATE TABLE IF NOT EXISTS docket_schema (version TEXT NOT NULL)"); err != nil {
		return err
	}
	var installed string
	if err := tx.QueryRowContext(ctx, "SELECT coalesce(max(version), '') FROM docket_schema").Scan(&installed); err != nil {
		return err
	}
	if compareVersions(installed, version) >= 0 {
		return nil
	}
	scripts, err := sqliteScripts(schema, installed, version)
	if err != nil {
		return err
	}
	for _, script := range append(scripts, "DELETE FROM docket_schema") {
		if _, err := tx.ExecContext(ctx, script); err != nil {
			return err
		}
	}
	if _, err := tx.ExecContext(ctx, "INSERT INTO docket_schema VALUES (?)", version); err != nil {
		return err
	}
	return tx.Commit()
}

func dropUnusedSQLite(ctx context.Context, db *sql.DB) error {
	var names string
	err := db.QueryRowContext(ctx, "SELECT coalesce(group_concat(name, ' '), '') FROM sqlite_schema WHERE type = 'index' AND tbl_name = 'executions_visibility'").Scan(&names)
	if script := dropUnused(strings.Fields(names)); err == nil && script != "" {
		_, err = db.ExecContext(ctx, script)
	}
	return err
}

func sqliteScripts(schema fs.FS, installed, version string) (scripts []string, err error) {
	if installed == "" {
		script, err := fs.ReadFile(schema, "schema.sql")
		return []string{string(script)}, err
	}
	upgrades, err := upgradesAfter(schema, installed)
	if err != nil {
		return nil, err
	}
	if len(upgrades) == 0 {
		return nil, fmt.Errorf("no upgrade leads from schema %s to %s: move the temporal*.db files away", installed, version)
	}
	for _, u := range upgrades {
		scripts = append(scripts, u.scripts...)
	}
	return scripts, nil
}
