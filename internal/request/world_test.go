package request_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/link"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

const day = 24 * time.Hour

// Each user is named for what they are to a submission by "creator" of the
// record "paper" to the community "physics".
var users = strings.Fields("creator owner manager curator grouped reader coauthor reviewer stranger admin clerk")

const entities = `
{"kind":"group","id":"editors","name":"Editors","members":["grouped"]}
{"kind":"group","id":"staff","name":"Staff","members":["clerk"]}
{"kind":"community","id":"physics","slug":"phys","metadata":{"title":"Physics"},"members":[{"user":"owner","role":"owner"},{"user":"manager","role":"manager"},{"user":"curator","role":"curator"},{"group":"editors","role":"curator"},{"user":"reader","role":"reader"}]}
{"kind":"community","id":"biology","metadata":{"title":"Biology"},"members":[{"user":"creator","role":"owner"}]}
{"kind":"record","id":"paper","metadata":{"title":"Dark matter"},"owners":["creator","coauthor"]}
{"kind":"submission","id":"manuscript","metadata":{"title":"Manuscript"},"preparers":["creator","coauthor"]}
`

// host is the other side of the hooks.
type host struct {
	answer error
	effect bool
	asked  []notify.Ref
}

func (h *host) Check(_ context.Context, _ request.View, actor notify.Ref) error {
	if h.answer != nil {
		h.asked = append(h.asked, actor)
	}
	return h.answer
}

func (h *host) HasCheck(context.Context, string) (bool, error) { return h.answer != nil, nil }

func (h *host) HasEffect(context.Context, string) (bool, error) { return h.effect, nil }

// world is a service with a small directory, and a clock that tests move.
type world struct {
	*request.Service
	t    *testing.T
	ctx  context.Context
	now  time.Time
	host *host
}

// each runs a scenario on both databases, with an operator's types.
func each(t *testing.T, declared string, scenario func(t *testing.T, w *world)) {
	t.Helper()
	t.Parallel()
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		w := &world{t: t, ctx: t.Context(), now: time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC), host: &host{}}
		store.Clock = func() time.Time { return w.now }
		keys, err := secret.NewKeys(secret.Random())
		require.NoError(t, err)
		w.Service = &request.Service{
			Store: store, Directory: &directory.Service{Store: store}, Hooks: w.host, Staff: ref("group:staff"),
			Links: &link.Maker{Public: "https://docket.example", Keys: keys, Now: store.Now},
		}
		w.Directory.BeforeDelete = append(w.Directory.BeforeDelete, w.KeepTitleOf)
		w.Directory.OnDelete, w.Directory.OnRename = append(w.Directory.OnDelete, w.CloseRequestsOf, w.IndexDeleted), w.IndexRenamed
		w.Directory.OnDelete, w.Directory.OnLoss = append(w.Directory.OnDelete, w.LeaveDesks), w.DismissAfter
		w.declare(declared)
		w.Types["community-submission"].OneOpen = false // most scenarios submit one record many times
		lines := entities
		for _, id := range users {
			lines += input.Encode(notify.Object{"kind": "user", "id": id, "username": id, "email": id + "@example.org"}) + "\n"
		}
		w.put(lines)
		scenario(t, w)
	})
}

func loadTypes(declared string) (request.Types, error) {
	node, err := input.YAML("docket.yaml", []byte(declared))
	if err != nil {
		return nil, err
	}
	return request.LoadTypes(node)
}

func (w *world) declare(declared string) {
	w.t.Helper()
	var err error
	w.Types, err = loadTypes(declared)
	require.NoError(w.t, err)
}

func (w *world) put(lines string) {
	w.t.Helper()
	report, err := w.Directory.Import(w.ctx, lines, nil)
	require.NoError(w.t, err)
	require.Empty(w.t, report.Errors)
}

func (w *world) as(name string) request.Identity {
	w.t.Helper()
	caller := auth.User(name)
	switch name {
	case "system":
		caller = auth.System
	case "admin":
		caller.Scopes = []string{auth.ScopeAdmin}
	}
	who, err := w.Identify(w.ctx, caller)
	require.NoError(w.t, err)
	return who
}

func ref(text string) notify.Ref {
	kind, id, _ := strings.Cut(text, ":")
	return notify.NewRef(kind, id)
}

func ask(typ, receiver, topic string) request.New {
	return request.New{Type: typ, Receiver: ref(receiver), Topic: ref(topic), Submit: true}
}

func submission() request.New {
	return ask("community-submission", "community:physics", "record:paper")
}

func draft(in request.New) request.New {
	in.Submit = false
	return in
}

func with(in request.New, payload notify.Object) request.New {
	in.Payload = payload
	return in
}

func (w *world) create(name string, in request.New) string {
	w.t.Helper()
	r, err := w.Create(w.ctx, w.as(name), in)
	require.NoError(w.t, err)
	return r.ID
}

func (w *world) tryCreate(name string, in request.New) error {
	_, err := w.Create(w.ctx, w.as(name), in)
	return err
}

func (w *world) try(name, action, id string) error {
	_, err := w.Act(w.ctx, w.as(name), request.Target{ID: id}, action, nil)
	return err
}

func (w *world) act(name, action, id string) {
	w.t.Helper()
	require.NoError(w.t, w.try(name, action, id))
}

func (w *world) patch(name, id, body string) error {
	w.t.Helper()
	var patch request.Patch
	require.NoError(w.t, input.JSON([]byte(body), &patch))
	_, err := w.Update(w.ctx, w.as(name), request.Target{ID: id}, patch)
	return err
}

func (w *world) mayRead(name, id string) bool {
	w.t.Helper()
	_, err := w.Get(w.ctx, w.as(name), id)
	require.Contains(w.t, []int{200, 403}, statusOf(err))
	return err == nil
}

func (w *world) stored(id string) *models.Request {
	w.t.Helper()
	r, err := w.Store.Request(w.ctx, id)
	require.NoError(w.t, err)
	return r
}

func (w *world) state(id string) request.State {
	w.t.Helper()
	state, err := w.State(w.ctx, id)
	require.NoError(w.t, err)
	return state
}

func (w *world) show(name, id string) request.View {
	w.t.Helper()
	view, err := w.Show(w.ctx, w.as(name), w.stored(id), true)
	require.NoError(w.t, err)
	return view
}

var everything = models.Page{Number: 1, Size: 500}

func (w *world) find(name string, search request.Search) (found request.Found, ids []string) {
	w.t.Helper()
	if search.Page.Size == 0 {
		search.Page = everything
	}
	found, err := w.Find(w.ctx, w.as(name), search)
	require.NoError(w.t, err)
	for _, hit := range found.Rows {
		ids = append(ids, hit.ID)
	}
	return found, ids
}

func (w *world) timeline(id string) []request.TimelineHit {
	w.t.Helper()
	hits, _, err := w.Timeline(w.ctx, w.as("system"), request.TimelineQuery{Thread: models.Thread{RequestID: id}, Page: everything, Expand: true})
	require.NoError(w.t, err)
	return hits.Rows
}

// notified returns the types of a request's notifications, oldest first.
func (w *world) notified(id, status string) (types []string) {
	w.t.Helper()
	list, err := w.Store.FindNotifications(w.ctx, models.NotificationQuery{RequestID: id, Status: status}, everything)
	require.NoError(w.t, err)
	for _, n := range list.Rows {
		types = append([]string{n.Type}, types...)
	}
	return types
}

func statusOf(err error) int {
	switch {
	case err == nil:
		return 200
	case fault.Status(err) == 0:
		return 500
	}
	return fault.Status(err)
}

func refused(t *testing.T, err error, status int, saying string) {
	t.Helper()
	require.ErrorContains(t, err, saying)
	assert.Equal(t, status, statusOf(err))
}
