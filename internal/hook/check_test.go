package hook_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/hook"
	"github.com/docket-project/docket/internal/idempotency"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// check is a call to the hook, which hangs until it is given a status.
type check struct {
	Request request.View
	answer  chan int
}

// host is a Docket whose rule accepts small quotas, and the check hook that it calls.
type host struct {
	*app.App
	t      *testing.T
	checks chan check
}

func withHost(t *testing.T, scenario func(*testing.T, *host)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, store *models.Store) {
		config := filepath.Join(t.TempDir(), "docket.yaml")
		require.NoError(t, os.WriteFile(config, []byte(`request_types: {quota-increase: {auto_accept: "payload.quota_size == '5'"}}`), 0o600))
		h := &host{App: apptest.New(t, store, "", "--config", config), t: t, checks: make(chan check, 100)}
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			c := check{answer: make(chan int, 1)}
			assert.NoError(t, json.NewDecoder(r.Body).Decode(&c))
			h.checks <- c
			select {
			case status := <-c.answer:
				w.WriteHeader(status)
			case <-t.Context().Done():
			}
		}))
		t.Cleanup(server.Close)
		_, err := h.Hooks.Put(t.Context(), "quota-increase", hook.Hooks{Check: server.URL})
		require.NoError(t, err)
		_, err = h.Directory.Put(t.Context(), notify.User("ada"), notify.Object{"username": "ada"})
		require.NoError(t, err)
		scenario(t, h)
	})
}

func (h *host) as(caller auth.Caller) request.Identity {
	who, err := h.Requests.Identify(h.t.Context(), caller)
	assert.NoError(h.t, err)
	return who
}

// next waits for a call to the hook.
func (h *host) next() (c check) {
	select {
	case c = <-h.checks:
	case <-time.After(time.Minute):
		h.t.Fatal("the hook was not called")
	}
	return c
}

// quota stores a record of Ada's, and asks for room for it.
func (h *host) quota(record, size string) request.New {
	topic := notify.NewRef(notify.KindRecord, record)
	_, err := h.Directory.Put(h.t.Context(), topic, notify.Object{"owners": []any{"ada"}})
	require.NoError(h.t, err)
	return request.New{Type: "quota-increase", Topic: topic, Payload: notify.Object{"quota_size": size}, Submit: true}
}

func (h *host) create(in request.New) *models.Request {
	r, err := h.Requests.Create(h.t.Context(), h.as(auth.User("ada")), in)
	assert.NoError(h.t, err)
	return r
}

// start runs a call that will wait for the hook.
func start[T any](call func() T) <-chan T {
	done := make(chan T, 1)
	go func() { done <- call() }()
	return done
}

func TestAHangingCheckDelaysOnlyItsOwnSubmit(t *testing.T) {
	withHost(t, func(t *testing.T, h *host) {
		var hanging []check
		var submits []<-chan *models.Request
		for i := range 12 { // more than there are connections to Postgres
			in := h.quota(strconv.Itoa(i), "5")
			submits = append(submits, start(func() *models.Request { return h.create(in) }))
			hanging = append(hanging, h.next())
		}
		other := h.create(h.quota("other", "50"))
		for i, c := range hanging {
			status, want := http.StatusOK, models.StatusAccepted
			if i%3 > 0 {
				status, want = []int{http.StatusConflict, http.StatusBadGateway}[i%3-1], models.StatusSubmitted
			}
			c.answer <- status
			stored, err := h.Store.Request(t.Context(), (<-submits[i]).ID)
			require.NoError(t, err)
			view := h.Requests.PlainView(stored)
			assert.Equal(t, want, view.Status)
			assert.Equal(t, []any{c.Request.ID, c.Request.Number, c.Request.Created}, []any{view.ID, view.Number, view.Created})
		}
		_, err := h.Store.Request(t.Context(), other.ID)
		assert.NoError(t, err, "a request that was made meanwhile keeps its number")
		assert.Empty(t, h.checks, "each submit asks once")
	})
}

func TestRacingCallsWithOneKeyMakeOneCheckedRequest(t *testing.T) {
	withHost(t, func(t *testing.T, h *host) {
		in := h.quota("paper", "5")
		ada := h.as(auth.User("ada"))
		call := func() *idempotency.Reply {
			reply, err := h.Idempotency().Once(t.Context(), idempotency.Call{Caller: auth.User("ada"), Key: "k"}, func(ctx context.Context) (*idempotency.Reply, error) {
				r, err := h.Requests.Create(ctx, ada, in)
				if err != nil {
					return nil, err
				}
				return &idempotency.Reply{Body: r.ID + " " + r.Status}, nil
			})
			assert.NoError(t, err)
			return reply
		}
		slow, slowCheck := start(call), h.next()
		fast, fastCheck := start(call), h.next()
		fastCheck.answer <- http.StatusOK
		assert.Equal(t, fastCheck.Request.ID+" accepted", (<-fast).Body)
		slowCheck.answer <- http.StatusOK
		assert.Equal(t, fastCheck.Request.ID+" accepted", (<-slow).Body)
		_, err := h.Store.Request(t.Context(), slowCheck.Request.ID)
		assert.ErrorContains(t, err, "There is no request")
	})
}

func TestWhatChangesDuringACheckIsCheckedAgain(t *testing.T) {
	withHost(t, func(t *testing.T, h *host) {
		target := request.Target{ID: h.create(h.quota("paper", "50")).ID}
		// Advance is how a COAR Notify message accepts, inside the message's transaction.
		accept := start(func() error {
			return h.Store.Tx(t.Context(), func(ctx context.Context) error {
				_, err := h.Requests.Advance(ctx, target.ID, request.Accept, "")
				return err
			})
		})
		first := h.next()
		_, err := h.Requests.Update(t.Context(), h.as(auth.System), target, request.Patch{Title: input.Given("Much more")})
		require.NoError(t, err)
		first.answer <- http.StatusOK

		second := h.next()
		assert.Equal(t, "Much more", second.Request.Title)
		_, err = h.Requests.AddComment(t.Context(), h.as(auth.User("ada")), target.ID, "", request.TextComment("A comment is no change."))
		require.NoError(t, err)
		second.answer <- http.StatusForbidden
		assert.ErrorContains(t, <-accept, "does not allow")
		assert.Empty(t, h.checks)
	})
}
