package upkeep

import (
	"context"
	"html"
	"regexp"
	"slices"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// eraseFromRequests returns, by request id, the person as each request knew them.
func (s *Service) eraseFromRequests(ctx context.Context, p person) (map[string]person, error) {
	requests, err := s.Store.LockRequestsInvolving(ctx, p.refs())
	inRequest := make(map[string]person, len(requests))
	for i := 0; i < len(requests) && err == nil; i++ {
		inRequest[requests[i].ID], err = s.eraseFromRequest(ctx, p, &requests[i])
	}
	seen := map[notify.Ref]bool{}
	for i := 0; i < len(requests) && err == nil; i++ {
		if receiver := requests[i].Receiver; receiver.Kind == notify.KindCommunity && !seen[receiver] {
			seen[receiver], err = true, s.eraseFromDesk(ctx, inRequest[requests[i].ID], receiver)
		}
	}
	return inRequest, err
}

// isIn reports whether a text names the person.
func (p person) isIn(text string) bool { return p.text(text) != text }

func (s *Service) eraseFromDesk(ctx context.Context, p person, community notify.Ref) error {
	desk, err := s.Store.LockDesk(ctx, community)
	if err != nil {
		return err
	}
	before := input.Encode(desk)
	desk.Labels = slices.DeleteFunc(desk.Labels, func(label models.Label) bool { return p.isIn(label.Name) })
	for i, reply := range desk.SavedReplies {
		desk.SavedReplies[i] = models.SavedReply{Title: p.text(reply.Title), Content: p.text(reply.Content)}
	}
	if input.Encode(desk) == before {
		return nil
	}
	return s.Store.PutDesk(ctx, desk)
}

func (s *Service) eraseFromRequest(ctx context.Context, p person, r *models.Request) (person, error) {
	events, err := s.Store.WholeTimeline(ctx, r.ID)
	if err != nil {
		return p, err
	}
	refs := append([]notify.Ref{r.Creator, r.Receiver, r.Topic}, r.Reviewers...)
	for _, e := range events {
		refs = append(append(refs, e.Creator), e.Payload.Reviewers...)
	}
	entities, err := s.Directory.Expand(ctx, refs...)
	if err != nil {
		return p, err
	}
	p = p.within(r, entities)
	for _, e := range events {
		if err := s.eraseFromEvent(ctx, p, r, e); err != nil {
			return p, err
		}
	}
	before := *r
	p.eraseTexts(r, directory.NameOf(entities[r.Topic]))
	p.eraseParties(r)
	if r.LastReplyID, err = s.Store.LatestCommentID(ctx, r.ID); err != nil {
		return p, err
	}
	return p, s.Requests.Rewrite(ctx, &before, r)
}

// within returns the person with the name that they gave as a request's guest, and beside its other people.
// Anyone can give any name, so it counts in that request only.
func (p person) within(r *models.Request, entities map[notify.Ref]notify.Object) person {
	if r.Creator.Kind == notify.KindEmail {
		payload, _ := input.Object(r.Payload) // it was checked when it was stored
		if name := notify.Text(payload, "full_name"); p.is(r.Creator) {
			p = p.alsoNamed(name)
		} else {
			p = p.beside(name)
		}
	}
	for ref, entity := range entities {
		if ref.Kind == notify.KindUser && !p.is(ref) {
			p = p.beside(notify.Text(entity, "profile.full_name"))
		}
	}
	return p
}

func (p person) eraseTexts(r *models.Request, topicName string) {
	madeByThem := p.is(r.Creator)
	if madeByThem {
		p = p.alone()
	}
	switch {
	case p.is(r.Topic) && p.isCalled(r.Title):
		r.Title = erased
	case madeByThem || p.is(r.Topic) || r.Title != topicName: // the title of someone else's work stays
		r.Title = p.title(r.Title)
	}
	r.DeletedTopic = p.title(r.DeletedTopic)
	r.Description = p.text(r.Description)
	r.Labels = slices.DeleteFunc(slices.Clone(r.Labels), p.isIn)
	r.Checks = slices.Clone(r.Checks)
	for i := range r.Checks {
		r.Checks[i].Summary = p.text(r.Checks[i].Summary)
	}
	r.Payload = (&jsonEraser{person: p}).document(r.Payload, place{hosts: true, theirs: madeByThem})
}

// eraseParties makes what they did as a guest the user's, so that it closes with their other requests.
func (p person) eraseParties(r *models.Request) {
	if p.is(r.Creator) {
		r.Creator, r.GuestToken = p.user, ""
	}
	if p.is(r.Receiver) {
		r.Receiver, r.Invited = p.user, ""
	}
	if p.is(r.Topic) {
		r.Topic = p.user
	}
	if p.is(notify.NewRef(notify.KindEmail, r.Invited)) {
		r.Invited = ""
	}
	r.Reviewers = slices.DeleteFunc(slices.Clone(r.Reviewers), p.is)
	if r.IsClosed() { // an open request loses them as a step of its own
		r.Assignees = slices.DeleteFunc(slices.Clone(r.Assignees), p.is)
	}
}

// editedValue matches an old or new value in the log of an edit. A request about a user begins with their name as its title.
var editedValue = regexp.MustCompile(`(<del>|<ins>)([^<]*)`)

func (s *Service) eraseFromEvent(ctx context.Context, p person, r *models.Request, e models.RequestEvent) error {
	before := input.Encode(e)
	if p.is(e.Creator) {
		if e.Creator, p = p.user, p.alone(); e.Type == models.EventComment {
			if err := s.Store.RemoveFiles(ctx, e.Payload.FileIDs()...); err != nil {
				return err
			}
			e.Type, e.Payload = models.EventLog, request.Tombstone
		}
	}
	e.Payload.Content = p.html(e.Payload.Content)
	e.Payload.Labels = slices.DeleteFunc(e.Payload.Labels, p.isIn)
	if check := e.Payload.Check; check != nil {
		check.Summary = p.text(check.Summary)
	}
	if e.Type == models.EventLog && p.is(r.Topic) {
		e.Payload.Content = editedValue.ReplaceAllStringFunc(e.Payload.Content, func(quoted string) string {
			if parts := editedValue.FindStringSubmatch(quoted); p.isCalled(html.UnescapeString(parts[2])) {
				return parts[1] + erased
			}
			return quoted
		})
	}
	if input.Encode(e) == before {
		return nil
	}
	e.Revision++
	return s.Store.SaveRequestEvent(ctx, &e)
}
