package tracking_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/tracking"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type (
	filter = tracking.Filter
	world  struct{ *apptest.World }
)

var firstPage = models.Page{Number: 1, Size: 500}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// onBoth has Ada (1) own a restricted record, and Cleo (2) and Otto (3) curate a community. Sam (4) is a stranger.
func onBoth(t *testing.T, test func(t *testing.T, w world), flags ...string) {
	apptest.OnBoth(t, func(t *testing.T, w *apptest.World) {
		w.Import(
			`{"kind": "user", "id": 1, "username": "ada", "email": "Ada@example.org", "profile": {"full_name": "Ada Müller-Ørsted"}}`,
			`{"kind": "user", "id": 2, "username": "cleo", "email": "cleo@example.org", "profile": {"full_name": "Cleo O'Neill"}}`,
			`{"kind": "user", "id": 3, "username": "otto", "email": "otto@example.org", "profile": {"full_name": "Otto Müller"}}`,
			`{"kind": "user", "id": 4, "username": "sam2", "email": "sam@example.org", "profile": {"full_name": "Sam", "affiliations": "Müller Institute"}}`,
			`{"kind": "group", "id": "g", "members": [3]}`,
			`{"kind": "community", "id": "c", "members": [{"user": 2, "role": "curator"}, {"group": "g", "role": "curator"}]}`,
			`{"kind": "record", "id": "r", "metadata": {"title": "Glaciers"}, "owners": [1], "access": {"record": "restricted"}}`,
		)
		test(t, world{w})
	}, flags...)
}

func (w world) as(user string) request.Identity {
	return must(w.Requests.Identify(w.T.Context(), auth.User(user)))
}

func (w world) setAddress(user, address string) {
	body := must(w.Directory.Get(w.T.Context(), notify.User(user)))
	body["email"] = address
	must(w.Directory.Put(w.T.Context(), notify.User(user), body))
}

// share tells a user of the record, and returns the notification's id.
func (w world) share(user string) string {
	id := must(w.Notifications.Send(w.T.Context(), auth.System, notification.New{
		Type: "grant-user-access.create", Context: notify.Object{"record": "r", "receiver": user, "permission": "view"},
	}))
	w.DeliverEach()
	return id
}

// submit has Ada submit the record to the community.
func (w world) submit() string {
	r := must(w.Requests.Create(w.T.Context(), w.as("1"), request.New{
		Type: "community-submission", Receiver: notify.NewRef("community", "c"), Topic: notify.NewRef("record", "r"), Submit: true,
	}))
	w.DeliverEach()
	return r.ID
}

func (w world) search(f filter) tracking.Search {
	w.T.Helper()
	search, err := w.Tracking.Search(w.T.Context(), auth.System, f)
	require.NoError(w.T, err)
	return search
}

func (w world) find(f filter) []delivery.View {
	w.T.Helper()
	list := must(w.search(f).Deliveries(w.T.Context(), firstPage))
	require.Len(w.T, list.Rows, list.Total)
	return list.Rows
}

// lines describes each delivery that a filter finds by its recipient's id, backend, status and address.
func (w world) lines(f filter) (lines []string) {
	w.T.Helper()
	for _, d := range w.find(f) {
		lines = append(lines, strings.TrimSpace(strings.Join([]string{d.Recipient.ID, d.Backend, d.Status, d.Address}, " ")))
	}
	return lines
}

// attempt does what the workflows of unfinished deliveries would, apart from digests.
func (w world) attempt() {
	for _, id := range w.Query("SELECT DISTINCT workflow_id FROM deliveries WHERE status IN ('pending', 'retrying')") {
		switch work := models.WorkFor(id); work.Kind {
		case models.WorkDelivery:
			_, _, err := w.Sender.Attempt(w.T.Context(), work.Ref)
			require.NoError(w.T, err)
		case models.WorkEndpoint:
			for p := must(w.Sender.CheckEndpoint(w.T.Context(), work.Ref)); !p.Done && p.At.IsZero(); p = must(w.Sender.CheckEndpoint(w.T.Context(), work.Ref)) {
				if p.Status == delivery.EndpointParked {
					must(w.Sender.Probe(w.T.Context(), work.Ref))
				} else {
					must(w.Sender.Drain(w.T.Context(), work.Ref))
				}
			}
		}
	}
}
