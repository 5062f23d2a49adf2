package store

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"

	"github.com/jackc/pgx/v5"

	"github.com/docket-project/docket/internal/pooler"
)

// maxName is the length at which Postgres silently cuts a name.
const maxName = 63

// Postgres says how to reach Temporal's two databases beside Docket's own.
type Postgres struct {
	Main, Visibility string

	own *pgx.ConnConfig
}

// ParsePostgres reads Docket's database URL. Its errors never quote the URL, which holds a password.
func ParsePostgres(databaseURL string) (*Postgres, error) {
	u, err := url.Parse(databaseURL)
	if err != nil || u.Scheme != "postgres" && u.Scheme != "postgresql" {
		return nil, errors.New("DOCKET_DATABASE_URL is not of the form postgres://user:password@host:port/database")
	}
	own, err := pooler.Parse(databaseURL)
	if err != nil {
		return nil, fmt.Errorf("DOCKET_DATABASE_URL: %w", err)
	}
	name := cmp.Or(own.Database, own.User)
	p := &Postgres{Main: name + "_temporal", Visibility: name + "_temporal_visibility", own: own}
	if over := len(p.Visibility) - maxName; over > 0 {
		return nil, fmt.Errorf("the database name in DOCKET_DATABASE_URL leaves no room for Temporal's %s: shorten it by %d bytes",
			p.Visibility, over)
	}
	return p, nil
}

// Config is Docket's own connection, led to one of Temporal's databases.
func (p *Postgres) Config(database string) *pgx.ConnConfig {
	config := p.own.Copy()
	config.Database = database
	delete(config.RuntimeParams, "search_path")
	return config
}
