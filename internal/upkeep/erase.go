package upkeep

import (
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Erase removes a user's name, username, address and comments from what is
// stored. It runs in the transaction that deletes them, while they can still be read.
func (s *Service) Erase(ctx context.Context, user notify.Ref) error {
	if user.Kind != notify.KindUser {
		return nil
	}
	body, err := s.Directory.Get(ctx, user)
	if err != nil {
		return err
	}
	address := notify.Text(body, "email")
	if sharing, err := s.Directory.UsersByEmail(ctx, address); err != nil {
		return err
	} else if len(sharing) > 1 {
		address = ""
	}
	p := newPerson(user, body, address)
	requests, err := s.Store.LockRequestsInvolving(ctx, p.refs)
	if err != nil {
		return err
	}
	ids := make([]string, len(requests))
	for i := range requests {
		ids[i] = requests[i].ID
		if err := s.eraseFromRequest(ctx, p, &requests[i]); err != nil {
			return err
		}
	}
	if err := s.eraseFromNotifications(ctx, p, ids); err != nil {
		return err
	}
	if err := s.leaveAll(ctx, user); err != nil {
		return err
	}
	waiting, err := s.Store.ForgetRecipient(ctx, user, p.refs, "directory: the recipient was erased")
	if err != nil {
		return err
	}
	var work []models.Outbox
	for _, id := range slices.Compact(slices.Sorted(slices.Values(waiting))) {
		work = append(work, models.WorkFor(id))
	}
	return s.Store.Enqueue(ctx, work...)
}

func (s *Service) leaveAll(ctx context.Context, user notify.Ref) error {
	actors, err := s.Store.AllActors(ctx)
	if err != nil {
		return err
	}
	for _, listed := range actors {
		if !slices.Contains(listed.Members, user.ID) {
			continue
		}
		actor, err := s.Store.LockActor(ctx, listed.ID)
		if err != nil {
			return err
		}
		actor.Members = slices.DeleteFunc(actor.Members, func(id string) bool { return id == user.ID })
		if err := s.Store.PutActor(ctx, actor); err != nil {
			return err
		}
	}
	return s.Directory.LeaveAll(ctx, user)
}

// eraseFromRequest makes what they did as a guest the user's, so that it closes with their other requests.
func (s *Service) eraseFromRequest(ctx context.Context, p *person, r *models.Request) error {
	before := *r
	if p.is(r.Creator) {
		r.Creator, r.GuestToken = p.user, ""
	}
	if p.is(r.Receiver) {
		r.Receiver, r.Invited = p.user, ""
	}
	if p.is(notify.NewRef(notify.KindEmail, r.Invited)) {
		r.Invited = ""
	}
	r.Title, r.Description = p.text(r.Title), p.text(r.Description)
	r.Payload, _ = p.document(r.Payload)
	events, err := s.Store.WholeTimeline(ctx, r.ID)
	if err != nil {
		return err
	}
	for _, old := range events {
		e := old
		if e.Payload.Content = p.text(e.Payload.Content); p.is(e.Creator) {
			if e.Creator = p.user; e.Type == models.EventComment {
				e.Type, e.Payload = models.EventLog, request.Tombstone
			}
		}
		if !reflect.DeepEqual(e, old) {
			e.Revision++
			if err := s.Store.SaveRequestEvent(ctx, &e); err != nil {
				return err
			}
		}
	}
	if r.LastReplyID, err = s.Store.LatestCommentID(ctx, r.ID); err != nil || reflect.DeepEqual(*r, before) {
		return err
	}
	return s.Requests.Rewrite(ctx, r)
}

func (s *Service) eraseFromNotifications(ctx context.Context, p *person, requestIDs []string) error {
	const page = 50 // an event may be large
	id := input.Encode(p.user.ID)
	texts := []string{`"user":` + id, `"id":` + id}
	for _, address := range p.refs[1:] {
		texts = append(texts, address.ID)
	}
	for after := ""; ; {
		rows, err := s.Store.NotificationsHolding(ctx, requestIDs, texts, after, page)
		for i := 0; i < len(rows) && err == nil; i++ {
			after = rows[i].ID
			err = s.eraseFromNotification(ctx, p, &rows[i], slices.Contains(requestIDs, rows[i].RequestID))
		}
		if err != nil || len(rows) < page {
			return err
		}
	}
}

// eraseFromNotification leaves alone one that is not known to concern the person, and does not mention them.
func (s *Service) eraseFromNotification(ctx context.Context, p *person, n *models.Notification, known bool) error {
	var inContext, inResolved bool
	n.Context, inContext = p.document(n.Context)
	n.Resolved, inResolved = p.document(n.Resolved)
	if !known && !inContext && !inResolved {
		return nil
	}
	if n.Reason = p.text(n.Reason); p.is(n.Actor) {
		n.Actor = p.user
	}
	if err := s.Store.RewriteNotification(ctx, n); err != nil {
		return err
	}
	quotesThem := n.Actor == p.user && strings.Contains(n.Resolved, input.Encode(erasedComment))
	err := s.Store.RewriteCopies(ctx, n.ID, func(column, text string) string {
		switch {
		case column == "data":
			text, _ = p.document(text)
			return text
		case column == "body" && quotesThem:
			return "This message quoted a user who has been deleted."
		}
		return p.text(text)
	})
	if err != nil {
		return err
	}
	digests, err := s.Store.DigestsOf(ctx, n.ID)
	for i := 0; i < len(digests) && err == nil; i++ {
		err = s.eraseFromNotification(ctx, p, &digests[i], true)
	}
	return err
}
