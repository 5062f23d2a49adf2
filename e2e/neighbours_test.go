package e2e

import (
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

const withResolver = `
resolvers:
  record: {url: "HOST/record?id={id}"}
`

// hang makes a path answer only when the returned function is called.
func hang(t *testing.T, host *dockettest.Receiver, path, body string) (release func()) {
	released := make(chan struct{})
	host.Handle(path, func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-released:
			_, _ = io.WriteString(w, body) // the caller may have gone
		case <-r.Context().Done():
		}
	})
	release = sync.OnceFunc(func() { close(released) })
	t.Cleanup(release)
	return release
}

// concurrently runs a call n times, 16 at once.
func concurrently(n int, call func(i int)) {
	var calls sync.WaitGroup
	for worker := range 16 {
		calls.Go(func() {
			for i := worker; i < n; i += 16 {
				call(i)
			}
		})
	}
	calls.Wait()
}

func TestAHangingResolverOrHookDelaysOnlyItsOwnWork(t *testing.T) {
	t.Parallel()
	host := dockettest.NewReceiver(t)
	d := dockettest.Up(t, quickly, Env{"CONFIG": write(t, t.TempDir(), "docket.yaml", strings.ReplaceAll(withResolver, "HOST", host.URL))})
	d.Seed()
	run := scenarios(t, d)
	run("a resolver", func(t *testing.T, d *dockettest.Docket) {
		const many = 220 // more than a worker runs at once
		release := hang(t, host, "/record", `{"metadata": {"title": "Remote"}}`)
		concurrently(many, func(i int) {
			d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "repository-release.failure", "context": JSON{"record": i, "users": []int{6}}})
		})
		d.Await("/api/notifications?status=pending&size=500", func(v Value) bool { return strings.Contains(v.String(), "does not answer in time") })

		d.Post(http.StatusAccepted, "/api/notifications", JSON{"type": "repository-release.success", "context": JSON{"users": []int{5}}})
		d.Mail("rhea@example.org", "repository-release.success")
		samples, err := d.Metrics()
		require.NoError(t, err)
		assert.Equal(t, strconv.Itoa(many), samples[`docket_waiting{state="unplanned"}`])

		release()
		d.Await("/api/deliveries?backend=email&status=sent&recipient=6", is("hits.total", many))
	})
	run("an effect hook", func(t *testing.T, d *dockettest.Docket) {
		const many = 40
		release := hang(t, host, "/hangs", "")
		d.Put("/api/request-types/community-inclusion/hooks", JSON{"effect": host.URL + "/hangs"})
		d.Put("/api/request-types/community-submission/hooks", JSON{"effect": host.URL + "/well"})
		concurrently(many, func(i int) {
			d.Put("/api/entities/record/"+strconv.Itoa(i), JSON{"owners": []int{1}})
			d.As("2").Post(http.StatusOK, action(d.Submit(JSON{"type": "community-inclusion", "topic": JSON{"record": i}}), "accept"), nil)
		})
		d.Await("/api/deliveries?backend=hook&size=500", func(v Value) bool {
			return slices.Contains(v.Each("hits.hits", "workflow_id"), "endpoint/hook:community-inclusion")
		})

		id := d.Submit()
		d.As("2").Post(http.StatusOK, action(id, "accept"), nil)
		d.Mail("ada@example.org", "community-submission.accept", id)

		release()
		d.Await("/api/deliveries?backend=hook&status=sent", is("hits.total", many+1))
		d.Await("/api/notifications?status=held", is("hits.total", 0))
	})
}
