package main

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/google/uuid"
)

func (w *world) publish(o operation) error {
	_, err := w.promised(message{"event", o.marker()}, "", "/api/events/bundles", object{"event_type": "CREATE", "replica": "aws", "uuid": o.marker(), "version": "1"})
	return err
}

// announce sends a review in, which a subscriber hears of once it is processed.
// Now and then it first names a stranger as its actor. That refusal must not use up its id.
func (w *world) announce(o operation) error {
	const inbox = "/api/notify/inbox"
	review := object{
		"@context": []string{"https://www.w3.org/ns/activitystreams", "https://coar-notify.net"}, "id": "urn:uuid:" + uuid.NewString(),
		"type": []string{"Announce", "coar-notify:ReviewAction"}, "actor": object{"id": "https://stranger.example.org/", "type": "Service"},
		"context": object{"id": records + "r"}, "object": object{"id": service + o.marker()},
	}
	if o.number%4 == 0 {
		if _, err := w.call("", http.MethodPost, inbox, review, "Authorization", "Bearer "+w.actorToken); !refused(err) {
			return errors.Join(fmt.Errorf("the review %s of a stranger was not refused", o.marker()), err)
		}
	}
	review["actor"] = object{"id": service, "type": "Service"}
	_, err := w.promised(message{"review", o.marker()}, "", inbox, review, "Authorization", "Bearer "+w.actorToken)
	return err
}

// offer asks the review service about a new record.
func (w *world) offer(o operation) error {
	if err := w.addRecord(o.marker(), "Ice"); err != nil {
		return err
	}
	made, err := w.promised(message{"offer", o.marker()}, author, "/api/requests",
		object{"type": "endorsement-request", "receiver": object{"actor": w.actor}, "topic": object{"record": o.marker()}, "submit": true})
	if err == nil {
		w.ledger.opened(made.Text("id"), offered)
	}
	return err
}
