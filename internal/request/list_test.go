package request_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// titles returns the first word of each hit's title.
func (w *world) titles(name string, search request.Search) string {
	w.t.Helper()
	found, _ := w.find(name, search)
	var titles []string
	for _, hit := range found.Rows {
		titles = append(titles, strings.Fields(hit.Title)[0])
	}
	if search.Page.Size == 0 {
		assert.Len(w.t, titles, found.Total)
	}
	return strings.Join(titles, " ")
}

func (w *world) titled(title, name string, in request.New) string {
	w.t.Helper()
	in.Title, w.now = title, w.now.Add(time.Second)
	return w.create(name, in)
}

func TestEachViewShowsItsOwnRequests(t *testing.T) {
	each(t, "record-claim: {receiver_among: []}", func(t *testing.T, w *world) {
		w.titled("draft", "creator", draft(submission()))
		open := w.titled("open", "creator", submission())
		w.act("owner", "accept", w.titled("done", "creator", submission()))
		w.titled("join", "stranger", ask("community-membership-request", "community:physics", ""))
		w.titled("claim", "stranger", ask("record-claim", "group:editors", "record:paper"))
		w.now = w.now.Add(time.Millisecond)
		w.comment("owner", open, "", "Bump")
		for i, c := range []struct {
			name   string
			search request.Search
			want   string
		}{
			{"creator", request.Search{}, "claim done open draft"},
			{"creator", request.Search{Scope: request.Mine}, "done open"},
			{"creator", request.Search{Scope: request.Shared}, "claim"},
			{"creator", request.Search{Scope: request.Waiting}, ""},
			{"coauthor", request.Search{Scope: request.Shared}, "claim done open"},
			{"owner", request.Search{Scope: request.Mine}, ""},
			{"owner", request.Search{Scope: request.Shared}, ""},
			{"owner", request.Search{Scope: request.Waiting}, "join open"},
			{"grouped", request.Search{Scope: request.Waiting}, "claim open"},
			{"owner", request.Search{Scope: request.OfCommunity, Of: "phys"}, "done open"},
			{"admin", request.Search{Scope: request.OfCommunity, Of: "physics"}, "done open"},
			{"owner", request.Search{Scope: request.OfCommunityAll, Of: "physics"}, "join done open"},
			{"curator", request.Search{Scope: request.OfCommunityAll, Of: "physics"}, "done open"},
			{"stranger", request.Search{Scope: request.OfRecord, Of: "paper"}, "claim"},
			{"admin", request.Search{IsOpen: new(false)}, "done draft"},
			{"admin", request.Search{Creator: ref("user:stranger"), Topic: ref("record:paper")}, "claim"},
			{"admin", request.Search{Sort: "oldest", Page: models.Page{Number: 2, Size: 2}}, "done join"},
			{"creator", request.Search{Sort: "newestactivity"}, "open claim done draft"},
			{"creator", request.Search{Sort: "oldestactivity"}, "draft done claim open"},
		} {
			assert.Equal(t, c.want, w.titles(c.name, c.search), "case %d", i)
		}

		found, _ := w.find("owner", request.Search{Statuses: []string{"accepted"}})
		assert.Equal(t, 1, found.Total)
		assert.Equal(t, []request.Bucket{
			{Key: "submitted", DocCount: 2, Label: "Submitted"}, {Key: "accepted", DocCount: 1, Label: "Accepted", IsSelected: true},
		}, found.Aggregations.Status.Buckets)
		assert.Equal(t, request.Bucket{Key: "community-membership-request", DocCount: 1, Label: "Membership request"}, found.Aggregations.Type.Buckets[1])

		for status, search := range map[int]request.Search{
			400: {Sort: "random"}, 403: {Scope: request.OfCommunity, Of: "physics"}, 404: {Scope: request.OfRecord, Of: "none"}, 422: {Q: strings.Repeat("a ", 51)},
		} {
			_, err := w.Find(w.ctx, w.as("reader"), search)
			assert.Equal(t, status, statusOf(err))
		}
	})
}

func TestPagesOverManyQueuesAddUpToTheWhole(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		const queues, requests = 8, 40
		for i := range queues {
			w.put(fmt.Sprintf(`{"kind":"community","id":"c%d","members":[{"user":"curator","role":"curator"}]}`, i))
		}
		random := rand.New(rand.NewPCG(1, 2))
		var made, active []string
		for range requests { // the queues differ much in length, and the last stays empty
			w.now = w.now.Add(time.Second)
			made = append(made, w.create("creator", ask("community-submission", fmt.Sprint("community:c", random.IntN(1+random.IntN(queues-1))), "record:paper")))
		}
		for _, i := range random.Perm(requests) {
			w.now = w.now.Add(time.Second)
			w.comment("creator", made[i], "", "Bump")
			active = append(active, made[i])
		}
		reversed := func(ids []string) []string {
			ids = slices.Clone(ids)
			slices.Reverse(ids)
			return ids
		}
		for sort, want := range map[string][]string{"oldest": made, "newest": reversed(made), "oldestactivity": active, "newestactivity": reversed(active)} {
			for _, size := range []int{1, 3, 25} {
				var got []string
				for page := 1; (page-1)*size < requests; page++ {
					_, ids := w.find("curator", request.Search{Sort: sort, Page: models.Page{Number: page, Size: size}})
					got = append(got, ids...)
				}
				assert.Equal(t, want, got, "%s by %d", sort, size)
			}
		}
	})
}

func TestBothDatabasesFindTheSameWords(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		deletion := with(ask("record-deletion", "", ""), notify.Object{"reason": "none"})
		w.titled("A Zürich's glaciers, Straße 5", "creator", submission())
		w.act("owner", "decline", w.titled("B melting of alpine glaciers", "creator", submission()))
		w.titled("C 氷河の研究 Ледник COVID-19", "stranger", deletion)
		for q, want := range map[string]string{
			"": "C B A", "*": "C B A", "glaciers": "A B", "GLAC": "A B", `"glac"`: "", "zurich": "A", "strasse": "A", "physics dark zurich": "A",
			`"alpine glaciers"`: "B", `"glaciers alpine"`: "", "glaciers -alpine": "A", "glaciers AND NOT alpine": "A", "zurich OR covid": "A C",
			"研究": "C", "究研": "", "ледник": "C", "covid-19": "C", "title:melting": "B", "number:2": "B",
			"created_by.user:stranger": "C", "status:declined": "B", `type:"record-deletion"`: "C",
			"(status:declined OR type:record-deletion)": "C B", "status:(declined OR submitted) glaciers": "A B",
			"-status:(accepted OR declined)": "C A", `(NOT "alpine")`: "C A",
			"'; --": "", `" & | ! <-> :*`: "", "%": "", "?": "", "@name": "", "id:\x00\xff": "", "NEAR(a b)": "",
		} {
			assert.Equal(t, want, w.titles("admin", request.Search{Q: q}), "%q", q)
		}
		assert.Equal(t, "B A", w.titles("owner", request.Search{Q: "glaciers", Sort: "newest"}))
		assert.Empty(t, w.titles("stranger", request.Search{Q: "glaciers"}))
	})
}

const twoStages = `
early: &early
  creator: [user]
  receiver: [user]
  actions: {vet: {by: [receiver], from: [submitted], to: vetted}}
late:
  <<: *early
  actions: {vet: {by: [receiver], from: [submitted], to: vetted}, accept: {from: [vetted]}}
`

func TestWaitingFollowsEachTypesOwnStatuses(t *testing.T) {
	each(t, twoStages, func(t *testing.T, w *world) {
		for _, typ := range []string{"early", "late"} {
			w.titled(typ+"-new", "creator", ask(typ, "user:owner", ""))
			w.act("owner", "vet", w.titled(typ+"-vetted", "creator", ask(typ, "user:owner", "")))
		}
		assert.Equal(t, "late-vetted early-new", w.titles("owner", request.Search{Scope: request.Waiting}))
	})
}

func TestListsFollowAChangedOrRemovedType(t *testing.T) {
	const loan = "loan: {creator: [user], receiver: [community], topic: [record], "
	each(t, loan+"roles: [manager]}", func(t *testing.T, w *world) {
		require.NoError(t, w.Regrant(w.ctx))
		id := w.create("stranger", ask("loan", "community:physics", "record:paper"))
		for _, c := range [][2]string{
			{loan + "roles: [manager]}", "manager"},
			{loan + "roles: [reader], topic_members_read: true}", "reader coauthor"},
			{"", "owner"},
		} {
			w.declare(c[0])
			require.NoError(t, w.Regrant(w.ctx))
			for _, name := range []string{"owner", "manager", "curator", "reader", "coauthor"} {
				reads := strings.Contains(c[1], name)
				assert.Equal(t, reads, w.mayRead(name, id), "%s under %q", name, c[0])
				assert.Equal(t, reads, w.titles(name, request.Search{}) != "", "%s under %q", name, c[0])
			}
		}
		w.act("owner", "decline", id)
	})
}
