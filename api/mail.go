package api

import (
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/inbound"
	"github.com/docket-project/docket/models"
)

// received is all that a mail server learns of what became of a mail.
type received struct {
	ID     string `json:"id"`
	Status string `json:"status"`
}

type clearSince struct {
	Since string `json:"since"`
}

type cleared struct {
	Cleared int `json:"cleared"`
}

func (s *Server) inboundRoutes() {
	const scope, all, one = auth.ScopeAdmin, "/api/mail/inbound", "/api/mail/inbound/{id}"
	add(s, Route{
		Method: http.MethodPost, Path: all, Summary: "Hand in a bounce or a reply", Scope: auth.ScopeMailInbound,
		Status: http.StatusAccepted, Consumes: "message/rfc822", Verbatim: true, Limit: inbound.MaxSize,
	}, func(c *call, body raw) (received, error) {
		row, err := s.Inbound.Receive(c.ctx, body)
		return received{row.ID, row.Status}, err
	})
	add(s, Route{Method: http.MethodGet, Path: all, Summary: "List received mail", Scope: scope, Query: []string{"status", "delivery", "request", "page", "size"}},
		func(c *call, _ none) (List[models.InboundMail], error) {
			q := models.InboundQuery{Status: c.text("status"), DeliveryID: c.text("delivery"), RequestID: c.text("request")}
			return listed(c, func(page models.Page) (models.List[models.InboundMail], error) { return s.Inbound.Find(c.ctx, q, page) })
		})
	add(s, Route{Method: http.MethodGet, Path: one, Summary: "Read a received mail, and what became of it", Scope: scope},
		func(c *call, _ none) (*models.InboundMail, error) { return s.Inbound.Get(c.ctx, c.param("id")) })
	add(s, Route{Method: http.MethodPost, Path: one + "/dismiss", Summary: "Take an unmatched mail off the list", Scope: scope},
		func(c *call, _ none) (*models.InboundMail, error) { return s.Inbound.Dismiss(c.ctx, c.param("id")) })
	add(s, Route{Method: http.MethodGet, Path: "/api/mail/mailboxes", Summary: "Say how the reading of the IMAP mailbox goes", Scope: scope},
		func(c *call, _ none) (List[models.Mailbox], error) {
			rows, err := s.Inbound.Mailboxes(c.ctx)
			return whole(c, append([]models.Mailbox{}, rows...)), err
		})
}

func (s *Server) suppressionRoutes() {
	const scope, all = auth.ScopeNotifications, "/api/mail/suppressions"
	add(s, Route{Method: http.MethodGet, Path: all, Summary: "List the addresses that bounced and get no mail", Scope: scope, Query: []string{"q", "page", "size"}},
		func(c *call, _ none) (List[models.Suppression], error) {
			return listed(c, func(page models.Page) (models.List[models.Suppression], error) {
				return s.Inbound.Suppressions(c.ctx, c.text("q"), page)
			})
		})
	add(s, Route{Method: http.MethodDelete, Path: all + "/{address}", Summary: "Let an address get mail again", Scope: scope},
		func(c *call, _ none) (none, error) { return none{}, s.Inbound.Clear(c.ctx, c.param("address")) })
	add(s, Route{Method: http.MethodPost, Path: all + "/clear", Summary: "Let all addresses that bounced since a time get mail again", Scope: scope, Strict: true},
		func(c *call, in clearSince) (cleared, error) {
			since := c.since("since", in.Since)
			if c.err != nil || in.Since == "" {
				return cleared{}, requiredSince(c)
			}
			n, err := s.Inbound.ClearSince(c.ctx, since)
			return cleared{n}, err
		})
}
