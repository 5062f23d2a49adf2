package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/docket-project/docket/internal/testkit/smtptest"
)

// clients is how many calls are in flight at once.
const clients = 32

// cost is what one round took, from its first call until Temporal was quiet again.
type cost struct {
	used         usage
	transactions float64
	// took ends with the last result, before the wait for quiet.
	took time.Duration
}

// requestLife measures submissions, their accepts and their mail: one to each of
// two curators, and one to the submitter.
func requestLife(own *rig) {
	rigs := []*rig{own}
	if own.other != nil {
		rigs = []*rig{own.other, own}
	}
	servers, costs := map[*rig]*smtptest.Server{}, map[*rig][]cost{}
	for _, r := range rigs {
		servers[r] = r.seedSubmitters(*rounds * *atOnce)
		defer servers[r].Close()
	}
	for round := range *rounds {
		for _, r := range rigs {
			costs[r] = append(costs[r], r.measure(func() { r.submitAndAccept(round**atOnce, servers[r]) }))
		}
	}
	n := float64(*atOnce)
	var each float64
	for _, r := range rigs {
		c := medianCost(costs[r])
		each = c.used.total() / n
		text := fmt.Sprintf("processor time for a request's life, %d at once: %.1f ms (%s)", *atOnce, each, c.used.shares())
		if r.other == nil {
			r.note(each, "%s", text)
		} else {
			r.report(each, each <= r.other.figures[0]/2, "%s (target half of the other's)", text)
		}
		r.note(n/c.took.Seconds(), "%.1f requests/s", n/c.took.Seconds())
		r.note(c.transactions, "%.0f of Temporal's transactions for each", c.transactions/n)
	}
	bare := own.bareWorkflows(*atOnce)
	note("baseline, a bare workflow started, signalled and completed: %.1f ms (%s), %.0f/s, %.0f transactions",
		bare.used.total()/n, bare.used.shares(), n/bare.took.Seconds(), bare.transactions/n)
	note("a request's life costs %.1f bare workflows", each*n/bare.used.total())
}

func medianCost(costs []cost) cost {
	slices.SortFunc(costs, func(a, b cost) int { return cmp.Compare(a.used.total(), b.used.total()) })
	return costs[(len(costs)-1)/2]
}

// seedSubmitters stores n users who each own a record, and a community with two
// curators. It returns the server that gets their mail.
func (r *rig) seedSubmitters(n int) *smtptest.Server {
	server := must(smtptest.Start(smtptest.Options{CountOnly: true}))
	r.mailTo(server)
	var lines strings.Builder
	for _, id := range []string{"curator", "owner"} {
		fmt.Fprintf(&lines, `{"kind": "user", "id": %q, "email": "%[1]s@example.org", "profile": {"full_name": "The %[1]s"}}`+"\n", id)
	}
	lines.WriteString(`{"kind": "community", "id": "climate", "slug": "climate", "metadata": {"title": "Climate"}, ` +
		`"members": [{"user": "curator", "role": "curator"}, {"user": "owner", "role": "owner"}]}` + "\n")
	for i := range n {
		fmt.Fprintf(&lines, `{"kind": "user", "id": "s%d", "email": "s%[1]d@example.org", "profile": {"full_name": "Submitter %[1]d"}}`+"\n", i)
		fmt.Fprintf(&lines, `{"kind": "record", "id": "s%d", "metadata": {"title": "Glacier mass balance %[1]d"}, "owners": ["s%[1]d"]}`+"\n", i)
	}
	call(r.api, http.MethodPost, "/api/entities", lines.String())
	return server
}

// submitAll has n submitters submit their records, and returns the requests' ids once the curators have their mail.
func (r *rig) submitAll(first, n int, server *smtptest.Server) []string {
	ids, before := make([]string, n), server.Count()
	paced(n, clients, 0, func(i int) {
		id := fmt.Sprint("s", first+i)
		body := object{"type": "community-submission", "receiver": object{"community": "climate"}, "topic": object{"record": id}, "submit": true}
		ids[i] = call(r.api.With("X-Docket-User", id), http.MethodPost, "/api/requests", body).Text("id")
	})
	awaitMail(server, before+2*n)
	return ids
}

func (r *rig) submitAndAccept(first int, server *smtptest.Server) {
	r.startProfile()
	ids := r.submitAll(first, *atOnce, server)
	paced(len(ids), clients, 0, func(i int) {
		call(r.api.With("X-Docket-User", "curator"), http.MethodPost, "/api/requests/"+ids[i]+"/actions/accept", nil)
	})
	awaitMail(server, 3*(first+len(ids)))
}

func awaitMail(server *smtptest.Server, n int) {
	poll("mail", 10*time.Millisecond, func() bool { return server.Count() >= n })
	if server.Count() > n {
		log.Panicf("%d mails arrived, where %d were due", server.Count(), n)
	}
}

// measure runs a load, and counts its cost until all that it put off is done.
func (r *rig) measure(load func()) cost {
	transactions, start, began := r.transactions(), r.processorTime(), time.Now()
	load()
	took := time.Since(began)
	r.awaitQuiet()
	return cost{r.processorTime().since(start), r.transactions() - transactions, took}
}

// awaitQuiet waits until the outbox is empty, and Temporal has done and deleted its
// transfer and visibility tasks, and the timers of the next 15 seconds, which are
// the timeouts of workflow tasks. It deletes them about every 30 seconds.
func (r *rig) awaitQuiet() {
	awaitNone := func(suffix, query string, args ...any) {
		r.withDatabase(suffix, func(ctx context.Context, db *pgx.Conn) {
			poll("no rows from "+query, time.Second, func() (none bool) {
				check(db.QueryRow(ctx, "SELECT NOT EXISTS ("+query+")", args...).Scan(&none))
				return none
			})
		})
	}
	awaitNone("", "SELECT FROM outbox")
	awaitNone("_temporal", "SELECT FROM transfer_tasks UNION ALL SELECT FROM visibility_tasks UNION ALL SELECT FROM timer_tasks WHERE visibility_timestamp < $1",
		time.Now().UTC().Add(15*time.Second))
}

// transactions counts those in Temporal's two databases, lone statements included.
func (r *rig) transactions() (n float64) {
	r.withDatabase("", func(ctx context.Context, db *pgx.Conn) {
		check(db.QueryRow(ctx, `SELECT sum(xact_commit + xact_rollback) FROM pg_stat_database WHERE datname LIKE '%\_temporal%'`).Scan(&n))
	})
	return n
}
