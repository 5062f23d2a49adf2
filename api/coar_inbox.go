package api

import (
	"mime"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
)

const (
	ldp           = "http://www.w3.org/ns/ldp"
	inboxAccepts  = activity.MediaType + ", " + echo.MIMEApplicationJSON
	inboxCallers  = ". It needs the scope notify:inbox, or an address in an actor's allow_from"
	coarInboxPath = "/api/notify/inbox"
)

type (
	inboxReceipt struct {
		Status  string `json:"status"`
		Message string `json:"message"`
	}
	inboxRefusal struct {
		Status  int      `json:"status"`
		Message string   `json:"message"`
		Errors  []string `json:"errors,omitempty"`
	}
	inboxListing struct {
		Context  string   `json:"@context"`
		ID       string   `json:"@id"`
		Contains []string `json:"contains"`
	}
)

func inboxRefusalOf(e *fault.Error) (string, any) {
	out := inboxRefusal{Status: e.Status, Message: e.Message}
	for _, field := range e.Errors {
		out.Errors = append(out.Errors, field.Messages...)
	}
	if e.Status == http.StatusBadRequest && out.Errors == nil {
		out.Message, out.Errors = coar.Malformed().Message, []string{e.Message}
	}
	return echo.MIMEApplicationJSON, out
}

// coarSender goes by the source address only when no token is sent: a bad token is never overlooked.
func (s *Server) coarSender(c *call) (coar.Sender, error) {
	if c.bearer() == "" {
		return s.COAR.SenderAt(c.ctx, c.RealIP())
	}
	caller, err := s.callerOf(c, Route{})
	if fault.Status(err) == http.StatusUnauthorized {
		return nil, coar.ErrUnauthenticated
	} else if err != nil {
		return nil, err
	}
	return s.COAR.SenderOf(c.ctx, caller)
}

// ldn adds a route of the inbox, which finds its own callers.
func ldn[In, Out any](s *Server, r Route, handle func(*call, coar.Sender, In) (Out, error)) {
	r.Path, r.Summary, r.Open, r.Refusal = coarInboxPath+r.Path, r.Summary+inboxCallers, true, inboxRefusalOf
	r.Scope = auth.ScopeNotifyInbox
	add(s, r, func(c *call, in In) (out Out, err error) {
		from, err := s.coarSender(c)
		if err != nil {
			return out, err
		}
		return handle(c, from, in)
	})
}

// refuseUnread keeps a trace of a known sender's message that is too large, or not text.
func (s *Server) refuseUnread(c *call, refusal error) error {
	from, err := s.coarSender(c)
	if err != nil {
		return refusal
	}
	return s.COAR.Refuse(c.ctx, from, nil, refusal)
}

// describeInbox sets the headers by which senders discover the inbox and what it takes.
func (s *Server) describeInbox(c *call) {
	header := c.Response().Header()
	header.Set("Allow", "GET, HEAD, POST, OPTIONS")
	header.Set("Accept-Post", inboxAccepts)
	header.Add("Link", "<"+s.COAR.InboxURL()+`>; rel="`+ldp+`#inbox"`)
	header.Add("Link", "<"+ldp+`#Container>; rel="type"`)
}

func (s *Server) coarInboxRoutes() {
	for method, status := range map[string]int{http.MethodOptions: http.StatusNoContent, http.MethodHead: http.StatusOK} {
		add(s, Route{Method: method, Path: coarInboxPath, Summary: "Says what the inbox takes", Status: status, Open: true, Refusal: inboxRefusalOf},
			func(c *call, _ none) (none, error) {
				s.describeInbox(c)
				return none{}, nil
			})
	}
	ldn(s, Route{Method: http.MethodPost, Summary: "Send a COAR Notify message", Status: http.StatusAccepted, Consumes: activity.MediaType, unread: s.refuseUnread},
		func(c *call, from coar.Sender, body raw) (inboxReceipt, error) {
			s.describeInbox(c)
			// A profile with an unquoted URL is an invalid parameter, which still gives the type.
			mediaType, _, _ := mime.ParseMediaType(c.Request().Header.Get("Content-Type"))
			if mediaType != activity.MediaType && mediaType != echo.MIMEApplicationJSON {
				return inboxReceipt{}, s.COAR.Refuse(c.ctx, from, body, fault.New(http.StatusUnsupportedMediaType, "The Content-Type must be one of %s", inboxAccepts))
			}
			id, err := s.COAR.Receive(c.ctx, from, body)
			c.setHeader("Location", s.COAR.MessageURL(id))
			return inboxReceipt{models.MessageReceived, "Notification received and queued for processing"}, err
		})
	ldn(s, Route{Method: http.MethodGet, Summary: "List the caller's own messages", Query: pageParams, Produces: activity.MediaType},
		func(c *call, from coar.Sender, _ none) (inboxListing, error) {
			s.describeInbox(c)
			list, err := listed(c, func(page models.Page) (models.List[string], error) { return s.COAR.Sent(c.ctx, from, page) })
			for _, to := range [][2]string{{"prev", list.Links.Prev}, {"next", list.Links.Next}} {
				if to[1] != "" {
					c.Response().Header().Add("Link", "<"+to[1]+`>; rel="`+to[0]+`"`)
				}
			}
			return inboxListing{ldp, s.COAR.InboxURL(), list.Hits.Hits}, err
		})
	ldn(s, Route{Method: http.MethodGet, Path: "/{id}", Summary: "Read one of the caller's own messages", Produces: activity.MediaType},
		func(c *call, from coar.Sender, _ none) (raw, error) {
			return s.COAR.SentBody(c.ctx, from, c.param("id"))
		})
}
