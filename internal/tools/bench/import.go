package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/inveniotest"
	"github.com/docket-project/docket/models"
)

// moveIn imports a tenth of -imported requests and then all, each time into an empty database on which no server runs.
// So it leaves out the start of the open requests' workflows. It then exports, and repeats the import.
func moveIn(r *rig) {
	check(r.docket.Stop())
	dir := must(os.MkdirTemp("", "docket-bench"))
	defer os.RemoveAll(dir)
	for _, n := range []int{*imported / 10, *imported} {
		file := filepath.Join(dir, "requests.jsonl")
		events := writeRequests(file, n)
		note("%d requests with %d events, and a record each: %d MiB", n, events, must(os.Stat(file)).Size()>>20)
		dockets, databases := map[string]*dockettest.Process{}, []string{"Postgres", "SQLite"}
		for _, database := range databases {
			env := dockettest.Defaults(filepath.Join(dir, database+strconv.Itoa(n)))
			if database == "Postgres" {
				env["DATABASE_URL"] = must(r.postgres.NewDatabase())
			}
			docket := &dockettest.Process{Binary: r.docket.Binary, Env: env}
			check(docket.Command("migrate").Run())
			took, cost := r.timeCommand(docket, fmt.Sprintf("Requests: %d new", n), "import", file)
			report(took < 5*time.Minute*time.Duration(n)/100_000, "  into %s: %s (target: 5 minutes for 100,000)", database, cost)
			dockets[database] = docket
		}
		for i := 0; i < len(databases) && n == *imported; i++ {
			_, cost := r.timeCommand(dockets[databases[i]], fmt.Sprintf("%d requests", n), "export")
			note("  export from %s: %s", databases[i], cost)
			_, cost = r.timeCommand(dockets[databases[i]], fmt.Sprintf("%d unchanged", n), "import", file)
			note("  the same import again, into %s: %s", databases[i], cost)
		}
	}
}

var peakMemory = regexp.MustCompile(`VmHWM:\s+(\d+) kB`)

// timeCommand runs a command that must say something, and describes its cost.
func (r *rig) timeCommand(docket *dockettest.Process, says string, args ...string) (time.Duration, string) {
	var said bytes.Buffer
	command := docket.Command(args...)
	if command.Stdout, command.Stderr = &said, &said; args[0] == "export" {
		command.Stdout = io.Discard
	}
	began, before, ended, peak := time.Now(), r.processorTime(), make(chan error, 1), 0
	check(command.Start())
	go func() { ended <- command.Wait() }()
	for {
		if match := peakMemory.FindSubmatch(procFile(command.Process.Pid, "status")); match != nil {
			peak = must(strconv.Atoi(string(match[1])))
		}
		select {
		case <-time.After(50 * time.Millisecond):
		case err := <-ended:
			if err != nil || !bytes.Contains(said.Bytes(), []byte(says)) {
				log.Panicf("docket %s: %v\n%s", args[0], err, &said)
			}
			took, state := time.Since(began), command.ProcessState
			return took, fmt.Sprintf("%.1f s; on the processor %.1f s in Docket and %.1f s in Postgres; at most %d MiB in Docket",
				took.Seconds(), (state.UserTime() + state.SystemTime()).Seconds(), (r.processorTime().postgres-before.postgres)/1000, peak>>10)
		}
	}
}

// writeRequests writes n submissions as InvenioRDM shows them, with their entities, and counts the events.
// A tenth are open. Each has up to four comments, of which every fourth has a reply.
func writeRequests(name string, n int) (events int) {
	const communities = 100
	file := must(os.Create(name))
	out, seed := bufio.NewWriter(file), rand.NewChaCha8([32]byte{})
	random, users := rand.New(seed), max(n/10, 1)
	write := func(line object) { must(out.WriteString(input.Encode(line) + "\n")) }
	newID := func() string { return must(uuid.NewRandomFromReader(seed)).String() }
	for i := range users {
		write(object{"kind": "user", "id": i, "email": fmt.Sprintf("user%d@example.org", i), "profile": object{"full_name": fmt.Sprint("Person ", i)}})
	}
	for i := range communities {
		write(object{"kind": "community", "id": i, "metadata": object{"title": fmt.Sprint("Community ", i)}, "members": []object{{"user": i % users, "role": "owner"}}})
	}
	for i := range n {
		id, title, made := newID(), fmt.Sprintf("Measurements at station %d, series %d", random.IntN(n), i), time.Now().Add(time.Duration(i-n-10)*time.Hour/2)
		owner, community, self := random.IntN(users), random.IntN(communities), "https://repository.example.org/api/requests/"+id
		people, at := []int{community % users, owner}, made
		event := func(typ string, by int, payload object) object {
			events, at = events+1, at.Add(time.Minute)
			id := newID()
			return object{
				"id": id, "type": typ, "payload": payload, "created_by": object{"user": strconv.Itoa(people[by%2])}, "created": inveniotest.Date(at), "updated": inveniotest.Date(at),
				"revision_id": 1, "links": object{"self": self + "/comments/" + id}, "permissions": object{"can_update_comment": false, "can_delete_comment": false},
			}
		}
		comment := func(by int) object {
			const text = `<p>Thank you for the upload. Could you add a <strong>licence</strong> and describe the columns of table %d? See <a href="https://example.org/guide">our guide</a>.</p>`
			return event("C", by, object{"content": fmt.Sprintf(text, random.IntN(100)), "format": "html"})
		}
		timeline, status := []object{}, models.StatusSubmitted
		for by := range random.IntN(5) {
			if timeline = append(timeline, comment(by)); random.IntN(4) == 0 {
				timeline[by]["children"], timeline[by]["children_count"] = []object{comment(by + 1)}, 1
			}
		}
		if i%10 != 0 {
			status, timeline = models.StatusAccepted, append(timeline, event("L", 0, object{"event": models.StatusAccepted}))
		}
		write(object{"kind": "record", "id": i, "metadata": object{"title": title}, "owners": []int{owner}})
		write(object{
			"kind": "request", "id": id, "number": request.Outline(&models.Request{Number: int64(i + 1)}).Number, "type": "community-submission", "title": title, "status": status,
			"created_by": object{"user": owner}, "receiver": object{"community": community}, "topic": object{"record": i}, "revision_id": 3, "expires_at": nil,
			"is_open": i%10 == 0, "is_closed": i%10 != 0, "created": inveniotest.Date(made), "updated": inveniotest.Date(at), "events": timeline,
			"links": object{"self": self, "comments": self + "/comments", "timeline": self + "/timeline", "actions": object{}},
		})
	}
	check(out.Flush())
	check(file.Close())
	return events
}
