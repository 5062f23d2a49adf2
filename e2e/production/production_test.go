// Package production tests Docket as it is deployed: several processes, Postgres and an outside Temporal.
package production

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

type (
	JSON = dockettest.JSON
	Env  = dockettest.Env
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// site is a cluster with what it sends to.
type site struct {
	*dockettest.Cluster
	smtp     *smtptest.Server
	receiver *dockettest.Receiver
}

func prepare(t *testing.T) site {
	binary, err := dockettest.Binary()
	require.NoError(t, err)
	s := site{smtp: smtptest.New(t), receiver: dockettest.NewReceiver(t)}
	s.Cluster = dockettest.NewCluster(binary, t.TempDir(), Env{"DATABASE_URL": pgtest.URL(t), "SMTP_URL": s.smtp.URL()})
	t.Cleanup(func() {
		s.Kill()
		for _, p := range s.All() {
			if t.Failed() {
				t.Logf("the log of docket %s:\n%s", p.Args[0], p.Log())
			}
		}
	})
	return s
}

func (s site) api(t *testing.T, i int) dockettest.API { return dockettest.NewAPI(t, s.APIs[i%2].URL()) }

// subscribe has the events of one name sent to the receiver's path of that name.
func (s site) subscribe(t *testing.T, name string) string {
	body := JSON{"callback_url": s.receiver.URL + "/" + name, "jmespath_query": fmt.Sprintf("bundle_info.uuid == '%s'", name)}
	return s.api(t, 0).Expect(http.StatusCreated, http.MethodPut, "/v1/subscriptions?replica=aws", body).Text("uuid")
}

func publish(api dockettest.API, name string, version int) {
	api.Post(http.StatusAccepted, "/api/events/bundles", JSON{"event_type": "CREATE", "replica": "aws", "uuid": name, "version": fmt.Sprint(version)})
}

func (s site) awaitIdle(t *testing.T) {
	require.Eventually(t, func() bool {
		samples, _ := s.APIs[0].Metrics()
		return samples["docket_outbox_rows"] == "0" && samples["docket_undelivered"] == "0"
	}, dockettest.Patience, 100*time.Millisecond)
}

// like returns another process with the settings of p, and some more.
func like(t *testing.T, p *dockettest.Process, env Env) *dockettest.Process {
	other := &dockettest.Process{Binary: p.Binary, Args: p.Args, Env: p.Env.With(Env{"LISTEN": dockettest.FreeAddress()}, env)}
	t.Cleanup(other.Kill)
	return other
}

func TestRefusalsNameTheRemedy(t *testing.T) {
	s := prepare(t)
	refused := func(env Env, remedy string) {
		for _, p := range []*dockettest.Process{s.APIs[0], s.Workers[0]} {
			err := like(t, p, env).Start()
			assert.ErrorContains(t, err, "exit status 1")
			assert.ErrorContains(t, err, remedy)
		}
	}
	refused(nil, "run docket migrate")

	var outputs [2]string
	var both sync.WaitGroup
	for i := range outputs {
		both.Go(func() {
			var err error
			outputs[i], err = s.Run("migrate")
			assert.NoError(t, err)
		})
	}
	both.Wait()
	assert.Equal(t, 2, strings.Count(outputs[0]+outputs[1], "The schema is up to date."), "%q", outputs)

	refused(Env{"SMTP_URL": ""}, "set DOCKET_SMTP_URL")
	refused(Env{"TEMPORAL_ADDRESS": ""}, "set DOCKET_TEMPORAL_ADDRESS")
	_, err := s.Run("token", "create") // settles the key
	require.NoError(t, err)
	newKey := strings.Repeat("n", 32)
	refused(Env{"SECRET_KEY": newKey}, "the same DOCKET_SECRET_KEY")

	_, err = s.Run("rotate-key", "--secret-key", newKey+","+s.APIs[0].Env["SECRET_KEY"])
	require.NoError(t, err)
	refused(nil, "the same DOCKET_SECRET_KEY")
	_, err = s.Run("reconcile", "--secret-key", newKey)
	assert.NoError(t, err)
}

func TestTwoAPIsAndTwoWorkers(t *testing.T) {
	s := prepare(t)
	require.NoError(t, s.Start())
	s.api(t, 0).Seed()

	t.Run("nothing is sent twice, although a reconcile runs", func(t *testing.T) {
		const requests, events = 10, 200
		s.subscribe(t, "once")
		apis := []dockettest.API{s.api(t, 0), s.api(t, 1)}
		var reconciling sync.WaitGroup
		for i := range events {
			if publish(apis[i%2], "once", i); i < requests {
				apis[i%2].Submit()
			}
			if i == requests {
				reconciling.Go(func() {
					_, err := s.Run("reconcile")
					assert.NoError(t, err)
				})
			}
		}
		reconciling.Wait()
		s.receiver.Await("/once", events)
		require.Eventually(t, func() bool { return s.smtp.Count() >= 3*requests }, dockettest.Patience, 50*time.Millisecond)
		s.awaitIdle(t)
		assert.Len(t, s.receiver.Calls("/once"), events)
		assert.Equal(t, 3*requests, s.smtp.Count())
	})

	t.Run("the workers' metrics add up to what was sent", func(t *testing.T) {
		assert.EventuallyWithT(t, func(t *assert.CollectT) {
			total := 0
			for _, worker := range s.Workers {
				samples, err := worker.Metrics()
				require.NoError(t, err)
				total += dockettest.Parse([]byte(samples[`docket_attempts_total{backend="email",cause="",outcome="sent"}`])).Int("")
			}
			assert.Equal(t, s.smtp.Count(), total)
		}, dockettest.Patience, 100*time.Millisecond)
	})

	t.Run("the API works while Temporal is down, and the rest catches up", func(t *testing.T) {
		s.Engine.Kill()
		s.APIs[1].Kill()
		require.NoError(t, s.APIs[1].Launch())
		require.Eventually(t, func() bool { _, err := s.APIs[1].Metrics(); return err == nil }, dockettest.Patience, 50*time.Millisecond)
		api := s.api(t, 1)
		api.Expect(http.StatusServiceUnavailable, http.MethodGet, "/readyz", nil)
		id := api.Submit()
		api.As("2").Post(http.StatusOK, "/api/requests/"+id+"/actions/accept", nil)
		assert.Equal(t, "accepted", s.api(t, 0).Get("/api/requests/"+id).Text("status"))
		samples, err := s.APIs[0].Metrics()
		require.NoError(t, err)
		assert.Regexp(t, "^[1-9]", samples["docket_outbox_rows"])

		require.NoError(t, s.Engine.Start())
		s.smtp.Wait(t, func(m smtptest.Message) bool { return m.For("ada@example.org") && strings.Contains(m.Plain, id) })
		s.awaitIdle(t)
	})

	t.Run("a caller over the limit is told when to come back", func(t *testing.T) {
		limited := like(t, s.APIs[0], Env{"RATE_LIMIT": "1"})
		require.NoError(t, limited.Start())
		api := dockettest.NewAPI(t, limited.URL())
		var response dockettest.Response
		for i := 0; i < 200 && response.Status != http.StatusTooManyRequests; i++ {
			response = api.As("1").Do(http.MethodGet, "/api/requests", nil)
		}
		assert.Equal(t, http.StatusTooManyRequests, response.Status)
		assert.Equal(t, "1", response.Header.Get("Retry-After"))
		api.As("2").Get("/api/requests")
		assert.NoError(t, limited.Stop())
	})

	t.Run("a worker that is stopped finishes its send, and nobody repeats it", func(t *testing.T) {
		require.NoError(t, s.Workers[1].Stop())
		subscription, release := s.subscribe(t, "slow"), make(chan struct{})
		s.receiver.Handle("/slow", func(http.ResponseWriter, *http.Request) { <-release })
		publish(s.api(t, 0), "slow", 1)
		s.receiver.Await("/slow", 1)
		stopped := make(chan error, 1)
		go func() { stopped <- s.Workers[0].Stop() }()
		assert.Eventually(t, func() bool { return strings.Contains(s.Workers[0].Log(), "Stopping") }, dockettest.Patience, 10*time.Millisecond)
		assert.NoError(t, s.Workers[1].Start())
		assert.Empty(t, stopped, "it waits for the send")
		close(release)
		require.NoError(t, <-stopped)
		sent := s.api(t, 0).Get("/api/deliveries?subscription=" + subscription)
		assert.Equal(t, "sent", sent.Text("hits.hits.0.status"))
		s.awaitIdle(t)
		assert.Len(t, s.receiver.Calls("/slow"), 1)
	})

	t.Run("an API key does for all that Docket asks of Temporal Cloud", func(t *testing.T) { onTemporalCloud(t, s) })
}
