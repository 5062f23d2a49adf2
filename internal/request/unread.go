package request

import (
	"context"

	"github.com/docket-project/docket/models"
)

// maxUnread is how many of a conversation's unread comments are told apart.
const maxUnread = 1000

func (s *Service) unreadQuery(who Identity, requests ...models.Request) models.UnreadQuery {
	q := models.UnreadQuery{Reader: who.Ref}
	for i := range requests {
		q.RequestIDs = append(q.RequestIDs, requests[i].ID)
		if s.MayReadNotes(who, &requests[i]) {
			q.WithNotes = append(q.WithNotes, requests[i].ID)
		}
	}
	return q
}

// MarkRead notes that a user has opened a request, and returns the ids of the comments that were new to them.
func (s *Service) MarkRead(ctx context.Context, who Identity, r *models.Request) (fresh map[string]bool, err error) {
	if _, err := s.readable(who, r); err != nil || !who.IsUser() {
		return nil, err
	}
	comments, err := s.Store.UnreadComments(ctx, s.unreadQuery(who, *r), maxUnread)
	if err != nil || len(comments) == 0 {
		return nil, err
	}
	fresh = map[string]bool{}
	for _, comment := range comments {
		fresh[comment.ID] = true
	}
	return fresh, s.Store.MoveReadMark(ctx, r.ID, who.Ref, comments[0].Seq)
}
