package request

import (
	"context"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const previewedReplies = 5

// EventView is a timeline event as the API shows it.
type EventView struct {
	ID          string              `json:"id"`
	Type        string              `json:"type"`
	Payload     models.EventPayload `json:"payload"`
	CreatedBy   notify.Ref          `json:"created_by"`
	Created     time.Time           `json:"created"`
	Updated     time.Time           `json:"updated"`
	RevisionID  int                 `json:"revision_id"`
	ParentID    *string             `json:"parent_id"`
	Permissions EventPermissions    `json:"permissions"`
	Links       EventLinks          `json:"links"`
	Expanded    *EventExpanded      `json:"expanded,omitempty"`
}

// TimelineHit is an event in a list, with its newest replies.
type TimelineHit struct {
	EventView
	Children      []EventView `json:"children"`
	ChildrenCount int         `json:"children_count"`
}

// EventPermissions says what the caller may do with an event.
type EventPermissions struct {
	CanUpdateComment bool `json:"can_update_comment"`
	CanDeleteComment bool `json:"can_delete_comment"`
	CanReplyComment  bool `json:"can_reply_comment"`
}

// EventLinks are an event's URLs. A reply has only the first two.
type EventLinks struct {
	Self           string `json:"self"`
	SelfHTML       string `json:"self_html"`
	Reply          string `json:"reply,omitempty"`
	Replies        string `json:"replies,omitempty"`
	RepliesFocused string `json:"replies_focused,omitempty"`
}

// EventExpanded holds the entities that an event refers to.
type EventExpanded struct {
	CreatedBy notify.Object   `json:"created_by"`
	Reviewers []notify.Object `json:"reviewers,omitempty"`
}

// Anchor returns the fragment that leads to an event on its request's page.
func Anchor(id, parentID string) string {
	if parentID != "" {
		id = parentID + "_" + id
	}
	return "commentevent-" + id
}

func (s *Service) eventView(request seen, e *models.RequestEvent, entities Entities) EventView {
	self := s.Links.API("/requests/" + e.RequestID + "/comments/" + e.ID)
	view := EventView{
		ID: e.ID, Type: e.Type, Payload: e.Payload, CreatedBy: e.Creator, Created: e.CreatedAt, Updated: e.UpdatedAt, RevisionID: e.Revision,
		Permissions: EventPermissions{request.mayEdit(e), request.mayDelete(e), repliable(e) && request.MayComment(request.Request)},
		Links:       EventLinks{Self: self, SelfHTML: s.Links.Request(e.RequestID) + "#" + Anchor(e.ID, e.ParentID)},
	}
	view.Payload.Content = richtext.Stored(e.Payload.Content)
	if e.ParentID == "" {
		view.Links.Reply, view.Links.Replies, view.Links.RepliesFocused = self+"/reply", self+"/replies", self+"/replies_focused"
	} else {
		view.ParentID = &e.ParentID
	}
	if entities != nil {
		view.Expanded = &EventExpanded{entities.public(request.who, e.Creator), entities.publicList(request.who, e.Payload.Reviewers)}
	}
	return view
}

// entitiesIn returns what events refer to, or nil unless expand is set.
func (s *Service) entitiesIn(ctx context.Context, expand bool, events []models.RequestEvent, refs ...notify.Ref) (Entities, error) {
	if !expand {
		return nil, nil
	}
	for _, e := range events {
		refs = append(append(refs, e.Creator), e.Payload.Reviewers...)
	}
	return s.Directory.Expand(ctx, refs...)
}

// Event returns one event of a request that the caller may read.
func (s *Service) Event(ctx context.Context, who Identity, requestID, id string, expand bool) (EventView, error) {
	request, err := s.read(ctx, who, requestID)
	if err != nil {
		return EventView{}, err
	}
	event, err := s.Store.RequestEvent(ctx, requestID, id)
	if err != nil {
		return EventView{}, err
	}
	entities, err := s.entitiesIn(ctx, expand, []models.RequestEvent{*event})
	return s.eventView(request, event, entities), err
}

// TimelineQuery asks for a page of a timeline, or of a comment's replies.
type TimelineQuery struct {
	models.Thread
	Page models.Page
	// Focus, if it names an event, chooses the page that holds it.
	Focus  string
	Expand bool
}

// Timeline returns a page of events, and that page's number.
func (s *Service) Timeline(ctx context.Context, who Identity, q TimelineQuery) (hits models.List[TimelineHit], page int, err error) {
	request, err := s.read(ctx, who, q.RequestID)
	if err == nil && q.ParentID != "" {
		_, err = s.Store.RequestEvent(ctx, q.RequestID, q.ParentID)
	}
	if err == nil && q.Focus != "" {
		q.Page.Number, err = s.focusedPage(ctx, q)
	}
	if err != nil {
		return hits, 0, err
	}
	list, err := s.Store.ThreadEvents(ctx, q.Thread, q.Page)
	if err != nil {
		return hits, 0, err
	}
	ids := models.Map(list, func(e *models.RequestEvent) string { return e.ID }).Rows
	replies, err := s.Store.LatestReplies(ctx, q.RequestID, ids, previewedReplies)
	if err != nil {
		return hits, 0, err
	}
	shown := list.Rows
	for _, thread := range replies {
		shown = append(shown, thread.Rows...)
	}
	entities, err := s.entitiesIn(ctx, q.Expand, shown)
	view := func(e *models.RequestEvent) EventView { return s.eventView(request, e, entities) }
	return models.Map(list, func(e *models.RequestEvent) TimelineHit {
		return TimelineHit{view(e), models.Map(replies[e.ID], view).Rows, replies[e.ID].Total}
	}), q.Page.Number, err
}

func (s *Service) focusedPage(ctx context.Context, q TimelineQuery) (int, error) {
	event, err := s.Store.RequestEvent(ctx, q.RequestID, q.Focus)
	if err == nil && q.ParentID == "" && event.ParentID != "" {
		event, err = s.Store.RequestEvent(ctx, q.RequestID, event.ParentID)
	}
	if fault.IsNotFound(err) || err == nil && event.ParentID != q.ParentID {
		return 1, nil
	}
	if err != nil {
		return 0, err
	}
	before, err := s.Store.EventsBefore(ctx, q.Thread, event.Seq)
	return before/q.Page.Size + 1, err
}
