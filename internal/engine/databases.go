package engine

import (
	"context"
	"io/fs"
	"maps"
	"net/url"
	"path/filepath"
	"strings"

	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/postgresql"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/sqlite"
	"go.temporal.io/server/schema"
	sqliteschema "go.temporal.io/server/schema/sqlite"

	"github.com/docket-project/docket/internal/engine/store"
)

// databases are Temporal's two stores, with current schemas, locked until release.
type databases struct {
	main, visibility *config.SQL
	// shards counts only at first start: the server then keeps its stored number.
	shards  int32
	release func()
}

func openDatabases(ctx context.Context, o Options) (databases, error) {
	if o.DatabaseURL == "" {
		return openSQLite(ctx, o.DataDir)
	}
	return openPostgres(ctx, o.DatabaseURL)
}

func openSQLite(ctx context.Context, dir string) (databases, error) {
	release, err := store.LockFolder(ctx, dir)
	if err != nil {
		return databases{}, err
	}
	// Each file has one writer, so two files keep visibility out of history's way.
	main, visibility := filepath.Join(dir, "temporal.db"), filepath.Join(dir, "temporal-visibility.db")
	err = store.PrepareSQLite(ctx, main, schemaOf("sqlite/v3/temporal"), sqliteschema.Version)
	if err == nil {
		err = store.PrepareSQLite(ctx, visibility, schemaOf("sqlite/v3/visibility"), sqliteschema.VisibilityVersion)
	}
	if err != nil {
		release()
		return databases{}, err
	}
	return databases{main: sqliteConfig(main), visibility: sqliteConfig(visibility), shards: 1, release: release}, nil
}

func sqliteConfig(path string) *config.SQL {
	return &config.SQL{
		PluginName:   sqlite.PluginName,
		DatabaseName: store.EscapePath(path),
		ConnectAttributes: map[string]string{
			"mode": "rw", "journal_mode": "wal", "synchronous": "normal", "busy_timeout": "10000",
		},
	}
}

func openPostgres(ctx context.Context, databaseURL string) (databases, error) {
	pg, err := store.ParsePostgres(databaseURL)
	if err != nil {
		return databases{}, err
	}
	release, err := pg.Prepare(ctx, schemaOf("postgresql/v12/temporal"), schemaOf("postgresql/v12/visibility"))
	if err != nil {
		return databases{}, err
	}
	return databases{
		main:       postgresConfig(pg, pg.Main, 6),
		visibility: postgresConfig(pg, pg.Visibility, 2),
		shards:     4,
		release:    release,
	}, nil
}

// postgresConfig describes a pool, which each of the three services opens for itself.
func postgresConfig(pg *store.Postgres, name string, connections int) *config.SQL {
	options := maps.Clone(pg.Options)
	// The server pastes these fields into a URL. It escapes only the password,
	// and that as for a query, where alone "+" reads back as a space.
	if strings.Contains(pg.Password, " ") {
		options["password"] = pg.Password
	}
	return &config.SQL{
		PluginName:        postgresql.PluginNamePGX,
		ConnectProtocol:   "tcp",
		ConnectAddr:       pg.Host,
		User:              url.User(pg.User).String(),
		Password:          pg.Password,
		DatabaseName:      store.EscapePath(name),
		ConnectAttributes: options,
		MaxConns:          connections,
		MaxIdleConns:      connections,
	}
}

func schemaOf(dir string) fs.FS {
	sub, _ := fs.Sub(schema.Assets(), dir) // It fails only on a malformed path, and these are constants.
	return sub
}
