package coar_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/models"
)

type answer struct {
	status int
	body   string
}

// asking is a request to a service on loopback, whose inbox gives some answers in turn.
type asking struct {
	*world
	actor   coar.ActorView
	request string
	mutex   sync.Mutex
	offers  []string
}

// askAt makes the first attempt too. The status 0 drops the connection.
func (w *world) askAt(record string, answers ...answer) *asking {
	a := &asking{world: w}
	inbox := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		a.mutex.Lock()
		defer a.mutex.Unlock()
		next := answers[min(len(a.offers), len(answers)-1)]
		if a.offers = append(a.offers, string(must(io.ReadAll(r.Body)))); next.status == 0 {
			panic(http.ErrAbortHandler)
		}
		out.WriteHeader(next.status)
		fmt.Fprint(out, next.body)
	}))
	w.t.Cleanup(inbox.Close)
	a.actor = must(w.COAR.CreateActor(w.t.Context(), coar.NewActor{Name: "S", ActorIDs: []string{"https://s.example.org/señor"}, InboxURL: inbox.URL, InboxToken: new("s3cret")}))
	a.request = must(w.tryAsking(a.actor, record, "")).ID
	apptest.Deliver(w.t, w.App, a.notifications("coar.offer")[0].ID)
	return a
}

func (a *asking) sent() []string {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	return a.offers
}

func (a *asking) notifications(typ string) []models.Notification {
	return must(a.Store.FindNotifications(a.t.Context(), models.NotificationQuery{Type: typ, RequestID: a.request}, models.Page{Number: 1, Size: 9})).Rows
}

func (a *asking) delivery() models.Delivery {
	return must(a.Store.FindDeliveries(a.t.Context(), models.DeliveryQuery{RequestID: a.request, Backend: coar.Backend}, models.Page{Number: 1, Size: 1})).Rows[0]
}

func (a *asking) again() {
	require.NoError(a.t, a.Sender.Retry(a.t.Context(), a.delivery().ID, false))
	_, _, err := a.Sender.Attempt(a.t.Context(), a.delivery().ID)
	require.NoError(a.t, err)
}

// outcome is the delivery's status, the request's, and what the owners were told.
func (a *asking) outcome() string {
	outcome := a.delivery().Status + " " + a.status(a.request)
	for _, n := range a.notifications("endorsement-update") {
		told := must(input.Object(must(a.Store.Notification(a.t.Context(), n.ID)).Context))
		outcome += fmt.Sprint(" ", told["kind"], ": ", told["summary"])
	}
	return outcome
}

func TestARefusedOfferClosesItsRequestAndSaysWhy(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		for _, status := range []int{401, 403, 408, 429, 500, 503} {
			assert.Equal(t, "retrying submitted", w.askAt("v1", answer{status: status}).outcome(), status)
		}
		const closed = "failed declined flag: The service's inbox answered "
		for _, status := range []int{301, 307, 400, 404, 405, 409, 410, 413, 415, 422} {
			a := w.askAt("v1", answer{status: status})
			assert.Contains(t, a.outcome(), fmt.Sprint(closed, status))
			must(w.tryAsking(a.actor, "v1", ""))
		}
		for body, want := range map[string]string{
			`{"message": "No <b>PDF</b>."}`: "No <b>PDF</b>.", "<html><body><h1>Not</h1><p>a preprint</p></body></html>": "Not a preprint",
			"Bearer s3cret is odd": "Bearer [token] is odd", "Manuscript already exists": "Manuscript already exists",
		} {
			assert.Equal(t, closed+"400 Bad Request: "+want, w.askAt("v1", answer{400, body}).outcome())
		}
	})
}

func TestTheRefusalOfARepeatDoesNotCloseARequest(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		const doubted, closed = "failed submitted undelivered: The service's inbox answered ", "failed declined flag: The service's inbox answered 400 Bad Request"
		for _, c := range []struct {
			first, second answer
			want          string
		}{
			{answer{}, answer{400, "already exists"}, "sent submitted"},
			{answer{status: 504}, answer{status: 409}, "sent submitted"},
			{answer{status: 502}, answer{400, "Notification already exists"}, "sent submitted"},
			{answer{status: 500}, answer{status: 409}, "sent submitted"},
			{answer{status: 524}, answer{status: 409}, "sent submitted"},
			{answer{}, answer{422, "id has been taken"}, "sent submitted"},
			{answer{status: 503}, answer{400, "Notification already exists"}, "sent submitted"},
			{answer{}, answer{status: 400}, doubted + "400 Bad Request."},
			{answer{status: 502}, answer{status: 422}, doubted + "422 Unprocessable Entity."},
			{answer{status: 500}, answer{status: 404}, doubted + "404 Not Found."},
			{answer{status: 503}, answer{400, "Manuscript already exists"}, closed + ": Manuscript already exists"},
			{answer{status: 503}, answer{status: 400}, closed + "."},
			{answer{status: 429}, answer{status: 400}, closed + "."},
			{answer{status: 401}, answer{status: 400}, closed + "."},
			{answer{status: 403}, answer{status: 400}, closed + "."},
		} {
			a := w.askAt("v1", c.first, c.second)
			a.again()
			assert.Equal(t, c.want, a.outcome(), "%+v", c)
		}
	})
}

func (a *asking) inReplyTo() string {
	return `"inReplyTo": ` + input.Encode(must(a.Store.Offer(a.t.Context(), a.request)).ActivityID)
}

func TestARequestInDoubtCanGoOnOrBeAskedAgain(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		answered := w.askAt("v1", answer{status: 502}, answer{status: 422})
		answered.again()
		w.process(w.receive(answered.actor, "1", `"type": "Accept", `+answered.inReplyTo()))
		assert.Contains(t, answered.outcome(), "sent under_review")
		_, err := w.tryAsking(answered.actor, "v1", "")
		require.ErrorContains(t, err, "duplicate")

		silent := w.askAt("v1", answer{status: 502}, answer{status: 422})
		_, err = w.tryAsking(silent.actor, "v1", "")
		require.ErrorContains(t, err, "duplicate", "its Offer is still being tried")
		silent.again()
		next := must(w.tryAsking(silent.actor, "v1", ""))
		assert.Equal(t, []string{models.StatusCancelled, models.StatusSubmitted}, []string{w.status(silent.request), w.status(next.ID)})
		assert.Len(t, silent.notifications("coar.undo"), 1)
	})
}

func TestAnAnswerProvesDelivery(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		for _, c := range []struct{ fields, status string }{
			{`"type": "Accept", REPLY`, models.MessageProcessed},
			{review("doi:10.5555/p", "1"), models.MessageProcessed},
			{review("doi:10.5555/none", "1") + ", REPLY", models.MessageFailed},
			{review("doi:10.5555/other", "1") + ", REPLY", models.MessageProcessed},
			{`"type": ["Accept", "Reject"], REPLY`, models.MessageRefused},
			{`"type": "Like", "object": "urn:x:1", REPLY`, models.MessageRefused},
		} {
			a := w.askAt("v1", answer{status: 503})
			say := func(from coar.Sender, as coar.ActorView) {
				if id, err := w.COAR.Receive(t.Context(), from, message(as, a.request, strings.ReplaceAll(c.fields, "REPLY", a.inReplyTo()))); err == nil {
					w.process(id)
				}
			}
			shared := append(w.sender(w.b), w.sender(a.actor)...)
			say(w.sender(w.a), w.a)
			say(shared, w.b)
			say(shared, coar.ActorView{ActorIDs: []string{"https://nobody.example.org"}})
			a.again()
			require.Equal(t, "retrying submitted", a.outcome(), "only the service that was asked proves it: %s", c.fields)
			say(w.sender(a.actor), a.actor)
			assert.Equal(t, c.status, w.messages(models.MessageQuery{ActorID: a.actor.ID}).Rows[0].Status, c.fields)
			offers := must(w.Store.FindDeliveries(t.Context(), models.DeliveryQuery{NotificationID: a.notifications("coar.offer")[0].ID}, models.Page{Number: 1, Size: 1}))
			assert.Equal(t, models.DeliverySent, offers.Rows[0].Status, c.fields)
		}

		unprocessed := w.askAt("v1", answer{})
		w.receive(unprocessed.actor, "1", `"type": "Accept", `+unprocessed.inReplyTo())
		unprocessed.again()
		assert.Equal(t, "sent submitted", unprocessed.outcome())
		assert.Len(t, unprocessed.sent(), 1)
	})
}

func TestAnOfferHoldsURIsAndStopsNamingAFileThatWasRestricted(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		const record = `{"kind": "record", "id": "año", "owners": ["ada"], "links": {"self_html": "https://r.example.org/año"}, ` +
			`"files": {"entries": {"a ñ.pdf": {"mimetype": "application/pdf", "links": {"content": "https://r.example.org/a ñ.pdf"}}}}`
		w.put(record + "}")
		a := w.askAt("año", answer{status: 503})
		assert.Contains(t, a.sent()[0], `"ietf:item":{"id":"https://r.example.org/a%20%C3%B1.pdf","type":["Article","sorg:ScholarlyArticle"],"mediaType":"application/pdf"}`)
		assert.NotContains(t, a.sent()[0], "ñ")
		w.put(record + `, "access": {"files": "restricted"}}`)
		a.again()
		assert.NotContains(t, a.sent()[1], "pdf")

		echo := coar.ActorView{ID: a.actor.ID, ActorIDs: []string{"https://s.example.org/se%C3%B1or"}}
		assert.Equal(t, a.request, w.process(w.receive(echo, "1", review("https://r.example.org/a%C3%B1o", "1"))).Request, "the service may repeat them as they were sent")
	})
}
