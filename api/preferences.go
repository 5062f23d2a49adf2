package api

import (
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Inbox is a page of a user's in-app messages.
type Inbox struct {
	List[models.InboxItem]
	Unread
}

// Unread counts what a user has not read.
type Unread struct {
	Unread int `json:"unread"`
}

func self(c *call) (notify.Ref, error) {
	if !c.caller.IsUser() {
		return notify.Ref{}, fault.Forbidden("This is for a user. Use a user's token, or send X-Docket-User.")
	}
	return c.caller.Ref, nil
}

func (s *Server) managedCommunity(c *call) (notify.Ref, error) {
	community, err := s.Directory.Community(c.ctx, c.param("id"))
	if err != nil || c.caller.IsSystem() || c.caller.Has(auth.ScopeAdmin) {
		return community, err
	}
	return community, s.Directory.Belongs(c.ctx, c.caller.Ref, community, directory.Roles[:2]...)
}

// owned runs an operation for the owner that a call names.
func owned[In, Out any](ownerOf func(*call) (notify.Ref, error), operation func(*call, notify.Ref, In) (Out, error)) func(*call, In) (Out, error) {
	return func(c *call, in In) (out Out, err error) {
		owner, err := ownerOf(c)
		if err != nil {
			return out, err
		}
		return operation(c, owner, in)
	}
}

func (s *Server) preferenceRoutes() {
	const scope = auth.ScopeRequests
	for _, of := range []struct {
		path, whose string
		owner       func(*call) (notify.Ref, error)
	}{{"/api/user/preferences", "the caller's", self}, {"/api/communities/{id}/preferences", "a community's", s.managedCommunity}} {
		add(s, Route{Method: http.MethodGet, Path: of.path, Summary: "Read " + of.whose + " preferences", Scope: scope},
			owned(of.owner, func(c *call, owner notify.Ref, _ none) (notification.Preferences, error) {
				return s.Notifications.Preferences(c.ctx, owner)
			}))
		add(s, Route{Method: http.MethodPut, Path: of.path, Summary: "Change the given fields of " + of.whose + " preferences", Scope: scope, Strict: true},
			owned(of.owner, func(c *call, owner notify.Ref, patch notification.PreferencesPatch) (notification.Preferences, error) {
				return s.Notifications.SetPreferences(c.ctx, owner, patch)
			}))
	}
	for _, route := range []Route{onRequest(http.MethodPut, "/mute", "Hear no more of a request"), onRequest(http.MethodDelete, "/mute", "Hear of a request again")} {
		add(s, route, silently(func(c *call, who request.Identity, _ int) error {
			if _, err := s.Requests.Get(c.ctx, who, c.param("id")); err != nil {
				return err
			}
			return s.Notifications.Mute(c.ctx, who.Ref, c.param("id"), route.Method == http.MethodPut)
		}))
	}
	s.inboxRoutes()
}

func (s *Server) inboxRoutes() {
	const scope, path = auth.ScopeRequests, "/api/user/inbox"
	unread := func(c *call, user notify.Ref, _ none) (Unread, error) {
		n, err := s.Notifications.Unread(c.ctx, user)
		return Unread{n}, err
	}
	add(s, Route{Method: http.MethodGet, Path: path, Summary: "List the caller's in-app messages", Scope: scope, Query: []string{"unread", "page", "size"}},
		owned(self, func(c *call, user notify.Ref, _ none) (inbox Inbox, err error) {
			only := c.flag("unread")
			inbox.List, err = listed(c, func(page models.Page) (models.List[models.InboxItem], error) {
				return s.Notifications.Inbox(c.ctx, user, only, page)
			})
			if err == nil {
				inbox.Unread, err = unread(c, user, none{})
			}
			return inbox, err
		}))
	add(s, Route{Method: http.MethodGet, Path: path + "/unread", Summary: "Count the unread messages", Scope: scope}, owned(self, unread))
	markRead := owned(self, func(c *call, user notify.Ref, _ none) (Unread, error) {
		if err := s.Notifications.MarkRead(c.ctx, user, c.param("id")); err != nil {
			return Unread{}, err
		}
		return unread(c, user, none{})
	})
	add(s, Route{Method: http.MethodPost, Path: path + "/read", Summary: "Mark all messages as read", Scope: scope}, markRead)
	add(s, Route{Method: http.MethodPost, Path: path + "/{id}/read", Summary: "Mark a message as read", Scope: scope}, markRead)
}
