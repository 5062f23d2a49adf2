package coar_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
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
		for _, c := range []struct {
			first, second answer
			want          string
		}{
			{answer{}, answer{400, "already exists"}, "sent submitted"},
			{answer{status: 504}, answer{status: 409}, "sent submitted"},
			{answer{}, answer{status: 400}, "failed submitted undelivered: The service's inbox answered 400 Bad Request."},
			{answer{status: 503}, answer{status: 400}, "failed declined flag: The service's inbox answered 400 Bad Request."},
		} {
			a := w.askAt("v1", c.first, c.second)
			a.again()
			assert.Equal(t, c.want, a.outcome(), "%+v", c)
		}
	})
}

func TestAnAnswerProvesDelivery(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		accept := func(a *asking, from coar.ActorView) string {
			return w.receive(from, a.request, `"type": "Accept", "object": `+input.Encode(must(w.Store.Offer(t.Context(), a.request)).ActivityID))
		}
		a := w.askAt("v1", answer{})
		w.process(accept(a, w.b))
		w.process(w.receive(a.actor, "1", review("doi:10.5555/p", "1")))
		assert.Equal(t, models.DeliveryRetrying, a.delivery().Status, "another service proves nothing, nor does a review that names no Offer")
		w.process(accept(a, a.actor))
		assert.Equal(t, models.DeliverySent, a.delivery().Status)

		unprocessed := w.askAt("v1", answer{})
		accept(unprocessed, unprocessed.actor)
		unprocessed.again()
		assert.Equal(t, "sent submitted", unprocessed.outcome())
		assert.Len(t, unprocessed.sent(), 1)

		givenUp := w.askAt("v1", answer{}, answer{status: 400})
		givenUp.again()
		w.process(accept(givenUp, givenUp.actor))
		assert.Contains(t, givenUp.outcome(), "sent under_review")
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
