package store

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"

	"github.com/jackc/pgx/v5"
)

// maxName is the length at which Postgres silently cuts a name.
const maxName = 63

// Postgres says how to reach Temporal's two databases beside Docket's own.
type Postgres struct {
	Host, User, Password string
	// Options are the URL's query, less what concerns only Docket's own database.
	Options          map[string]string
	Main, Visibility string

	own *pgx.ConnConfig
}

// ParsePostgres reads Docket's database URL. Its errors never quote the URL, which holds a password.
func ParsePostgres(databaseURL string) (*Postgres, error) {
	u, err := url.Parse(databaseURL)
	if err != nil || u.Scheme != "postgres" && u.Scheme != "postgresql" {
		return nil, errors.New("DOCKET_DATABASE_URL is not of the form postgres://user:password@host:port/database")
	}
	own, err := pgx.ParseConfig(databaseURL)
	if err != nil {
		return nil, fmt.Errorf("DOCKET_DATABASE_URL has a bad option: %w", cmp.Or(errors.Unwrap(err), errors.New("check its query")))
	}
	name := cmp.Or(own.Database, own.User)
	p := &Postgres{
		Host: u.Host, User: own.User, Password: own.Password,
		// Left to itself the server turns TLS off, where Docket's own connection prefers it.
		Options: map[string]string{"sslmode": cmp.Or(os.Getenv("PGSSLMODE"), "prefer")},
		Main:    name + "_temporal", Visibility: name + "_temporal_visibility",
		own: own,
	}
	if over := len(p.Visibility) - maxName; over > 0 {
		return nil, fmt.Errorf("the database name in DOCKET_DATABASE_URL leaves no room for Temporal's %s: shorten it by %d bytes",
			p.Visibility, over)
	}
	for key, values := range u.Query() {
		switch key {
		case "dbname", "database", "user", "password", "search_path":
		default:
			p.Options[key] = values[0]
		}
	}
	return p, nil
}
