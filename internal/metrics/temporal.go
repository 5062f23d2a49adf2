package metrics

import (
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.temporal.io/sdk/client"
)

// Prometheus wants the same labels on every sample of a metric; the SDK varies them.
var sdkLabels = []string{"task_queue", "workflow_type", "activity_type", "worker_type", "operation", "poller_type", "status_code"}

// Temporal returns the handler for the SDK's metrics.
func (m *Metrics) Temporal() client.MetricsHandler {
	return sdkHandler{registry: m.registry, vectors: &sync.Map{}}
}

type sdkHandler struct {
	registry *prometheus.Registry
	vectors  *sync.Map
	tags     map[string]string
}

func (h sdkHandler) WithTags(tags map[string]string) client.MetricsHandler {
	merged := make(map[string]string, len(h.tags)+len(tags))
	maps.Copy(merged, h.tags)
	maps.Copy(merged, tags)
	h.tags = merged
	return h
}

func (h sdkHandler) values() []string {
	values := make([]string, len(sdkLabels))
	for i, label := range sdkLabels {
		values[i] = h.tags[label]
	}
	return values
}

func vector[V prometheus.Collector](h sdkHandler, name string, create func(name, help string) V) V {
	if known, ok := h.vectors.Load(name); ok {
		return known.(V)
	}
	v := create(name, "A metric of Temporal's SDK.")
	if raced, ok := errors.AsType[prometheus.AlreadyRegisteredError](h.registry.Register(v)); ok {
		v = raced.ExistingCollector.(V)
	}
	h.vectors.Store(name, v)
	return v
}

type (
	counter struct{ prometheus.Counter }
	gauge   struct{ prometheus.Gauge }
	timer   struct{ prometheus.Observer }
)

func (c counter) Inc(n int64)          { c.Add(float64(n)) }
func (g gauge) Update(value float64)   { g.Set(value) }
func (t timer) Record(d time.Duration) { t.Observe(d.Seconds()) }

func (h sdkHandler) Counter(name string) client.MetricsCounter {
	return counter{vector(h, name+"_total", func(name, help string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, sdkLabels)
	}).WithLabelValues(h.values()...)}
}

func (h sdkHandler) Gauge(name string) client.MetricsGauge {
	return gauge{vector(h, name, func(name, help string) *prometheus.GaugeVec {
		return prometheus.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, sdkLabels)
	}).WithLabelValues(h.values()...)}
}

func (h sdkHandler) Timer(name string) client.MetricsTimer {
	return timer{vector(h, name+"_seconds", func(name, help string) *prometheus.HistogramVec {
		return prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: latencies}, sdkLabels)
	}).WithLabelValues(h.values()...)}
}
