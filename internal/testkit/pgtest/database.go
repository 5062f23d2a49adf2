package pgtest

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

const patience = time.Minute

func createDatabase(admin string) (name, databaseURL string, err error) {
	u, err := url.Parse(admin)
	if err != nil || !strings.HasPrefix(u.Scheme, "postgres") {
		return "", "", fmt.Errorf("%s is not a postgres:// URL", urlVariable)
	}
	name = "docket_test_" + strings.ToLower(rand.Text()[:12])
	u.Path = "/" + name
	return name, u.String(), connected(admin, func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, "CREATE DATABASE "+name)
		return err
	})
}

// dropDatabases drops a database and Temporal's beside it, even while they are in use.
func dropDatabases(admin, name string) error {
	return connected(admin, func(ctx context.Context, conn *pgx.Conn) error {
		rows, _ := conn.Query(ctx, // CollectRows reports the error.
			"SELECT datname FROM pg_database WHERE datname = $1 OR starts_with(datname, $2)", name, name+"_temporal")
		names, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil {
			return err
		}
		for _, name := range names {
			if _, err := conn.Exec(ctx, "DROP DATABASE "+pgx.Identifier{name}.Sanitize()+" WITH (FORCE)"); err != nil {
				return fmt.Errorf("drop database %s: %w", name, err)
			}
		}
		return nil
	})
}

func connected(url string, use func(context.Context, *pgx.Conn) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }()
	return use(ctx, conn)
}
