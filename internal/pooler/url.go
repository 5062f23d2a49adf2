package pooler

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Parse reads how to reach Postgres. Unlike the driver's, its errors quote nothing that may be a password.
func Parse(databaseURL string) (*pgx.ConnConfig, error) {
	if _, err := url.Parse(databaseURL); err != nil && strings.Contains(databaseURL, "://") {
		return nil, errors.New("the database's URL is malformed; percent-encode any of / ? # % @ in its password")
	}
	config, err := pgx.ParseConfig(databaseURL)
	if err != nil {
		return nil, fmt.Errorf("the database's URL has a bad option: %w", cmp.Or(errors.Unwrap(err), errors.New("check its query")))
	}
	return config, nil
}
