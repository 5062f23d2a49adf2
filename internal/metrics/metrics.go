// Package metrics is what Docket tells Prometheus.
package metrics

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Metrics are one process's.
type Metrics struct {
	registry *prometheus.Registry
	attempts *prometheus.CounterVec
	repairs  *prometheus.CounterVec
	calls    *prometheus.HistogramVec
}

var latencies = []float64{.001, .0025, .005, .01, .02, .05, .1, .25, .5, 1, 2.5, 10, 60}

// New returns the metrics, of which some are read from the store at each scrape.
func New(store *models.Store) *Metrics {
	m := &Metrics{
		registry: prometheus.NewRegistry(),
		attempts: prometheus.NewCounterVec(prometheus.CounterOpts{Name: "docket_attempts_total", Help: "Attempts at deliveries."}, []string{"backend", "outcome", "cause"}),
		repairs:  prometheus.NewCounterVec(prometheus.CounterOpts{Name: "docket_repairs_total", Help: "Workflows that the watchdog restarted or woke."}, []string{"kind", "cause"}),
		calls: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "docket_http_request_duration_seconds", Help: "Time taken to answer a call.", Buckets: latencies,
		}, []string{"method", "route", "status"}),
	}
	m.registry.MustRegister(m.attempts, m.repairs, m.calls, backlog{store}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Handler serves the metrics. With the database down, it serves the rest.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError, MaxRequestsInFlight: 4})
}

// causes are those that Docket's own backends give.
var causes = []notify.Cause{
	notify.CauseConnection, notify.CauseTimeout, notify.CauseTLS, notify.CauseAuth, notify.CauseRejected,
	notify.CauseAddress, notify.CauseBlocked, notify.CauseTemplate, notify.CauseInternal,
}

// ExpectAttempts starts the counts of some backends at 0. Prometheus sees no
// increase in a counter that is born with its value.
func (m *Metrics) ExpectAttempts(backends ...string) {
	for _, backend := range backends {
		m.attempts.WithLabelValues(backend, models.DeliverySent, "")
		m.attempts.WithLabelValues(backend, models.DeliverySkipped, "")
		for _, cause := range causes {
			m.attempts.WithLabelValues(backend, models.DeliveryFailed, string(cause))
		}
	}
}

// CountAttempts counts the attempts among committed changes.
func (m *Metrics) CountAttempts(_ context.Context, changes []delivery.Change) {
	for _, c := range changes {
		if c.Attempt != nil {
			m.attempts.WithLabelValues(c.Delivery.Backend, c.Attempt.Outcome, string(c.Attempt.Cause)).Inc()
		}
	}
}

// CountRepairs counts what the watchdog restarted or woke.
func (m *Metrics) CountRepairs(kind models.Work, cause string, n int) {
	m.repairs.WithLabelValues(string(kind), cause).Add(float64(n))
}

// TimeCall records an answered call. route is a pattern, not a path.
func (m *Metrics) TimeCall(method, route string, status int, took time.Duration) {
	m.calls.WithLabelValues(method, route, strconv.Itoa(status)).Observe(took.Seconds())
}

// backlog reads what waits. All processes report the same values.
type backlog struct{ store *models.Store }

var (
	outboxRows  = prometheus.NewDesc("docket_outbox_rows", "Work that Temporal has yet to take.", nil, nil)
	outboxLag   = prometheus.NewDesc("docket_outbox_lag_seconds", "Age of the oldest work that Temporal has yet to take.", nil, nil)
	undelivered = prometheus.NewDesc("docket_undelivered", "Deliveries that are pending or retrying, apart from those that wait for a digest.", nil, nil)
	oldest      = prometheus.NewDesc("docket_oldest_undelivered_seconds", "Age of the oldest of those deliveries.", nil, nil)
	waiting     = prometheus.NewDesc("docket_waiting", "Work that waits, by state.", []string{"state"}, nil)
	waited      = prometheus.NewDesc("docket_oldest_waiting_seconds", "Age of the oldest work in that state.", []string{"state"}, nil)
)

func (backlog) Describe(descs chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{outboxRows, outboxLag, undelivered, oldest, waiting, waited} {
		descs <- desc
	}
}

func (b backlog) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	gauge := func(count, age *prometheus.Desc, read func(context.Context) (int, time.Duration, error)) {
		n, since, err := read(ctx)
		if err != nil {
			metrics <- prometheus.NewInvalidMetric(count, err)
			return
		}
		metrics <- prometheus.MustNewConstMetric(count, prometheus.GaugeValue, float64(n))
		metrics <- prometheus.MustNewConstMetric(age, prometheus.GaugeValue, since.Seconds())
	}
	gauge(outboxRows, outboxLag, b.store.OutboxBacklog)
	gauge(undelivered, oldest, b.store.Undelivered)
	states, err := b.store.Waiting(ctx)
	if err != nil {
		metrics <- prometheus.NewInvalidMetric(waiting, err)
	}
	for _, w := range states {
		metrics <- prometheus.MustNewConstMetric(waiting, prometheus.GaugeValue, float64(w.Count), w.State)
		metrics <- prometheus.MustNewConstMetric(waited, prometheus.GaugeValue, w.Oldest.Seconds(), w.State)
	}
}
