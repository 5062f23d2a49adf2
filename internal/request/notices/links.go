package notices

import (
	"maps"

	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

// linkFor returns the page of a notification's request that suits a recipient: a
// curator goes to the community's queue, and a guest needs a link that lets them
// in, which is private.
func (s Source) linkFor(n *notify.Notification, to notify.Ref) (url string, private bool) {
	about, _ := n.Context["request"].(notify.Object)
	if about["entity_kind"] != notify.KindRequest {
		return "", false
	}
	r := requestIn(n)
	pass := link.Pass{RequestID: r.ID, Address: to}
	switch {
	case to == r.Receiver && s.Requests.Types.Of(r).Invited(to):
		if !r.IsOpen() {
			return "", false
		}
		return s.Links.Invitation(pass), true
	case n.Type == request.VerifyNotification && to == r.Creator:
		return s.Links.Guest(pass, link.VerifyTerm), true
	case to.Kind == notify.KindEmail && (to == r.Creator || to == r.Receiver):
		return s.Links.Guest(pass, link.GuestTerm), true
	case r.Receiver.Kind == notify.KindCommunity && to != r.Creator && r.Creator.Kind != notify.KindCommunity:
		return s.Links.CommunityRequest(r.Receiver.ID, r.ID), false
	}
	return s.Links.Request(r.ID), false
}

// withLink returns a copy of a notification in which a URL leads to its request.
func withLink(n notify.Notification, url string, private bool) *notify.Notification {
	about, _ := n.Context["request"].(notify.Object)
	if about["entity_kind"] != notify.KindRequest {
		return &n
	}
	n.Context = maps.Clone(n.Context)
	n.Context["request"] = withPage(about, url)
	if n.Type == request.VerifyNotification && private {
		n.Context["verify_url"], n.Context["record"] = url, about["topic"]
	}
	if event, ok := n.Context["request_event"].(notify.Object); ok && url != "" {
		n.Context["request_event"] = withPage(event, url+"#"+request.Anchor(notify.Text(event, "id"), notify.Text(event, "parent_id")))
	}
	return &n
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
