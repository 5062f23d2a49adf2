package inbound

import (
	"context"
	"slices"

	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/notify"
)

// maxTokens is how many of a mail's tokens are looked at. Most mails repeat one in several headers.
const maxTokens = 3

// ownerOf returns the first of some tokens that is valid, with the person that it
// was made for. It prefers one that is the sender's own. Without any, the person is zero.
func (s *Service) ownerOf(ctx context.Context, tokens []link.ReplyToken, sender string) (link.ReplyToken, notify.Ref, error) {
	var distinct []link.ReplyToken
	for _, token := range tokens {
		if len(distinct) < maxTokens && !slices.Contains(distinct, token) {
			distinct = append(distinct, token)
		}
	}
	// A token does not name its owner. They have the sender's address, or else were mailed about the request.
	for _, candidates := range []func(requestID string) ([]notify.Ref, error){
		func(string) ([]notify.Ref, error) {
			users, err := s.Requests.Directory.UsersByEmail(ctx, sender)
			return append(users, notify.NewRef(notify.KindEmail, sender)), err
		},
		func(requestID string) ([]notify.Ref, error) { return s.Store.MailedAbout(ctx, requestID) },
	} {
		for _, token := range distinct {
			people, err := candidates(token.RequestID)
			if err != nil {
				return token, notify.Ref{}, err
			}
			if at := slices.IndexFunc(people, func(person notify.Ref) bool { return s.Links.Owns(person, token) }); at >= 0 {
				return token, people[at], nil
			}
		}
	}
	return link.ReplyToken{}, notify.Ref{}, nil
}
