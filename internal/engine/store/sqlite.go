package store

import (
	"context"
	"database/sql"
	"fmt"
	"io/fs"
	"log/slog"
	"strings"

	_ "modernc.org/sqlite" // The driver that the server uses too.
)

// SQLiteSchema is what the server ships for one of its two files.
type SQLiteSchema struct {
	// Files holds schema.sql, and the folders of upgrades under versioned.
	Files   fs.FS
	Version string
	// Visibility says that the file only lists workflows. Temporal changes that schema without
	// raising its version or shipping an upgrade, and no workflow depends on what the file holds.
	Visibility bool
}

// PrepareSQLite gives a file the schema, and keeps its rows. An older main file goes through
// Temporal's upgrades. Whatever still differs then is rebuilt, whatever the version says.
func PrepareSQLite(ctx context.Context, path string, schema SQLiteSchema) error {
	var rebuilt []string
	// The last pragma keeps the renaming of a table from rewriting what refers to it.
	db, err := sql.Open("sqlite", "file:"+EscapePath(path)+"?_pragma=busy_timeout(10000)&_pragma=journal_mode(wal)&_pragma=legacy_alter_table(1)")
	if err == nil {
		defer func() { _ = db.Close() }()
		rebuilt, err = migrateSQLite(ctx, db, schema)
	}
	if err != nil {
		return fmt.Errorf("set up Temporal's database %s: %w", path, err)
	}
	if len(rebuilt) > 0 {
		slog.InfoContext(ctx, "Temporal's file had another schema, and was brought up to date", "file", path, "differed", strings.Join(rebuilt, " "))
	}
	return nil
}

func migrateSQLite(ctx context.Context, db *sql.DB, schema SQLiteSchema) (rebuilt []string, err error) {
	script, err := fs.ReadFile(schema.Files, "schema.sql")
	if err != nil {
		return nil, err
	}
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return nil, err
	}
	defer func() { _ = tx.Rollback() }()
	var empty bool
	if err := tx.QueryRowContext(ctx, "SELECT count(*) = 0 FROM sqlite_schema").Scan(&empty); err != nil {
		return nil, err
	}
	// The server keeps no version for SQLite.
	if _, err := tx.ExecContext(ctx, "CREATE TABLE IF NOT EXISTS docket_schema (version TEXT NOT NULL)"); err != nil {
		return nil, err
	}
	var installed string
	if err := tx.QueryRowContext(ctx, "SELECT coalesce(max(version), '') FROM docket_schema").Scan(&installed); err != nil {
		return nil, err
	}
	switch age := compareVersions(installed, schema.Version); {
	case empty:
		_, err = tx.ExecContext(ctx, string(script))
	case schema.Visibility || installed == "":
	case age > 0:
		return nil, nil // A server can use a later main schema, and must not undo it.
	case age < 0:
		err = upgradeSQLite(ctx, tx, schema.Files, installed)
	}
	if err == nil {
		err = dropUnusedSQLite(ctx, tx)
	}
	if err == nil && !empty {
		rebuilt, err = conform(ctx, tx, string(script), schema.Visibility)
	}
	if err == nil && installed != schema.Version {
		_, err = tx.ExecContext(ctx, "DELETE FROM docket_schema; INSERT INTO docket_schema VALUES (?)", schema.Version)
	}
	if err != nil {
		return nil, err
	}
	return rebuilt, tx.Commit()
}

func upgradeSQLite(ctx context.Context, tx *sql.Tx, files fs.FS, installed string) error {
	upgrades, err := upgradesAfter(files, installed)
	if err != nil {
		return err
	}
	for _, u := range upgrades {
		for _, script := range u.scripts {
			_, err := tx.ExecContext(ctx, script)
			// A change may have been in schema.sql before it got a version. What else the script adds is then found missing.
			if err != nil && !strings.Contains(err.Error(), "already exists") && !strings.Contains(err.Error(), "duplicate column name") {
				return fmt.Errorf("upgrade to schema %s: %w", u.Version, err)
			}
		}
	}
	return nil
}

func dropUnusedSQLite(ctx context.Context, tx *sql.Tx) error {
	var names string
	err := tx.QueryRowContext(ctx, "SELECT coalesce(group_concat(name, ' '), '') FROM sqlite_schema WHERE type = 'index' AND tbl_name = 'executions_visibility'").Scan(&names)
	if script := dropUnused(strings.Fields(names)); err == nil && script != "" {
		_, err = tx.ExecContext(ctx, script)
	}
	return err
}
