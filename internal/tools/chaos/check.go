package main

import (
	"fmt"
	"log"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/docket-project/docket/internal/testkit/nettest"
)

// longestHang is how long Docket may wait on a connection that was dropped. It leaves room for a freeze meanwhile.
const longestHang = 2 * time.Minute

// settle waits for each check to pass, for as long as it makes progress, and returns what is left.
func (w *world) settle() (problems []string) {
	w.ledger.breach(w.setDigest("off"))
	if problems = w.await("deliveries", func() []string { return append(w.ledger.undelivered(), w.unfinished()...) }); len(problems) > 0 {
		return slices.Concat(problems, w.ledger.unmet(true), w.hangs(), w.failures())
	}
	var open []string
	for id, f := range w.ledger.requests() {
		if f == standing || f == offered {
			open = append(open, id)
		}
	}
	problems = append(w.notesSeen(open), checkEach(open, func(id string) []string { return words(w.end(id, "cancel")) })...)
	w.ledger.breach(w.withTemporal(func(temporal client.Client) error {
		// Requests that are left to expire end meanwhile, and then each outcome is known.
		problems = append(problems, w.await("workflows", func() []string { return append(w.backlog(), strays(temporal)...) })...)
		return nil
	}))
	problems = append(problems, w.judgeRequests()...)
	w.ledger.unmet(true)
	problems = append(problems, w.await("outcomes", func() []string { return append(w.ledger.undelivered(), w.ledger.unmet(false)...) })...)
	return slices.Concat(problems, w.await("dead connections", w.hangs), w.failures(), words(w.alive()))
}

func words(err error) []string {
	if err == nil {
		return nil
	}
	return []string{err.Error()}
}

// checkEach checks a few items at a time, and gathers the problems.
func checkEach[T any](items []T, check func(T) []string) []string {
	const lanes = 4
	var found [lanes][]string
	var checking sync.WaitGroup
	for lane := range lanes {
		checking.Go(func() {
			for i := lane; i < len(items); i += lanes {
				found[lane] = append(found[lane], check(items[i])...)
			}
		})
	}
	checking.Wait()
	return slices.Concat(found[:]...)
}

// await takes any problem that it has not seen go before for progress. So work that fails again and again is none.
func (w *world) await(what string, check func() []string) []string {
	before, gone := map[string]bool{}, map[string]bool{}
	for progress, told := time.Now(), time.Now(); ; time.Sleep(time.Second) {
		problems, now := check(), map[string]bool{}
		for _, problem := range problems {
			now[problem] = true
		}
		for problem := range before {
			if !now[problem] && !gone[problem] {
				gone[problem], progress = true, time.Now()
			}
		}
		if before = now; len(problems) == 0 || time.Since(progress) > w.patience {
			return slices.Sorted(slices.Values(problems))
		}
		if time.Since(told) > 10*time.Second {
			told = time.Now()
			log.Printf("%s: waiting for %s: %d, such as %.200s", w.database, what, len(problems), problems[0])
			w.saveLogs()
		}
	}
}

func (w *world) unfinished() []string {
	if n := w.background.Load(); n > 0 {
		return []string{fmt.Sprintf("%d faults or answers to mail are under way", n)}
	}
	return nil
}

func (w *world) judgeRequests() []string {
	ids := slices.Collect(maps.Keys(w.ledger.requests()))
	log.Printf("%s: reading %d requests, and what else was stored", w.database, len(ids))
	problems := checkEach(ids, func(id string) []string {
		request, err := w.call("", http.MethodGet, "/api/requests/"+id, nil)
		if err != nil {
			return words(err)
		}
		timeline, err := w.hits("", "/api/requests/"+id+"/timeline?")
		if err != nil {
			return words(err)
		}
		var logged []string
		for _, event := range timeline {
			logged = append(logged, event.Text("payload.event"))
		}
		return w.ledger.judge(id, request.Text("type"), request.Text("status"), logged)
	})
	if all, err := w.call("", http.MethodGet, "/api/requests?size=1", nil); err != nil || all.Int("hits.total") != len(ids) {
		problems = append(problems, fmt.Sprintf("callers made %d requests, but %d exist (%v)", len(ids), all.Int("hits.total"), err))
	}
	return problems
}

// failures lists the deliveries that Docket shows as failed, although their receivers take everything in the end.
func (w *world) failures() []string {
	failed, err := w.hits("", "/api/deliveries?status=failed&")
	problems := words(err)
	for _, d := range failed {
		if !w.ledger.mayFail(d.Text("notification")) {
			problems = append(problems, fmt.Sprintf("failed without cause: %s delivery %s: %s", d.Text("backend"), d.Text("id"), d.Text("reason")))
		}
	}
	return problems
}

// backlog reports work that has yet to become a workflow, or to be sent.
func (w *world) backlog() []string {
	response, err := w.apis[0].Metrics()
	if err != nil || response["docket_outbox_rows"] != "0" || response["docket_undelivered"] != "0" {
		return []string{fmt.Sprintf("work is left: %s in the outbox, %s undelivered (%v)", response["docket_outbox_rows"], response["docket_undelivered"], err)}
	}
	return nil
}

// strays lists what runs although every request is closed and every message sent.
func strays(temporal client.Client) []string {
	ids, err := running(temporal, 1000)
	problems := words(err)
	for _, id := range ids {
		if !strings.HasPrefix(id, "retention/") {
			problems = append(problems, "running without cause: "+id)
		}
	}
	return problems
}

func (w *world) relays() map[string][]*nettest.Relay {
	if w.receivers == nil {
		return nil
	}
	return map[string][]*nettest.Relay{"Postgres": w.toPostgres, "Temporal": w.toTemporal, "a receiver": receiverRelays(w)}
}

// hangs lists the dropped connections on which Docket still waits, or has waited too long. A later kill does not hide one.
func (w *world) hangs() (problems []string) {
	for server, relays := range w.relays() {
		for i, r := range relays {
			if n, longest := r.Waiting(); n > 0 || longest > longestHang {
				problems = append(problems, fmt.Sprintf("hangs on a dead connection to %s: relay %d has %d waiting", server, i+1, n))
			}
		}
	}
	return problems
}

func (w *world) longestWait() (longest time.Duration) {
	for _, relays := range w.relays() {
		for _, r := range relays {
			_, waited := r.Waiting()
			longest = max(longest, waited)
		}
	}
	return longest
}
