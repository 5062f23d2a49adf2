package main

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// sink receives webhooks, and times each from the start of its event's publishing.
type sink struct {
	*httptest.Server
	mu        sync.Mutex
	published map[string]time.Time
	seen      map[string]bool
	latencies []float64
	last      time.Time
	repeats   int
}

// marker starts each bundle's id, so that the sink finds it without parsing.
const marker = "bench-"

func newSink() *sink {
	s := &sink{}
	s.Server = httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // a broken one counts as missing
		now := time.Now()
		_, rest, _ := bytes.Cut(body, []byte(marker))
		id := string(rest[:min(36, len(rest))])
		s.mu.Lock()
		defer s.mu.Unlock()
		if at, ours := s.published[id]; s.seen[id+r.URL.Path] {
			s.repeats++
		} else if ours {
			s.seen[id+r.URL.Path], s.last = true, now
			s.latencies = append(s.latencies, millis(now.Sub(at)))
		}
	}))
	return s
}

// load is some events to publish.
type load struct {
	events, publishers, deliveriesEach int
	// perSecond paces the events, unless it is 0.
	perSecond float64
	// files is the JSON of each event's files. The default makes a webhook of 1 kB.
	files string
}

var padding = `{"pad.json": "` + strings.Repeat("x", 560) + `"}`

// run publishes to a URL, and returns the deliveries a second and each one's latency.
func (r *rig) run(url string, l load) (float64, []float64) {
	s := r.sink
	s.mu.Lock()
	s.published, s.seen, s.latencies, s.repeats = map[string]time.Time{}, map[string]bool{}, nil, 0
	s.mu.Unlock()
	if l.files == "" {
		l.files = padding
	}
	transport := &http.Transport{MaxIdleConnsPerHost: l.publishers}
	defer transport.CloseIdleConnections()
	began := paced(l.events, l.publishers, l.perSecond, func(int) {
		id := uuid.NewString()
		request := must(http.NewRequest(http.MethodPost, url, strings.NewReader(
			`{"event_type": "CREATE", "replica": "aws", "uuid": "`+marker+id+`", "version": "2027-01-01T000000.000000Z", "files": `+l.files+`}`)))
		request.Header = r.api.Header
		s.mu.Lock()
		s.published[id] = time.Now()
		s.mu.Unlock()
		response, err := transport.RoundTrip(request)
		check(err)
		defer response.Body.Close()
		if answer := must(io.ReadAll(response.Body)); response.StatusCode/100 != 2 {
			log.Panicf("publishing answered %d: %s", response.StatusCode, answer)
		}
	})
	for deadline := time.Now().Add(10 * time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		s.mu.Lock()
		latencies, last, repeats := s.latencies, s.last, s.repeats
		s.mu.Unlock()
		if len(latencies) >= l.events*l.deliveriesEach {
			if repeats > 0 {
				note("%d deliveries were repeated", repeats)
			}
			return float64(len(latencies)) / last.Sub(began).Seconds(), latencies
		}
	}
	panic("deliveries are missing")
}

// paced does n things from some goroutines, and returns when it began.
func paced(n, goroutines int, perSecond float64, do func(i int)) time.Time {
	var next atomic.Int64
	var all sync.WaitGroup
	began := time.Now()
	for range goroutines {
		all.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				if perSecond > 0 {
					time.Sleep(time.Until(began.Add(time.Duration(float64(i) / perSecond * float64(time.Second)))))
				}
				do(i)
			}
		})
	}
	all.Wait()
	return began
}

func (r *rig) publish(l load) (float64, []float64) {
	r.startProfile()
	defer time.Sleep(time.Second) // for the last attempts to be recorded
	return r.run(r.docket.URL()+"/api/events/bundles", l)
}

func (r *rig) rate(l load) float64 {
	return median(func() float64 {
		rate, _ := r.publish(l)
		return rate
	})
}

// baseline is the rate of posting straight to the sink.
func (r *rig) baseline() float64 {
	return median(func() float64 {
		rate, _ := r.run(r.sink.URL, load{events: 30_000, publishers: 32, deliveriesEach: 1})
		return rate
	})
}

// subscribe adds signed subscriptions, and has events published with an ordinary token.
func (r *rig) subscribe(n int, fields func(i int) object) (ids []string) {
	admin := dockettest.NewClient(r.docket.URL(), dockettest.AdminToken)
	token := func(name string) dockettest.Client {
		made := call(admin, http.MethodPost, "/api/tokens", object{"name": name, "scopes": []string{"admin"}})
		return admin.With("Authorization", "Bearer "+made.Text("token"))
	}
	r.api = token("publisher")
	var owner dockettest.Client
	for i := range n {
		if i%100 == 0 {
			owner = token(uuid.NewString())
		}
		body := object{
			"callback_url": fmt.Sprint(r.sink.URL, "/", i), "hmac_secret_key": "a secret",
			"attachments": object{"pad": object{"type": "jmespath", "expression": "files.pad_json"}},
		}
		if fields != nil {
			for key, value := range fields(i) {
				body[key] = value
			}
		}
		ids = append(ids, call(owner, http.MethodPut, "/v1/subscriptions?replica=aws", body).Text("uuid"))
	}
	return ids
}
