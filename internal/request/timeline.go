package request

import (
	"context"
	"time"

	"github.com/docket-project/docket/internal/fault"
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
	Files     []AttachedFile  `json:"files,omitempty"`
	Assignees []notify.Object `json:"assignees,omitempty"`
}

// Anchor returns the fragment that leads to an event on its request's page.
func Anchor(id, parentID string) string {
	if parentID != "" {
		id = parentID + "_" + id
	}
	return "commentevent-" + id
}

func (s *Service) eventView(request Viewer, e *models.RequestEvent, entities Entities) EventView {
	self := s.Links.API("/requests/" + e.RequestID + "/comments/" + e.ID)
	view := EventView{
		ID: e.ID, Type: e.Type, Payload: e.Payload, CreatedBy: request.Ref(e.Creator), Created: e.CreatedAt, Updated: e.UpdatedAt, RevisionID: e.Revision,
		Permissions: EventPermissions{request.mayEdit(e), request.mayDelete(e), repliable(e) && request.MayComment(request.Request)},
		Links:       EventLinks{Self: self, SelfHTML: s.Links.Request(e.RequestID) + "#" + Anchor(e.ID, e.ParentID)},
	}
	view.Payload.Content, view.Payload.Internal = request.Content(e), e.Internal
	if e.ParentID == "" {
		view.Links.Reply, view.Links.Replies, view.Links.RepliesFocused = self+"/reply", self+"/replies", self+"/replies_focused"
	} else {
		view.ParentID = &e.ParentID
	}
	if entities != nil {
		view.Expanded = &EventExpanded{CreatedBy: request.public(entities, e.Creator), Reviewers: request.publicList(entities, e.Payload.Reviewers)}
		view.Expanded.Assignees = request.publicList(entities, e.Payload.Assignees)
	}
	return view
}

// entitiesIn returns parties and what events refer to, or nil unless expand is
// set. It also returns who may see these, and some topics.
func (s *Service) entitiesIn(ctx context.Context, who Identity, expand bool, events []models.RequestEvent, parties, topics []notify.Ref) (Entities, models.Accesses, error) {
	if !expand {
		access, err := s.accessFor(ctx, who, topics)
		return nil, access, err
	}
	for _, e := range events {
		parties = append(append(append(parties, e.Creator), e.Payload.Reviewers...), e.Payload.Assignees...)
	}
	access, err := s.accessFor(ctx, who, append(topics, parties...))
	if err != nil {
		return nil, nil, err
	}
	entities, err := s.Directory.Expand(ctx, parties...)
	return entities, access, err
}

func (s *Service) viewerOfEvents(ctx context.Context, request seen, events []models.RequestEvent, expand bool) (Viewer, Entities, error) {
	entities, access, err := s.entitiesIn(ctx, request.who, expand, events, nil, []notify.Ref{request.Topic})
	return Viewer{request, access, s.Staff}, entities, err
}

// Event returns one event of a request that the caller may read.
func (s *Service) Event(ctx context.Context, who Identity, requestID, id string, expand bool) (EventView, error) {
	request, err := s.read(ctx, who, requestID)
	if err != nil {
		return EventView{}, err
	}
	event, err := s.event(ctx, request, id)
	if err != nil {
		return EventView{}, err
	}
	v, entities, err := s.viewerOfEvents(ctx, request, []models.RequestEvent{*event}, expand)
	if err != nil {
		return EventView{}, err
	}
	view := s.eventView(v, event, entities)
	return view, s.expandFiles(ctx, view)
}

// TimelineQuery asks for a page of a timeline, or of a comment's replies.
type TimelineQuery struct {
	models.Thread
	Page models.Page
	// Focus, if it names an event, chooses the page that holds it.
	Focus  string
	Expand bool
}

// Timeline returns a page of events, and that page's number. Whether it has notes follows from the caller, whatever q says.
func (s *Service) Timeline(ctx context.Context, who Identity, q TimelineQuery) (hits models.List[TimelineHit], page int, err error) {
	request, err := s.read(ctx, who, q.RequestID)
	if q.WithNotes = request.MayReadNotes(); err == nil && q.ParentID != "" {
		_, err = s.event(ctx, request, q.ParentID)
	}
	if err == nil && q.Focus != "" {
		q.Page.Number, err = s.focusedPage(ctx, request, q)
	}
	if err != nil {
		return hits, 0, err
	}
	list, err := s.Store.ThreadEvents(ctx, q.Thread, q.Page)
	if err != nil {
		return hits, 0, err
	}
	ids := models.Map(list, func(e *models.RequestEvent) string { return e.ID }).Rows
	replies, err := s.Store.ThreadReplies(ctx, q.Thread, ids, previewedReplies)
	if err != nil {
		return hits, 0, err
	}
	shown := list.Rows
	for _, thread := range replies {
		shown = append(shown, thread.Rows...)
	}
	v, entities, err := s.viewerOfEvents(ctx, request, shown, q.Expand)
	if err != nil {
		return hits, 0, err
	}
	var views []EventView
	view := func(e *models.RequestEvent) EventView {
		views = append(views, s.eventView(v, e, entities))
		return views[len(views)-1]
	}
	hits = models.Map(list, func(e *models.RequestEvent) TimelineHit {
		return TimelineHit{view(e), models.Map(replies[e.ID], view).Rows, replies[e.ID].Total}
	})
	return hits, q.Page.Number, s.expandFiles(ctx, views...)
}

func (s *Service) focusedPage(ctx context.Context, request seen, q TimelineQuery) (int, error) {
	event, err := s.event(ctx, request, q.Focus)
	if err == nil && q.ParentID == "" && event.ParentID != "" {
		event, err = s.event(ctx, request, event.ParentID)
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
