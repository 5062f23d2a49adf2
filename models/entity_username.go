package models

import (
	"context"

	"github.com/docket-project/docket/notify"
)

// UsersNamed returns the users who have a username, in any case. It reads every
// user, so it suits a form that a person sends, and no hot path.
func (s *Store) UsersNamed(ctx context.Context, username string) ([]notify.Ref, error) {
	name := "json_extract(body, '$.username')"
	if s.postgres {
		name = "body::json ->> 'username'"
	}
	return refColumn(s.read(ctx).Model(&Entity{}).Select("ref").Where("ref > 'user:' AND ref < 'user;' AND lower("+name+") = lower(?)", username).Order("ref"))
}
