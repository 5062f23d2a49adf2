package main

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

type object = dockettest.JSON

// The users. The author owns every record. The community "c" has the curator, and "d" the colleague too.
const author, curator, colleague, digestReader, chatUser = "author", "curator", "colleague", "reader", "chatter"

const (
	records = "https://repository.example.org/records/"
	service = "https://reviews.example.org/"
)

func address(user string) string { return user + "@example.org" }

// operation is one thing that a client does. Numbers start at 1.
type operation struct {
	number int
	run    func(*world, operation) error
}

// marker is how a receiver knows which operation a message is about.
func (o operation) marker() string { return o.part("op") }

// part is a further marker, with a word in lower case.
func (o operation) part(word string) string { return fmt.Sprintf("chaos-%d-%s", o.number, word) }

// mix gives each kind of operation its share in a thousand. A request costs as much as some fifty events.
var mix = []struct {
	share int
	run   func(*world, operation) error
}{
	{829, (*world).publish}, {25, (*world).announce}, {5, (*world).offer},
	{35, (*world).comment}, {10, (*world).note}, {8, (*world).attach},
	{8, decide("accept")}, {4, decide("decline")}, {8, decide("accept", "decline", "cancel")}, {4, decide()},
	{5, (*world).raceClaims}, {4, (*world).askForChanges}, {4, (*world).approve}, {2, (*world).bulk},
	{25, (*world).digest}, {10, (*world).chat}, {3, (*world).reply}, {2, (*world).replyToNote}, {4, (*world).bounce},
	{4, (*world).importSheet}, {1, (*world).importRequest},
}

// drawOperations deals from shuffled decks. A run that is shorter than a deck still has each kind, if it can.
func drawOperations(random *rand.Rand, n int) (operations []operation) {
	for len(operations) < n {
		var firsts, others []operation
		for _, kind := range mix {
			firsts = append(firsts, operation{run: kind.run})
			for range kind.share - 1 {
				others = append(others, operation{run: kind.run})
			}
		}
		random.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
		deck := append(firsts, others...)
		for _, i := range random.Perm(min(len(deck), n-len(operations))) {
			operations = append(operations, operation{len(operations) + 1, deck[i].run})
		}
	}
	return operations
}

func (w *world) setUp() (err error) {
	do := func(user, method, path string, body any) (answer dockettest.Value) {
		if err == nil {
			answer, err = w.call(user, method, path, body)
		}
		return answer
	}
	var lines strings.Builder
	for _, user := range []string{author, curator, colleague, digestReader, chatUser} {
		fmt.Fprintf(&lines, `{"kind": "user", "id": %q, "email": %q}`+"\n", user, address(user))
	}
	do("", http.MethodPost, "/api/entities", lines.String()+`
		{"kind": "community", "id": "c", "metadata": {"title": "Climate"}, "members": [{"user": "curator", "role": "curator"}]}
		{"kind": "community", "id": "d", "metadata": {"title": "Deserts"}, "members": [{"user": "curator", "role": "curator"}, {"user": "colleague", "role": "curator"}]}
		{"kind": "record", "id": "r", "metadata": {"title": "Glaciers"}, "owners": ["author"], "links": {"self_html": "`+records+`r"}}`)
	url := "http://" + w.receivers.toHTTP.Addr()
	for _, typ := range []string{submission, inclusion} {
		do("", http.MethodPut, "/api/request-types/"+typ+"/hooks", object{"effect": url + "/effect"})
	}
	do("", http.MethodPut, "/v1/subscriptions?replica=aws", object{"callback_url": url + "/event"})
	do("", http.MethodPut, "/v1/subscriptions?replica=aws", object{"callback_url": url + "/review", "event_types": []string{"endorsement.created"}})
	do(digestReader, http.MethodPut, preferencesPath, object{"digest": "weekly"})
	do(chatUser, http.MethodPut, preferencesPath, object{"chat": object{"service": "slack", "url": url + "/chat"}, "types": object{"*": object{"email": false}}})
	w.actor = do("", http.MethodPost, "/api/notify/actors", object{"name": "Reviews", "actor_ids": []string{service}, "inbox_url": url + "/offer"}).Text("id")
	w.actorToken = do("", http.MethodPost, "/api/tokens", object{"name": "inbox", "scopes": []string{"notify:inbox"}, "actor": w.actor}).Text("token")
	// There are enough threads that none reaches the limit on a request's files.
	for i := 0; i <= w.operations/5000 && err == nil; i++ {
		var thread string
		thread, err = w.submit(fmt.Sprint("thread-", i), standing, object{"receiver": object{"community": "d"}})
		w.threads = append(w.threads, thread)
	}
	if err == nil && w.disk != nil {
		err = w.disk.sync()
	}
	return err
}

func (w *world) addRecord(id, title string) error {
	record := object{"metadata": object{"title": title}, "owners": []string{author}, "doi": "10.5555/" + id, "links": object{"self_html": records + id}}
	_, err := w.call("", http.MethodPut, "/api/entities/record/"+id, record)
	return err
}
