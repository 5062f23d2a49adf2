package activity

import (
	"cmp"
	"encoding/json"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/uri"
)

const (
	streamsContext = "https://www.w3.org/ns/activitystreams"
	notifyContext  = "https://coar-notify.net"
)

// MediaType is what messages are sent as.
const MediaType = "application/ld+json"

// Party is a service or a person.
type Party struct {
	ID    string `json:"id"`
	Type  string `json:"type"`
	Name  string `json:"name,omitempty"`
	Inbox string `json:"inbox,omitempty"`
}

// Service returns an origin or a target.
func Service(id, inbox string) *Party { return &Party{ID: id, Type: "Service", Inbox: inbox} }

// Person returns an actor whom a service can write to.
func Person(address, name string) *Party {
	return &Party{ID: uri.Mailto(address), Type: "Person", Name: name}
}

// Types is written as a string when it has one item, as the standard's examples are.
type Types []string

// MarshalJSON writes a string or a list.
func (t Types) MarshalJSON() ([]byte, error) {
	if len(t) == 1 {
		return json.Marshal(t[0])
	}
	return json.Marshal([]string(t))
}

// UnmarshalJSON reads a string or a list.
func (t *Types) UnmarshalJSON(data []byte) error {
	var one string
	if json.Unmarshal(data, &one) == nil {
		*t = Types{one}
		return nil
	}
	return json.Unmarshal(data, (*[]string)(t))
}

// Node is an outgoing message of COAR Notify 1.0.1, or an object in one.
type Node struct {
	Context   []string `json:"@context,omitempty"`
	ID        string   `json:"id"`
	Type      Types    `json:"type,omitempty"`
	Actor     *Party   `json:"actor,omitempty"`
	Origin    *Party   `json:"origin,omitempty"`
	Target    *Party   `json:"target,omitempty"`
	Object    *Node    `json:"object,omitempty"`
	InReplyTo string   `json:"inReplyTo,omitempty"`
	Summary   string   `json:"summary,omitempty"`
	CiteAs    string   `json:"ietf:cite-as,omitempty"`
	Item      *Node    `json:"ietf:item,omitempty"`
	MediaType string   `json:"mediaType,omitempty"`
}

func message(origin, target *Party, object *Node, types ...string) *Node {
	return &Node{
		Context: []string{streamsContext, notifyContext}, ID: "urn:uuid:" + uuid.NewString(), Type: types,
		Origin: origin, Target: target, Object: object,
	}
}

// File is a record's content.
type File struct{ URL, MediaType string }

// NewOffer asks for a [Review] or an [Endorsement] of a record, whose ID is its landing page.
func NewOffer(origin, target *Party, wanted Kind, record Resource, content File) *Node {
	action := endorsementAction
	if wanted == Review {
		action = reviewAction
	}
	object := &Node{ID: record.ID, Type: Types{"Page", "sorg:AboutPage"}, CiteAs: cmp.Or(record.CiteAs, record.ID)}
	object.setItem(content)
	return message(origin, target, object, "Offer", action)
}

// setItem repeats the landing page if there is no file, since the standard demands an item.
func (n *Node) setItem(content File) {
	switch n.Item = (&Node{ID: content.URL, Type: Types{"Document", "sorg:MediaObject"}, MediaType: content.MediaType}); {
	case content.URL == "":
		n.Item = &Node{ID: n.ID, Type: n.Type, MediaType: "text/html"}
	case content.MediaType == "application/pdf":
		n.Item.Type = Types{"Article", "sorg:ScholarlyArticle"}
	}
}

// HideFile takes the record's file out of an Offer, or out of the Offer in a message.
func (n *Node) HideFile() {
	for ; n != nil; n = n.Object {
		if n.Item != nil {
			n.setItem(File{})
		}
	}
}

// EncodeURIs makes a URI of each address in a message, such as one with a space or an ñ.
func (n *Node) EncodeURIs() {
	if n == nil {
		return
	}
	addresses := []*string{&n.ID, &n.InReplyTo, &n.CiteAs}
	for _, party := range []*Party{n.Actor, n.Origin, n.Target} {
		if party != nil {
			addresses = append(addresses, &party.ID, &party.Inbox)
		}
	}
	for _, address := range addresses {
		*address = cmp.Or(uri.Encode(*address), *address)
	}
	n.Object.EncodeURIs()
	n.Item.EncodeURIs()
}

// NewUndo withdraws an Offer.
func NewUndo(offer Node) *Node {
	offer.Context = nil
	undo := message(offer.Origin, offer.Target, &offer, "Undo")
	undo.InReplyTo, undo.Summary = offer.ID, "The request was cancelled."
	return undo
}

// NewFlag says why the message with some id could not be processed.
func NewFlag(origin, target *Party, id, reason string) *Node {
	flag := message(origin, target, &Node{ID: id}, "Flag", "coar-notify:UnprocessableNotification")
	flag.InReplyTo, flag.Summary = id, reason
	return flag
}

// By names the actor of a message, and of the Offer in it.
func (n *Node) By(actor *Party) {
	for ; n != nil && n.Origin != nil; n = n.Object {
		n.Actor = actor
	}
}
