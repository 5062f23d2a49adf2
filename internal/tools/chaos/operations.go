package main

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

type object = dockettest.JSON

const (
	author, curator = "1", "2"
	records         = "https://repository.example.org/records/"
	service         = "https://reviews.example.org/"
)

// operation is one thing that a client does. Numbers start at 1.
type operation struct {
	number int
	run    func(*world, operation) error
}

// marker is how a receiver knows which operation a message is about.
func (o operation) marker() string { return fmt.Sprintf("chaos-%d-op", o.number) }

// mix gives each kind of operation its share in a hundred.
var mix = []struct {
	share int
	run   func(*world, operation) error
}{
	{70, (*world).publish}, {12, (*world).comment}, {6, (*world).announce}, {2, (*world).offer},
	{3, decide("accept")}, {2, decide("decline")}, {3, decide("accept", "decline", "cancel")}, {2, decide()},
}

func drawOperations(random *rand.Rand, n int) (operations []operation) {
	for len(operations) < n {
		var deck []operation
		for _, kind := range mix {
			for range kind.share {
				deck = append(deck, operation{run: kind.run})
			}
		}
		for _, i := range random.Perm(len(deck)) {
			operations = append(operations, operation{len(operations) + 1, deck[i].run})
		}
	}
	return operations[:n]
}

// operate spreads operations over a time, as far as sixteen clients can.
func (w *world) operate(operations []operation, over time.Duration) error {
	errs, clients := make([]error, len(operations)), make(chan struct{}, 16)
	var running sync.WaitGroup
	began := time.Now()
	for i, o := range operations {
		time.Sleep(time.Until(began.Add(over * time.Duration(i) / time.Duration(len(operations)))))
		clients <- struct{}{}
		running.Go(func() {
			errs[i] = o.run(w, o)
			<-clients
		})
	}
	running.Wait()
	return cmp.Or(errs...)
}

// errRefused is a 4xx: Docket has promised nothing.
var errRefused = errors.New("refused")

// call tries the APIs in turn under one Idempotency-Key, as a careful host does, until one decides.
func (w *world) call(user, method, path string, body any) (dockettest.Value, error) {
	key := uuid.New()
	for try, deadline := int(key[0]), time.Now().Add(2*time.Minute); ; try++ {
		client := dockettest.NewClient(w.APIs[try%2].URL(), dockettest.AdminToken).With("X-Docket-User", user).With("Idempotency-Key", key.String())
		if path == "/api/notify/inbox" {
			client = client.With("Authorization", "Bearer "+w.actorToken)
		}
		response, err := client.Do(method, path, body)
		switch {
		case err == nil && response.Status/100 == 2:
			return response.Value(), nil
		case err == nil && response.Status/100 == 4:
			return dockettest.Value{}, fmt.Errorf("%s %s was %w: %s", method, path, errRefused, response.Body)
		case time.Now().After(deadline):
			return dockettest.Value{}, errors.Join(fmt.Errorf("%s %s keeps failing: %s", method, path, response.Body), err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

func submission(record string) object {
	return object{"type": "community-submission", "receiver": object{"community": "c"}, "topic": object{"record": record}, "submit": true}
}

func (w *world) setUp() (err error) {
	do := func(user, method, path string, body any) (answer dockettest.Value) {
		if err == nil {
			answer, err = w.call(user, method, path, body)
		}
		return answer
	}
	url := w.receivers.http.URL
	do("", http.MethodPost, "/api/entities", `{"kind": "user", "id": 1, "email": "author@example.org"}
		{"kind": "user", "id": 2, "email": "curator@example.org"}
		{"kind": "community", "id": "c", "metadata": {"title": "Climate"}, "members": [{"user": 2, "role": "curator"}]}
		{"kind": "record", "id": "r", "metadata": {"title": "Glaciers"}, "owners": [1], "links": {"self_html": "`+records+`r"}}`)
	do("", http.MethodPut, "/api/request-types/community-submission/hooks", object{"effect": url + "/effect"})
	do("", http.MethodPut, "/v1/subscriptions?replica=aws", object{"callback_url": url + "/event"})
	do("", http.MethodPut, "/v1/subscriptions?replica=aws", object{"callback_url": url + "/review", "event_types": []string{"endorsement.created"}})
	w.actor = do("", http.MethodPost, "/api/notify/actors", object{"name": "Reviews", "actor_ids": []string{service}, "inbox_url": url + "/inbox"}).Text("id")
	w.actorToken = do("", http.MethodPost, "/api/tokens", object{"name": "inbox", "scopes": []string{"notify:inbox"}, "actor": w.actor}).Text("token")
	w.thread = do(author, http.MethodPost, "/api/requests", submission("r")).Text("id")
	w.ledger.opened(w.thread, standing)
	return err
}

// promised makes a call, and notes what must arrive once it is answered with a 2xx.
func (w *world) promised(m message, user, path string, body object) (dockettest.Value, error) {
	answer, err := w.call(user, http.MethodPost, path, body)
	if err == nil {
		w.ledger.promise(m)
	}
	return answer, err
}

func (w *world) publish(o operation) error {
	_, err := w.promised(message{"event", o.marker()}, "", "/api/events/bundles", object{"event_type": "CREATE", "replica": "aws", "uuid": o.marker(), "version": "1"})
	return err
}

func (w *world) comment(o operation) error {
	_, err := w.promised(mail("curator", "comment-request-event.create", o.marker()), author, "/api/requests/"+w.thread+"/comments", object{"payload": object{"content": o.marker()}})
	return err
}

// announce sends a review in, which a subscriber hears of once it is processed.
func (w *world) announce(o operation) error {
	_, err := w.promised(message{"review", o.marker()}, "", "/api/notify/inbox", object{
		"@context": []string{"https://www.w3.org/ns/activitystreams", "https://coar-notify.net"}, "id": "urn:uuid:" + uuid.NewString(),
		"type": []string{"Announce", "coar-notify:ReviewAction"}, "actor": object{"id": service, "type": "Service"},
		"context": object{"id": records + "r"}, "object": object{"id": service + o.marker()},
	})
	return err
}

// addRecord gives an operation a record of its own, whose id is its marker.
func (w *world) addRecord(o operation) error {
	record := object{"metadata": object{"title": "Ice"}, "owners": []string{author}, "doi": "10.5555/" + o.marker(), "links": object{"self_html": records + o.marker()}}
	_, err := w.call("", http.MethodPut, "/api/entities/record/"+o.marker(), record)
	return err
}

// offer asks the review service about a new record.
func (w *world) offer(o operation) error {
	if err := w.addRecord(o); err != nil {
		return err
	}
	made, err := w.promised(message{"inbox", o.marker()}, author, "/api/requests",
		object{"type": "endorsement-request", "receiver": object{"actor": w.actor}, "topic": object{"record": o.marker()}, "submit": true})
	if err == nil {
		w.ledger.opened(made.Text("id"), offered)
	}
	return err
}

// decide submits a request, and takes some actions on it at once. Without any, it is left to expire.
func decide(actions ...string) func(*world, operation) error {
	return func(w *world, o operation) error {
		if err := w.addRecord(o); err != nil {
			return err
		}
		body, fate := submission(o.marker()), decided
		if len(actions) == 0 {
			body["expires_at"], fate = time.Now().Add(8*time.Second).Format(time.RFC3339), overdue
		}
		made, err := w.call(author, http.MethodPost, "/api/requests", body)
		if errors.Is(err, errRefused) && fate == overdue {
			return nil // an outage outlasted its date
		} else if err != nil {
			return err
		}
		id := made.Text("id")
		w.ledger.opened(id, fate)
		w.ledger.promise(mail("curator", "community-submission.submit", id))
		errs := make([]error, len(actions))
		var racing sync.WaitGroup
		for i, action := range actions {
			racing.Go(func() { errs[i] = w.act(id, action) })
		}
		racing.Wait()
		return errors.Join(errs...)
	}
}

func (w *world) act(id, action string) error {
	user := curator
	if action == "cancel" {
		user = author
	}
	_, err := w.call(user, http.MethodPost, "/api/requests/"+id+"/actions/"+action, nil)
	if errors.Is(err, errRefused) {
		return nil // another action won, or this one did and its answer was lost
	} else if err == nil {
		w.ledger.acted(id, action)
	}
	return err
}
