package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const communities = 200

func isTotal(n int) func(dockettest.Value) bool { return dockettest.Is("hits.total", n) }

// seed stores an author (1), and a curator (2) of 50 of the communities.
func (r *rig) seed() {
	lines := `{"kind": "user", "id": 1, "email": "author@example.org"}` + "\n" + `{"kind": "user", "id": 2, "email": "curator@example.org"}` + "\n" +
		`{"kind": "record", "id": "r1", "metadata": {"title": "Glacier mass balance"}, "owners": [1]}`
	for i := range communities {
		lines += fmt.Sprintf("\n"+`{"kind": "community", "id": "c%d", "members": [{"user": %d, "role": "curator"}]}`, i, 2+min(1, i/50))
	}
	call(r.api, http.MethodPost, "/api/entities", lines)
}

func (r *rig) submit() string { return r.submitTo("c0") }

// submitTo makes a record of its own, since only one submission of a record may be open.
func (r *rig) submitTo(community string) string {
	record := rand.Text()
	call(r.api, http.MethodPut, "/api/entities/record/"+record, object{"metadata": object{"title": "Glacier mass balance"}, "owners": []int{1}})
	body := object{"type": "community-submission", "receiver": object{"community": community}, "topic": object{"record": record}, "submit": true}
	return call(r.api.With("X-Docket-User", "1"), http.MethodPost, "/api/requests", body).Text("id")
}

func actions(r *rig) {
	const n = 400
	r.seed()
	p95 := median(func() float64 {
		ids, took := make([]string, n), make([]float64, n)
		for i := range ids {
			ids[i] = r.submit()
		}
		r.await("/api/notifications?size=1&status=pending", isTotal(0))
		time.Sleep(2 * time.Second)
		r.startProfile()
		paced(n, 8, 20, func(i int) {
			began := time.Now()
			call(r.api.With("X-Docket-User", "2"), http.MethodPost, "/api/requests/"+ids[i]+"/actions/accept", nil)
			took[i] = millis(time.Since(began))
		})
		return percentile(took, 95)
	})
	report(p95 < 20, "an accept, at 20 a second, with its workflows and mail running: p95 %.1f ms (target 20)", p95)
}

// fill writes requests straight to the database, as the API would have. They have
// 2,003 creators. One in ten is open or, if $4 is true, all are: those were made
// yesterday, and expire in a month. Were they newer, the watchdog would start a workflow for each.
// Of each community's, half are assigned to one of 5 users, 3 in 7 have one of 12 sets of labels,
// and a few have a rare one. One in three of the open ones waits on its creator.
const fill = `
	WITH added AS (
		INSERT INTO requests (id, type, status, title, description, payload, creator, receiver, topic, reviewers, locked, effect, unique_key,
			guest_token, invited, last_reply_id, search, revision, expires_at, due_at, last_activity_at, created_at, updated_at, assignees, labels, changes_requested)
		SELECT gen_random_uuid(), 'community-submission', CASE WHEN $4 OR i / $3 % 10 = 0 THEN 'submitted' WHEN i / $3 % 10 = 1 THEN 'declined' ELSE 'accepted' END,
			'Dataset ' || i, '', '', 'user:' || i % 2003, 'community:c' || i % $3, 'record:r' || i, '[]', false, '', '',
			'', '', '', search, 1, due, due, at, at, at,
			CASE WHEN i / $3 % 22 < 11 THEN '[{"user":"' || 2 + i / $3 / 22 % 5 || '"}]' ELSE '[]' END,
			CASE WHEN i / $3 % 499 = 0 THEN '["rare"]' WHEN i / $3 % 7 < 3 THEN '["area ' || i / $3 / 7 % 4 || '","step ' || i / $3 % 7 || '"]' ELSE '[]' END,
			i / $3 % 30 = 0
		FROM unnest($2::text[]) WITH ORDINALITY w (search, place), LATERAL (SELECT $1::int + place::int - 1 AS i) n,
			LATERAL (SELECT CASE WHEN $4 THEN now() - interval '1 day' ELSE timestamptz '2020-01-01' + i * interval '1 minute' END AS at) t,
			LATERAL (SELECT CASE WHEN $4 THEN at + interval '30 days' END AS due) d
		RETURNING *
	)
	INSERT INTO grants (token, number, type, status, receiver, topic_kind, last_activity_at, assignees, labels, changes_requested)
	SELECT token, number, type, status, receiver, 'record', last_activity_at, assignees, labels, changes_requested
	FROM added, replace(receiver, ':', '.') side, unnest(ARRAY['admin', 'creator.' || replace(creator, ':', '.'), 'topic.' || replace(topic, ':', '.'),
		'receiver.' || side || '.owner', 'receiver.' || side || '.manager', 'receiver.' || side || '.curator']) token
	ORDER BY 1, 2`

var settle = []string{
	`DELETE FROM tallies`,
	`INSERT INTO tallies SELECT token, type, status, topic_kind, count(*), assignees, labels, changes_requested
	FROM grants WHERE token = 'admin' OR token LIKE 'receiver.community.%' GROUP BY 1, 2, 3, 4, 6, 7, 8`,
	`VACUUM ANALYZE`, `CHECKPOINT`,
}

// searchWords returns what the requests with these numbers are found by.
func searchWords(from, to int) (words []string) {
	for i := from; i <= to; i++ {
		r := &models.Request{
			Title: fmt.Sprint("Dataset ", i), Topic: notify.NewRef(notify.KindRecord, fmt.Sprint("r", i)),
			Creator: notify.User(fmt.Sprint(i % 2003)), Receiver: notify.NewRef(notify.KindCommunity, fmt.Sprint("c", i%communities)),
		}
		words = append(words, request.SearchWords(r, request.Entities{r.Creator: {"name": "Author u" + r.Creator.ID}, r.Receiver: {"name": "Community " + r.Receiver.ID}}))
	}
	return words
}

// store writes the requests with these numbers.
func (r *rig) store(from, to int, allOpen bool) {
	r.withDatabase("", func(ctx context.Context, db *pgx.Conn) {
		must(db.Exec(ctx, fill, from, searchWords(from, to), communities, allOpen))
		for _, statement := range settle {
			must(db.Exec(ctx, statement))
		}
	})
}

func views(r *rig) {
	r.seed()
	paths := []string{
		"/api/requests?", "/api/requests?sort=newestactivity&", "/api/requests?status=submitted&", "/api/user/requests?", "/api/user/requests?shared_with_me=1&",
		"/api/user/requests/waiting?", "/api/communities/c7/requests?", "/api/records/r1/requests?",
		"/api/requests?assignee=me&", "/api/requests?assignee=user:99&", "/api/user/requests/waiting?assignee=none&", "/api/requests?waiting_on=creator&",
		"/api/requests?label=step+1&", "/api/requests?label=rare&", "/api/communities/c7/requests?label=area+2&assignee=me&sort=oldestactivity&",
		"/api/requests?q=is_open:true&", "/api/requests?q=%239c&", "/api/requests?q=r4207&", "/api/requests?q=dataset+4207&",
	}
	measure := func(from, to int) (p95s []float64) {
		r.store(from, to, false)
		time.Sleep(10 * time.Second) // for the disk to catch up
		for _, path := range paths {
			took := make([]float64, 550)
			if strings.Contains(path, "q=dataset") {
				took = took[:100]
			}
			for i := range took {
				began := time.Now()
				call(r.api.With("X-Docket-User", "2"), http.MethodGet, path+"expand=1", nil)
				took[i] = millis(time.Since(began))
			}
			p95s = append(p95s, percentile(took[50:], 95))
		}
		return p95s
	}
	small, large := measure(1, *stored/10), measure(*stored/10+1, *stored)
	last := len(paths) - 1
	for i, path := range paths[:last] {
		report(large[i] < 50 && large[i] <= 2*small[i], "%-42s p95 %.1f ms at %d requests, %.1f ms at a tenth (targets 50, and twice)", path[:len(path)-1], large[i], *stored, small[i])
	}
	note("a search for two words, of which every request has one: p95 %.1f ms, %.1f ms at a tenth", large[last], small[last])
	note("a search for that word alone: %.0f ms", median(func() float64 {
		began := time.Now()
		call(r.api.With("X-Docket-User", "2"), http.MethodGet, "/api/requests?q=dataset&expand=1", nil)
		return millis(time.Since(began))
	}))
}
