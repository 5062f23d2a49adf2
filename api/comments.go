package api

import (
	"cmp"
	"encoding/json"
	"net/http"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
)

// commentBody lets a client send a whole event back, but knows every key of its payload.
type commentBody struct {
	Payload strictComment `json:"payload"`
}

// UnmarshalJSON refuses the flag of a note beside the payload. Ignoring it there would publish the note.
func (b *commentBody) UnmarshalJSON(data []byte) error {
	var body struct {
		Payload  strictComment   `json:"payload"`
		Internal json.RawMessage `json:"internal"`
	}
	switch err := input.JSON(data, &body); {
	case err != nil:
		return err
	case body.Internal != nil:
		return fault.InvalidField("internal", "It belongs inside the payload.")
	}
	b.Payload = body.Payload
	return nil
}

type strictComment struct{ request.Comment }

func (c *strictComment) UnmarshalJSON(data []byte) error { return input.StrictJSON(data, &c.Comment) }

// EventList is a page of a timeline or of replies.
type EventList struct {
	List[request.TimelineHit]
	SortBy string `json:"sortBy"`
	Page   int    `json:"page"`
}

// withEvent answers with the event whose id an operation returns.
func withEvent[In any](s *Server, operation func(*call, request.Identity, request.Target, In) (*models.RequestEvent, error)) func(*call, In) (request.EventView, error) {
	return func(c *call, in In) (request.EventView, error) {
		target, expand := request.Target{ID: c.param("comment"), Revision: c.revision()}, c.flag("expand")
		who, err := c.who()
		if err != nil {
			return request.EventView{}, err
		}
		event, err := operation(c, who, target, in)
		if err != nil {
			return request.EventView{}, err
		}
		view, err := s.Requests.Event(c.ctx, who, c.param("id"), event.ID, expand)
		c.tag(view.RevisionID)
		view.Spell()
		return view, err
	}
}

func (s *Server) commentRoutes() {
	const one = "/comments/{comment}"
	for _, route := range []Route{
		onRequest(http.MethodPost, "/comments", "Comment", "expand"),
		onRequest(http.MethodPost, one+"/reply", "Reply to a comment", "expand"),
	} {
		route.Status, route.Idempotent = http.StatusCreated, true
		add(s, route, withEvent(s, func(c *call, who request.Identity, parent request.Target, in commentBody) (*models.RequestEvent, error) {
			return s.Requests.AddComment(c.ctx, who, c.param("id"), parent.ID, in.Payload.Comment)
		}))
	}
	add(s, onRequest(http.MethodGet, one, "Read an event", "expand"),
		withEvent(s, func(_ *call, _ request.Identity, target request.Target, _ none) (*models.RequestEvent, error) {
			return &models.RequestEvent{ID: target.ID}, nil
		}))
	add(s, onRequest(http.MethodPut, one, "Edit a comment", "expand"),
		withEvent(s, func(c *call, who request.Identity, target request.Target, in commentBody) (*models.RequestEvent, error) {
			return s.Requests.EditComment(c.ctx, who, c.param("id"), target, in.Payload.Comment)
		}))
	add(s, onRequest(http.MethodDelete, one, "Delete a comment, leaving a tombstone"), silently(func(c *call, who request.Identity, revision int) error {
		return s.Requests.DeleteComment(c.ctx, who, c.param("id"), request.Target{ID: c.param("comment"), Revision: revision})
	}))

	query := []string{"expand", "sort", "page", "size"}
	focused := append([]string{"focus_event_id"}, query...)
	add(s, onRequest(http.MethodGet, "/timeline", "List a request's events, without replies", query...), s.timeline(models.SortOldest, false))
	add(s, onRequest(http.MethodGet, "/timeline_focused", "The page of the timeline that holds an event", focused...), s.timeline(models.SortOldest, true))
	add(s, onRequest(http.MethodGet, one+"/replies", "List a comment's replies", query...), s.timeline(models.SortOldest, false))
	add(s, onRequest(http.MethodGet, one+"/replies_focused", "The page of replies that holds one", focused...), s.timeline(models.SortNewest, true))
}

func (s *Server) timeline(usualOrder string, focused bool) func(*call, none) (EventList, error) {
	return func(c *call, _ none) (EventList, error) {
		order := cmp.Or(c.text("sort"), usualOrder)
		if order != models.SortOldest && order != models.SortNewest {
			c.mistake(fault.InvalidField("sort", "Expected oldest or newest."))
		}
		q := request.TimelineQuery{
			Thread: models.Thread{RequestID: c.param("id"), ParentID: c.param("comment"), NewestFirst: order == models.SortNewest},
			Page:   c.page(), Expand: c.flag("expand"),
		}
		if focused {
			q.Focus = c.text("focus_event_id")
		}
		who, err := c.who()
		if err != nil {
			return EventList{}, err
		}
		hits, number, err := s.Requests.Timeline(c.ctx, who, q)
		q.Page.Number = number
		for i := range hits.Rows {
			hits.Rows[i].Spell()
		}
		return EventList{sortedListOf(c, hits, q.Page, order), order, number}, err
	}
}
