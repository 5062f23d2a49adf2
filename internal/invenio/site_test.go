package invenio_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/invenio"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/testkit/inveniotest"
	"github.com/docket-project/docket/notify"
)

type object = inveniotest.Object

var start = time.Date(2024, 3, 1, 9, 0, 0, 0, time.UTC)

// world is a stand-in and its reader, on a clock that only their pauses move.
type world struct {
	*inveniotest.Site
	reader *invenio.Site
	paused atomic.Int64
	random *rand.ChaCha8
}

func newWorld(t *testing.T, allow ...netip.Prefix) *world {
	t.Parallel()
	w := &world{Site: inveniotest.New(), random: rand.NewChaCha8([32]byte{1})}
	t.Cleanup(w.Close)
	var err error
	w.reader, err = invenio.New(w.URL, inveniotest.Token, outbound.New(allow))
	require.NoError(t, err)
	w.Now = func() time.Time { return start.Add(time.Duration(w.paused.Load())) }
	w.reader.Pause = func(_ context.Context, d time.Duration) error {
		w.paused.Add(int64(d))
		return nil
	}
	return w
}

func (w *world) id() string { return uuid.Must(uuid.NewRandomFromReader(w.random)).String() }

func (w *world) add(n int, from time.Time, apart time.Duration) (ids []string) {
	for i := range n {
		r := &inveniotest.Request{ID: w.id(), Created: from.Add(time.Duration(i) * apart), Fields: object{"status": "submitted"}}
		w.Requests, ids = append(w.Requests, r), append(ids, r.ID)
	}
	return ids
}

func (w *world) read(ctx context.Context) (ids []string, err error) {
	err = w.reader.Requests(ctx, func(hits []invenio.Hit) error {
		for _, hit := range hits {
			ids = append(ids, hit.ID)
		}
		return nil
	})
	return ids, err
}

func sorted(ids []string) []string { return slices.Sorted(slices.Values(ids)) }

func TestEveryRequestIsReadOncePastTheWindow(t *testing.T) {
	w := newWorld(t)
	want := slices.Concat(w.add(450, start, 300*time.Microsecond), w.add(10_050, start.Add(time.Hour), 0), w.add(130, start.Add(2*time.Hour), time.Minute))
	got, err := w.read(t.Context())
	require.NoError(t, err)
	assert.True(t, slices.Equal(sorted(want), sorted(got)), "read %d of %d", len(got), len(want))
	assert.Less(t, w.Calls("/requests"), 200)
}

func TestASiteThatChangesWhileItIsReadLosesNoRequest(t *testing.T) {
	w := newWorld(t)
	w.MaxSize = 25
	want := w.add(300, start, time.Second)
	w.Before = func(http.ResponseWriter, *http.Request) bool {
		if len(want) < 310 {
			want = append(want, w.add(1, start.Add(time.Duration(len(want))*time.Hour), 0)...)
		}
		if len(want) > 305 { // these have been read, and every later offset moves
			w.Requests = w.Requests[3:]
		}
		return false
	}
	got, err := w.read(t.Context())
	require.NoError(t, err)
	assert.Equal(t, want, got)
}

// withoutSearch has the site refuse q, or read it as another.
func (w *world) withoutSearch(q string) {
	w.SteadyTies = true
	w.Before = func(out http.ResponseWriter, r *http.Request) bool {
		if query := r.URL.Query(); query.Has("q") && q == "refused" {
			out.WriteHeader(http.StatusBadRequest)
			return true
		} else if query.Has("q") {
			query.Set("q", q)
			r.URL.RawQuery = query.Encode()
		}
		return false
	}
}

func TestASiteWhoseSearchDoesNotNarrowIsReadByPages(t *testing.T) {
	for _, apart := range []time.Duration{0, time.Second} {
		for _, q := range []string{"", "words", "refused"} {
			t.Run(fmt.Sprint(apart, q), func(t *testing.T) {
				w := newWorld(t)
				want := w.add(250, start, apart)
				r := w.Requests[0]
				for i := range 130 {
					r.Events = append(r.Events, &inveniotest.Event{ID: w.id(), Type: "C", Created: start.Add(time.Duration(i) * apart), Payload: object{}})
				}
				w.withoutSearch(q)
				got, err := w.read(t.Context())
				require.NoError(t, err)
				assert.Equal(t, want, got)
				events, _, err := w.reader.Timeline(t.Context(), r.ID)
				require.NoError(t, err)
				assert.Len(t, events, 130)
			})
		}
	}
}

func TestPagesLoseNoRequestWhenOneThatWasReadIsDeleted(t *testing.T) {
	w := newWorld(t)
	want := w.add(250, start, time.Second)
	w.withoutSearch("")
	ignore := w.Before
	w.Before = func(out http.ResponseWriter, r *http.Request) bool {
		if r.URL.Query().Get("page") == "2" && len(w.Requests) == 250 {
			w.Requests = w.Requests[1:]
		}
		return ignore(out, r)
	}
	got, err := w.read(t.Context())
	require.NoError(t, err)
	assert.Equal(t, sorted(want), sorted(got))
}

func TestWhatPagesCannotReachIsAFailure(t *testing.T) {
	w := newWorld(t)
	w.add(20_001, start, time.Second)
	w.withoutSearch("")
	_, err := w.read(t.Context())
	require.ErrorContains(t, err, "gives only 20000 of its 20001")
}

func TestTheRateLimitIsKept(t *testing.T) {
	w := newWorld(t)
	w.PerMinute = 5
	want := w.add(1200, start, time.Second)
	got, err := w.read(t.Context())
	require.NoError(t, err)
	assert.Equal(t, want, got)
	assert.Zero(t, w.Throttled(), "the last call of a window says so")
	assert.InDelta(t, 2, time.Duration(w.paused.Load()).Minutes(), 0.2, "13 calls wait twice, not after each")

	// Another reader from the same address has used up the window.
	for range 5 {
		_, err := outbound.Trusted().Do(t.Context(), outbound.Request{URL: w.URL})
		require.NoError(t, err)
	}
	refused := w.Throttled()
	require.NoError(t, w.reader.Check(t.Context()))
	assert.Equal(t, refused+1, w.Throttled())
}

func TestFailuresAreTriedAgainAndThenNamed(t *testing.T) {
	w := newWorld(t)
	failures := 3
	w.Before = func(out http.ResponseWriter, r *http.Request) bool {
		if failures--; failures == 1 {
			out.Header().Set("Content-Length", "500") // and then it breaks off
		} else if failures != -1 {
			out.WriteHeader(http.StatusBadGateway)
			fmt.Fprintf(out, `{"message": "Bad call: %s"}`, r.Header.Get("Authorization"))
		}
		return failures != -1
	}
	require.NoError(t, w.reader.Check(t.Context()))
	assert.Equal(t, 7*time.Second, time.Duration(w.paused.Load()))
	err := w.reader.Check(t.Context())
	require.ErrorContains(t, err, `502 "Bad call: Bearer …"`)
}

func TestOnlyAnAdministratorsTokenAtASafeAddressIsUsed(t *testing.T) {
	w := newWorld(t)
	for address, want := range map[string]string{
		"http://repository.example.org:8443": "must use https", "ftp://127.0.0.1:1": "must be like",
		"https://me:pw@127.0.0.1:1": "without a password", "https://127.0.0.1:1/api?access_token=pw": "without a password",
	} {
		_, err := invenio.New(address, "t", nil)
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "pw")
	}
	for _, address := range []string{w.URL + "/", " " + w.URL + "/api/", w.URL + "/api/requests"} {
		site, err := invenio.New(address, "Bearer "+inveniotest.Token+"\r\n", nil)
		require.NoError(t, err)
		require.NoError(t, site.Check(t.Context()))
	}
	site, err := invenio.New(w.URL, inveniotest.PlainToken, nil)
	require.NoError(t, err)
	require.ErrorContains(t, site.Check(t.Context()), "administrator")
	site, err = invenio.New(w.URL+"/elsewhere", inveniotest.Token, nil)
	require.NoError(t, err)
	require.ErrorContains(t, site.Check(t.Context()), "is not the API")
}

func TestTheTokenStaysWithTheSite(t *testing.T) {
	for name, allow := range map[string][]netip.Prefix{"allowed": {netip.MustParsePrefix("127.0.0.0/8")}, "private": nil} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, allow...)
			var calls atomic.Int64
			other := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
				calls.Add(1)
				assert.NotContains(t, fmt.Sprint(r.URL, r.Header), inveniotest.Token)
				fmt.Fprint(out, "data")
			}))
			defer other.Close()
			w.Links, w.Bucket = other.URL, other.URL
			ids := w.add(250, start, time.Second)
			w.Requests[0].Events = []*inveniotest.Event{{
				ID: w.id(), Type: "C", Created: start, Payload: object{}, Files: []inveniotest.File{{ID: w.id(), Key: "a b#?.csv", Content: []byte("data")}},
			}}
			got, err := w.read(t.Context())
			require.NoError(t, err)
			require.Equal(t, ids, got)
			_, files, err := w.reader.Timeline(t.Context(), ids[0])
			require.NoError(t, err)
			require.Zero(t, calls.Load())

			content, err := w.reader.File(t.Context(), ids[0], files[0])
			if allow == nil {
				require.ErrorContains(t, err, "DOCKET_OUTBOUND_ALLOW")
			} else {
				assert.Equal(t, "data", string(content))
			}

			w.Before = func(out http.ResponseWriter, r *http.Request) bool {
				http.Redirect(out, r, other.URL+r.URL.Path, http.StatusMovedPermanently)
				return true
			}
			require.ErrorIs(t, w.reader.Check(t.Context()), invenio.ErrUnusable)
			assert.EqualValues(t, len(allow), calls.Load())
		})
	}
}

func TestATimelineComesWithAllItsReplies(t *testing.T) {
	w := newWorld(t)
	w.add(1, start, 0)
	r := w.Requests[0]
	var replies []string
	for i := range 360 {
		e := &inveniotest.Event{ID: w.id(), Type: "C", Created: start.Add(time.Duration(i) * 400 * time.Microsecond), Payload: object{}}
		if i%3 == 2 {
			e.ParentID, replies = r.Events[0].ID, append(replies, e.ID)
		}
		if i == 2 {
			e.Files = []inveniotest.File{{ID: w.id(), Key: "old.txt"}}
		}
		r.Events = append(r.Events, e)
	}
	events, files, err := w.reader.Timeline(t.Context(), r.ID)
	require.NoError(t, err)
	require.Len(t, events, 240)
	var got []string
	for _, child := range slices.Backward(events[0]["children"].([]object)) {
		got = append(got, notify.Text(child, "id"))
	}
	assert.Equal(t, replies, got)
	require.Len(t, files, 1)
	assert.Equal(t, replies[0], files[0].CommentID)
}

func TestEntitiesAreReadAsTheDirectoryTakesThem(t *testing.T) {
	w := newWorld(t)
	w.AddUser("1", "Ines Aalto", "g")
	w.AddUser("2", "Editors")
	w.Entities["/groups/g"], w.Entities["/records/gone"] = object{"id": "g", "name": "editors"}, nil
	w.AddRecord("draft", "Tides", "1", "restricted", false, "c")
	var members []inveniotest.Member
	for i := range 230 {
		members = append(members, inveniotest.Member{Ref: notify.User(fmt.Sprint(i)), Role: "reader"})
	}
	w.AddCommunity("c", "Oceans", members...)
	read := func(text string) invenio.Entity {
		ref, err := notify.ParseRef(text)
		require.NoError(t, err)
		e, err := w.reader.Entity(t.Context(), ref)
		require.NoError(t, err)
		return e
	}

	assert.JSONEq(t, fmt.Sprintf(`{"metadata": {"title": "Tides"}, "access": {"record": "restricted"}, "owners": ["1"], "communities": ["c"],
		"parent": {"id": "of-draft"}, "links": {"self_html": "%s/records/draft"}}`, w.URL), input.Encode(read("record:draft").Body))
	for _, access := range []string{"public", "restricted"} {
		w.Entities["/records/filed"] = object{
			"id": "filed", "access": object{"files": access}, "parent": object{"pids": object{"doi": object{"identifier": "10.5555/all", "client": "datacite"}}},
			"files": object{"entries": object{"a.pdf": object{"mimetype": "application/pdf", "checksum": "md5:0", "links": object{"content": "/a.pdf"}}}},
		}
		filed := read("record:filed").Body
		assert.JSONEq(t, `{"pids": {"doi": {"identifier": "10.5555/all"}}}`, input.Encode(filed["parent"]))
		files := map[string]string{"public": `{"entries": {"a.pdf": {"mimetype": "application/pdf", "links": {"content": "/a.pdf"}}}}`, "restricted": "null"}
		assert.JSONEq(t, files[access], input.Encode(filed["files"]))
	}
	assert.Equal(t, "user1@example.org", read("user:1").Body["email"])
	assert.False(t, strings.Contains(input.Encode(read("user:1").Body), "192.0.2.7"))
	assert.Len(t, read("community:c").Names, 230)
	assert.Equal(t, []string{"1"}, read("group:g").Body["members"])
	for _, gone := range []string{"user:9", "group:x", "record:gone", "record:never", "community:x"} {
		assert.Nil(t, read(gone).Body, gone)
	}

	w.Older = true // its search finds the user who is called like the group
	assert.Empty(t, read("group:g").Body["members"])
	assert.Contains(t, read("group:g").Warning, "does not tell")
}
