package transfer_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/models"
)

// life uses a Docket at random. Many of its calls are refused, as people's are.
type life struct {
	*world
	random   *rand.Rand
	requests []string
}

func (l *life) pick(items ...string) string { return items[l.random.IntN(len(items))] }

func (l *life) do(user, method, path string, body any) (dockettest.Value, bool) {
	// Events of one step share their time, and so do some steps.
	l.elapsed.Add(int64(l.random.IntN(4)) * int64(7*time.Minute+time.Microsecond))
	status, answer := l.call(user, method, path, body)
	return dockettest.Parse(answer), status < 300
}

func (l *life) create(n int) {
	record := fmt.Sprint("x", n)
	l.must("", http.MethodPut, "/entities/record/"+record, object{
		"kind": "dataset", "metadata": object{"title": l.pick("Tides", "Kelp", "Ice") + " of " + record}, "owners": []string{"1", "5"},
		"doi": "10.5555/" + record, "access": object{"record": []string{"public", "restricted"}[n%2]},
	})
	user, in := "1", object{"type": "community-submission", "receiver": object{"community": "c"}, "topic": object{"record": record}, "submit": n%7 != 6}
	switch n % 10 {
	case 2:
		user, in["type"], in["receiver"], in["payload"] = "4", "user-access-request", object{"user": "1"}, object{"permission": "view", "message": "For <my> thesis"}
	case 3:
		user, in["type"], in["receiver"] = "", "guest-access-request", object{"user": "1"}
		in["payload"] = object{"email": fmt.Sprintf("guest%d@example.org", n), "full_name": "Gil Guest", "token": guestToken(n)}
	case 5:
		in["type"], in["receiver"], in["payload"] = "quota-increase", nil, object{"quota_size": "50"}
	case 7:
		user, in["created_by"], in["title"] = "", object{"user": "4"}, "Named by the host"
	case 8:
		in["expires_at"], in["description"] = "2027-01-01", "Ends in winter"
	}
	l.requests = append(l.requests, "/requests/"+l.must(user, http.MethodPost, "/requests", in).Text("id"))
}

func guestToken(n int) string { return fmt.Sprintf("the-token-of-guest-%d", n) }

func (l *life) step() {
	path, curator, anyone := l.pick(l.requests...), l.pick("2", "3"), l.pick("1", "2", "3", "3", "5", "6")
	payload := object{"content": l.pick("<p>Fine &amp; good</p>", "See https://example.org/a?b&c", "<ul><li>ü</li></ul><pre>a < b</pre>"), "internal": l.random.IntN(3) == 0}
	someComment := func() string {
		events, _ := l.do(anyone, http.MethodGet, path+"/timeline", nil)
		return path + "/comments/" + l.pick(append(events.Each("hits.hits", "id"), "none")...)
	}
	switch l.random.IntN(20) {
	case 0, 1, 2:
		l.do(anyone, http.MethodPost, path+"/comments", object{"payload": payload})
	case 3, 4:
		if file, ok := l.do(anyone, http.MethodPut, path+"/files/upload/"+l.pick("a.csv", "b%20c.png"), []byte(strings.Repeat("\x00\xff", l.random.IntN(9)))); ok && l.random.IntN(5) > 0 {
			payload["files"] = []object{{"file_id": file.Text("id")}}
			l.do(anyone, http.MethodPost, path+"/comments", object{"payload": payload})
		}
	case 5, 6:
		parent := someComment()
		for range 1 + l.random.IntN(2)*6 {
			l.do(anyone, http.MethodPost, parent+"/reply", object{"payload": object{"content": "Reply " + l.pick("a", "b", "c")}})
		}
	case 7:
		l.do(anyone, http.MethodPut, someComment(), object{"payload": object{"content": "Edited"}})
	case 8, 9:
		l.do("", http.MethodDelete, someComment(), nil)
	case 10:
		l.do(curator, http.MethodPost, path+"/claim", nil)
	case 11:
		l.do(curator, http.MethodPut, path, object{"labels": []string{l.pick("needs licence", "Urgent"), l.pick("big", "Zebra")}, "reviewers": []object{{"user": "6"}}})
	case 12:
		l.do("", http.MethodPut, path+"/checks/"+l.pick("virus", "files"), object{"status": l.pick("success", "pending", "failure"), "summary": "3 < 4"})
	case 13:
		l.do(curator, http.MethodPost, path+"/actions/approve", nil)
	case 14:
		l.do(curator, http.MethodPost, path+"/actions/request-changes", object{"payload": object{"content": "Please"}})
	case 15:
		l.do(anyone, http.MethodPost, path+"/actions/"+l.pick("accept", "accept", "decline", "resubmit"), object{"payload": payload})
	case 16:
		l.do(anyone, l.pick(http.MethodPut, http.MethodDelete), path+l.pick("/follow", "/mute"), nil)
	case 17:
		l.do("1", http.MethodPut, path, object{"title": l.pick("My own words", "Others")})
	case 18:
		l.do(curator, http.MethodPost, path+l.pick("/lock", "/unlock", "/unlock"), nil)
	case 19:
		who, err := l.Requests.Identify(l.T.Context(), auth.User(anyone))
		require.NoError(l.T, err)
		if r, err := l.Requests.Get(l.T.Context(), who, strings.TrimPrefix(path, "/requests/")); err == nil {
			_, err = l.Requests.MarkRead(l.T.Context(), who, r)
			require.NoError(l.T, err)
		}
	}
}

func live(w *world, seed uint64) *life {
	l := &life{world: w, random: rand.New(rand.NewPCG(seed, 19))}
	l.load(people, `{"kind":"user","id":5,"email":"cy@example.org","profile":{"full_name":"Cy Owner"}}`, `{"kind":"user","id":6}`, `{"kind":"group","id":"staff","members":[6]}`)
	l.must("2", http.MethodPut, "/communities/c/desk", object{
		"labels": []object{{"name": "Urgent", "color": "#f00"}}, "saved_replies": []object{{"title": "Thanks", "content": "Thank you"}}, "approvals": object{"community-submission": 2},
	})
	for n := range 14 {
		l.create(n)
	}
	l.must("2", http.MethodPost, "/requests", object{"type": "community-invitation", "created_by": object{"community": "c"}, "receiver": object{"user": "4"}, "payload": object{"role": "curator"}})
	l.must("3", http.MethodPut, l.requests[0]+"/mute", nil)
	for range 260 {
		l.step()
	}
	for _, gone := range []string{"record/x1", "record/x4", "user/5", "email/guest13@example.org"} {
		l.must("", http.MethodDelete, "/entities/"+gone, nil)
	}
	l.requests = l.requests[:13] // the last was the draft of that guest
	return l
}

// questions returns all that is worth asking, as the host finds it.
func (l *life) questions() (paths []string) {
	for _, view := range []string{"/requests?", "/user/requests?", "/user/requests?shared_with_me=1&", "/user/requests/waiting?", "/communities/oceans/requests?all=1&", "/records/x0/requests?"} {
		for _, filter := range []string{"expand=1&size=50", "sort=newestactivity", "is_open=1&assignee=me", "label=urgent", "waiting_on=creator"} {
			paths = append(paths, view+filter)
		}
	}
	for _, q := range []string{"kelp", "tides OR ice", "x1", "aalto", "gil", "own words", "#3", "10.5555/x9", "guest3@example.org", "winter", "cy"} {
		paths = append(paths, "/requests?q="+url.QueryEscape(q))
	}
	paths = append(paths, "/communities/c/desk", "/communities/c/figures", "/communities/c/requests.csv", "/user/preferences", "/entities/record/x0", "/entities/community/c")
	for _, path := range l.requests {
		paths = append(paths, path+"?expand=1", path+"/timeline?expand=1&size=100", path+"/follow")
		for _, hit := range l.get("", path+"/timeline?size=100").List("hits.hits") {
			if hit.Int("children_count") > 5 {
				paths = append(paths, path+"/comments/"+hit.Text("id")+"/replies?expand=1")
			}
		}
	}
	for _, file := range l.Query("SELECT request_id, key FROM request_files") {
		request, key, _ := strings.Cut(file, " ")
		paths = append(paths, "/requests/"+request+"/files/"+url.PathEscape(key)+"/content")
	}
	return paths
}

// rows reads the requests whole, so that a field which an export lacks is missed even if no answer shows it.
func (w *world) rows() []models.History {
	requests, err := w.Store.RequestsAfter(w.T.Context(), 0, 1000)
	require.NoError(w.T, err)
	histories, err := w.Store.Histories(w.T.Context(), requests)
	require.NoError(w.T, err)
	for i := range histories {
		h := &histories[i]
		h.RemindedAt = nil
		for j := range h.Events {
			h.Events[j].Seq, h.Events[j].Payload.Content = 0, "" // the answers have it, as it is shown
		}
		// Only the order within a thread means something.
		slices.SortStableFunc(h.Events, func(a, b models.RequestEvent) int { return strings.Compare(a.ParentID, b.ParentID) })
	}
	return histories
}

func TestAnImportedExportGivesTheSameAnswers(t *testing.T) {
	t.Parallel()
	for seed, from := range []string{"sqlite", "postgres"} {
		t.Run("from "+from, func(t *testing.T) {
			t.Parallel()
			source, target := worldOf(apptest.Open(t, "", t.TempDir(), flags...)), worldOf(apptest.Open(t, pgtest.URL(t), "", flags...))
			if from == "postgres" {
				source, target = target, source
			}
			l := live(source, uint64(seed))
			exported := source.export()
			for _, part := range []string{
				`"assignees":[`, `"labels":["`, `"waiting_on":"creator"`, `"checks":[`, `"approvals":[`, `"followers":[`, `"muted":["`, `"saved_replies":[{`, `"read_marks":[`,
				`"internal":true`, `"kind":"file"`, `"children_count":7`, `"comment_deleted"`, `"restricted_gone"`, `"exempt"`, `"guest_token_hash"`, `"status":"created"`, `"status":"declined"`,
			} {
				assert.True(t, strings.Contains(exported, part), "this life has no %s", part)
			}
			assert.NotContains(t, exported, "the-token-of-guest")

			target.elapsed.Store(source.elapsed.Load())
			report := target.load(exported)
			assert.Equal(t, 14, report.Requests.New)
			target.assertQuiet()
			require.Equal(t, source.rows(), target.rows())
			require.Equal(t, exported, target.export())
			ask := func(user, path string) int {
				wantStatus, want := source.call(user, http.MethodGet, path, nil)
				status, got := target.call(user, http.MethodGet, path, nil)
				require.Equal(t, fmt.Sprint(wantStatus, string(want)), fmt.Sprint(status, string(got)), "%s as %q", path, user)
				return status
			}
			for _, path := range l.questions() {
				answered := false
				for _, user := range []string{"", "1", "3", "4", "6"} {
					answered = ask(user, path) == http.StatusOK || answered
				}
				assert.True(t, answered || strings.HasSuffix(path, "/follow"), "nobody gets an answer to %s", path)
			}
			assert.Equal(t, http.StatusOK, ask("-", l.requests[3]+"?access_request_token="+guestToken(3)))

			// Neither a repeat, nor a Docket's own export, changes anything.
			for _, w := range []*world{target, source} {
				assert.Equal(t, 14, w.load(exported).Requests.Unchanged)
				require.Equal(t, exported, w.export())
			}
		})
	}
}
