package web

import (
	"net/url"

	"github.com/docket-project/docket/notify"
)

// requestPages adds the ways to a request of one's own: making it, or taking up an invitation.
func (s *site) requestPages() {
	s.get("/requests/new", users, (*visit).newPage)
	s.post("/requests/new", users, (*visit).create, (*visit).newPage)
	s.get("/invitation", anyone, (*visit).invitationPage)
	s.post("/invitation", users, func(v *visit) error {
		r, err := v.Requests.Redeem(v.ctx, v.caller, v.field("token"))
		if err != nil {
			return err
		}
		return v.finish(nil, "/requests/"+r.ID, "redeemed")
	}, (*visit).invitationPage)
}

func (v *visit) invitationPage() error {
	r, err := v.Requests.Invitation(v.ctx, v.field("token"))
	if err != nil {
		return err
	}
	if r.Receiver == v.caller.Ref {
		return v.goTo("/requests/" + r.ID)
	}
	shown := v.summarise(&r)
	return v.render("invitation", vars{
		"from": shown.From, "subject": shown.Heading, "type": shown.TypeName,
		"open": r.IsOpen && r.Receiver.Kind == notify.KindEmail, "taken": r.Receiver.Kind == notify.KindUser,
		"next": "/invitation?token=" + url.QueryEscape(v.field("token")),
	})
}
