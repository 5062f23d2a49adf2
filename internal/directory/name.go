package directory

import (
	"context"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

// UsersCalled returns at most limit users whose full name or username holds each
// word of a text, in any case and with or without accents. It reads every user.
func (s *Service) UsersCalled(ctx context.Context, text string, limit int) (found []notify.Ref, err error) {
	const page = 2000
	words := strings.FieldsFunc(input.Fold(text), func(r rune) bool { return strings.ContainsRune(` ,"'’`, r) })
	holdsAll := func(text string) bool {
		text = input.Fold(text)
		return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) })
	}
	for after, more := (notify.Ref{}), len(words) > 0; more; {
		users, err := s.Store.UsersAfter(ctx, after, page)
		if err != nil {
			return nil, err
		}
		for _, user := range users {
			// Most bodies need not be parsed.
			if after = user.Ref; !holdsAll(user.Body) {
				continue
			}
			body, _ := input.Object(user.Body) // one that cannot be read has no name
			if holdsAll(notify.Text(body, "profile.full_name") + " " + notify.Text(body, "username")) {
				if found = append(found, user.Ref); len(found) == limit {
					return found, nil
				}
			}
		}
		more = len(users) == page
	}
	return found, nil
}
