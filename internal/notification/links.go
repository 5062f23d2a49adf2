package notification

import (
	"maps"

	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// suitLinks gives a message its own copy of the links to its request: a curator
// goes to the community's queue, and a guest needs a link that lets them in.
func (s *Service) suitLinks(m *notify.Message) {
	n, to := *m.Notification, m.Recipient.Ref
	about, _ := n.Context["request"].(notify.Object)
	if about["entity_kind"] != notify.KindRequest {
		return
	}
	r := &models.Request{ID: notify.Text(about, "id"), Type: notify.Text(about, "type"), Status: notify.Text(about, "status")}
	r.Creator, _ = notify.RefOf(about["created_by"])
	r.Receiver, _ = notify.RefOf(about["receiver"])
	pass, url := link.Pass{RequestID: r.ID, Address: to}, s.Links.Request(r.ID)
	n.Context = maps.Clone(n.Context)
	switch {
	case to == r.Receiver && s.Requests.Types.Of(r).Invited(to):
		if url = ""; r.IsOpen() {
			url, m.Private = s.Links.Invitation(pass), true
		}
	case n.Type == request.VerifyNotification && to == r.Creator:
		url, m.Private = s.Links.Guest(pass, link.VerifyTerm), true
		n.Context["verify_url"], n.Context["record"] = url, about["topic"]
	case to.Kind == notify.KindEmail && (to == r.Creator || to == r.Receiver):
		url, m.Private = s.Links.Guest(pass, link.GuestTerm), true
	case r.Receiver.Kind == notify.KindCommunity && to != r.Creator && r.Creator.Kind != notify.KindCommunity:
		url = s.Links.CommunityRequest(r.Receiver.ID, r.ID)
	}
	n.Context["request"] = withPage(about, url)
	if event, ok := n.Context["request_event"].(notify.Object); ok && url != "" {
		n.Context["request_event"] = withPage(event, url+"#"+request.Anchor(notify.Text(event, "id"), notify.Text(event, "parent_id")))
	}
	m.Notification = &n
}

func withPage(entity notify.Object, url string) notify.Object {
	links, _ := entity["links"].(notify.Object)
	entity = maps.Clone(entity)
	entity["links"] = maps.Clone(links)
	if links == nil {
		delete(entity, "links")
	}
	notify.Set(entity, "links.self_html", url)
	return entity
}
