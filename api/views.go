package api

import (
	"net/http"
	"slices"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/request"
)

// RequestList is a page of a view, with the counts of all of it.
type RequestList struct {
	List[request.View]
	SortBy       string               `json:"sortBy"`
	Aggregations request.Aggregations `json:"aggregations"`
}

func (s *Server) viewRoutes() {
	// Where a view has a flag, that flag chooses its other scope.
	for _, view := range []struct {
		path, summary string
		scope         request.Scope
		flag          string
		flagged       request.Scope
	}{
		{path: "/api/requests", summary: "Search all that the caller may read", scope: request.Readable},
		{"/api/user/requests", "Search the caller's own requests", request.Mine, "shared_with_me", request.Shared},
		{path: "/api/user/requests/waiting", summary: "Search what waits for the caller's decision or changes", scope: request.Waiting},
		{"/api/communities/{id}/requests", "Search what a community has received", request.OfCommunity, "all", request.OfCommunityAll},
		{path: "/api/records/{id}/requests", summary: "Search the requests about a record", scope: request.OfRecord},
	} {
		query := slices.Concat(searchParams, []string{"expand"}, pageParams)
		if view.flag != "" {
			query = append(query, view.flag)
		}
		add(s, Route{Method: http.MethodGet, Path: view.path, Summary: view.summary, Scope: auth.ScopeRequests, Guests: true, Query: query},
			func(c *call, _ none) (RequestList, error) {
				if view.flag != "" && c.flag(view.flag) {
					return s.search(c, view.flagged)
				}
				return s.search(c, view.scope)
			})
	}
}

// searchParams are what narrows and orders a view.
var searchParams = []string{"q", "status", "type", "created_by", "receiver", "topic", "assignee", "label", "waiting_on", "is_open", "sort"}

func (c *call) search(scope request.Scope) request.Search {
	return request.Search{
		Scope: scope, Of: c.param("id"), Q: c.text("q"), Types: c.texts("type"), Statuses: c.texts("status"),
		Creator: c.ref("created_by"), Receiver: c.ref("receiver"), Topic: c.ref("topic"),
		Assignee: c.text("assignee"), Labels: c.texts("label"), WaitingOn: request.Party(c.text("waiting_on")),
		IsOpen: c.optionalFlag("is_open"), Sort: c.text("sort"), Page: c.page(), Expand: c.flag("expand"),
	}
}

func (s *Server) search(c *call, scope request.Scope) (RequestList, error) {
	search := c.search(scope)
	if search.Page.Offset() >= maxOffset {
		c.mistake(fault.InvalidField("page", "Only the first %d requests can be paged through. Narrow the search.", maxOffset))
	}
	who, err := c.who()
	if err != nil {
		return RequestList{}, err
	}
	found, err := s.Requests.Find(c.ctx, who, search)
	for i := range found.Rows {
		s.Requests.Spell(&found.Rows[i])
	}
	list := RequestList{listOf(c, found.List, search.Page), found.SortBy, found.Aggregations}
	if search.Page.Offset()+search.Page.Size >= maxOffset {
		list.Links.Next = ""
	}
	return list, err
}
