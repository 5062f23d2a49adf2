package engine

import (
	"context"
	"io/fs"
	"path/filepath"

	"github.com/iancoleman/strcase"
	"github.com/jmoiron/sqlx"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/postgresql"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/sqlite"
	"go.temporal.io/server/schema"
	sqliteschema "go.temporal.io/server/schema/sqlite"

	"github.com/docket-project/docket/internal/engine/pool"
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
	err = store.PrepareSQLite(ctx, main, store.SQLiteSchema{Files: schemaOf("sqlite/v3/temporal"), Version: sqliteschema.Version})
	if err == nil {
		err = store.PrepareSQLite(ctx, visibility, store.SQLiteSchema{Files: schemaOf("sqlite/v3/visibility"), Version: sqliteschema.VisibilityVersion, Visibility: true})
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
	unlock, err := pg.Prepare(ctx, schemaOf("postgresql/v12/temporal"), schemaOf("postgresql/v12/visibility"))
	if err != nil {
		return databases{}, err
	}
	// The main database is read only by key. A plan that is cached while a table
	// of tasks is empty must not scan it once a burst has filled it.
	main, err := pool.New(pg.Config(pg.Main), 5, "SET jit = off; SET enable_seqscan = off")
	if err != nil {
		unlock()
		return databases{}, err
	}
	visibility, err := pool.New(pg.Config(pg.Visibility), 3, "SET jit = off")
	if err != nil {
		main.Close()
		unlock()
		return databases{}, err
	}
	return databases{
		main:       postgresConfig(main, pg.Main),
		visibility: postgresConfig(visibility, pg.Visibility),
		shards:     4,
		release: func() {
			main.Close()
			visibility.Close()
			unlock()
		},
	}, nil
}

// postgresConfig has each of the three services use the one pool.
func postgresConfig(shared *pool.Pool, name string) *config.SQL {
	return &config.SQL{
		PluginName:   postgresql.PluginNamePGX,
		DatabaseName: store.EscapePath(name),
		Connect: func(*config.SQL) (*sqlx.DB, error) {
			db := sqlx.NewDb(shared.Open(), "pgx")
			db.MapperFunc(strcase.ToSnake) // It names the columns of the server's structs.
			return db, nil
		},
		// These may not be empty, though Connect takes their place.
		ConnectProtocol: "tcp", ConnectAddr: "pool",
	}
}

func schemaOf(dir string) fs.FS {
	sub, _ := fs.Sub(schema.Assets(), dir) // It fails only on a malformed path, and these are constants.
	return sub
}
