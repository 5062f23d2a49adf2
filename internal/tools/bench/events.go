package main

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/testkit/dockettest"
)

var oneSubscriber = load{events: 5000, publishers: 32, deliveriesEach: 1}

func (r *rig) reportShare(what string, rate, target float64) {
	baseline := r.baseline()
	share := 100 * rate / baseline
	r.report(share, share >= target, "%s: %.0f deliveries/s, %.1f%% of the baseline of %.0f/s (target %.0f%%)", what, rate, share, baseline, target)
}

func throughput(r *rig) {
	r.subscribe(1, nil)
	var p50s []float64
	before := r.processorTime()
	rate := median(func() float64 {
		rate, latencies := r.publish(oneSubscriber)
		p50s = append(p50s, percentile(latencies, 50))
		return rate
	})
	used := r.processorTime().since(before)
	docket, postgres := r.memory()
	program := pss(r.docket.PID(), "Pss_File")
	time.Sleep(8 * time.Second)
	docketLater, postgresLater := r.memory()
	r.reportShare("5,000 events, 1 subscriber, 32 publishers", rate, 11)
	p50 := percentile(p50s, 50)
	r.report(p50, p50 <= 150, "publish to delivery meanwhile: p50 %.0f ms (target 150)", p50)
	r.report(docket+postgres, docket > 0 && docket+postgres <= 380,
		"memory afterwards: %.0f MiB, of which Docket with Temporal %.0f and Postgres %.0f (target 380)", docket+postgres, docket, postgres)
	r.note(program, "of Docket's, %.0f MiB are pages of its own program file", program)
	r.note(docketLater+postgresLater, "after 8 seconds at rest: %.0f MiB, of which Docket with Temporal %.0f", docketLater+postgresLater, docketLater)
	r.noteCost("a delivery", used, *rounds*oneSubscriber.events)
}

func fanOut(r *rig) {
	r.subscribe(100, nil)
	before := r.processorTime()
	rate := r.rate(load{events: 200, publishers: 32, deliveriesEach: 100})
	used := r.processorTime().since(before)
	r.reportShare("200 events, 100 subscribers", rate, 33)
	r.noteCost("a delivery", used, *rounds*200*100)
}

func latency(r *rig) {
	r.subscribe(1, nil)
	var tails []float64
	p50 := median(func() float64 {
		_, latencies := r.publish(load{events: 200, publishers: 4, deliveriesEach: 1, perSecond: 10})
		tails = append(tails, percentile(latencies, 99))
		return percentile(latencies, 50)
	})
	p99 := percentile(tails, 50)
	r.report(p50, p50 <= 15 && p99 <= 50, "publish to delivery at 10 events/s: p50 %.1f ms, p99 %.1f ms (targets 15 and 50)", p50, p99)
}

func linear(r *rig) {
	r.subscribe(1, nil)
	r.publish(oneSubscriber) // warms up
	small, _ := r.publish(oneSubscriber)
	before, _ := r.memory()
	large, _ := r.publish(load{events: 50_000, publishers: 32, deliveriesEach: 1})
	after, _ := r.memory()
	report(large >= 0.8*small && after <= 10*before, "ten times the events: %.1f times the time, and Docket's memory from %.0f to %.0f MiB", 10*small/large, before, after)
}

func deadEndpoints(r *rig) {
	r.subscribe(1, nil)
	alone := r.rate(oneSubscriber)

	// It takes connections, and never answers.
	hanging := must(net.Listen("tcp", "127.0.0.1:0"))
	defer hanging.Close()
	addresses := []string{dockettest.FreeAddress(), hanging.Addr().String()}
	ids := r.subscribe(50, func(i int) object { return object{"callback_url": "http://" + addresses[i%2]} })
	failing, _ := r.publish(load{events: 2000, publishers: 32, deliveriesEach: 1})
	for _, id := range ids {
		r.await("/v1/subscriptions/"+id+"?replica=aws", func(v dockettest.Value) bool {
			return v.Text("status") == "parked" && v.Int("stats.pending")+v.Int("stats.retrying") == 2000
		})
	}
	time.Sleep(20 * time.Second) // for the last hanging sends to time out

	// Rounds follow each other at once, as a backlog does.
	beside, _ := r.run(r.docket.URL()+"/api/events/bundles", load{events: *rounds * 5000, publishers: 32, deliveriesEach: 1})
	report(beside >= 0.8*alone, "beside 50 dead or hanging endpoints with 100,000 parked: %.0f deliveries/s, %.0f%% of %.0f/s alone (target 80%%)", beside, 100*beside/alone, alone)
	note("while those 50 were still being found out: %.0f deliveries/s", failing)
	mailBehindBacklog(r)
}

func mailBehindBacklog(r *rig) {
	r.seed()
	flooded := make(chan struct{})
	go func() {
		defer close(flooded)
		r.publish(load{events: 20_000, publishers: 32, deliveriesEach: 1})
	}()
	time.Sleep(time.Second)
	began, id := time.Now(), r.submit()
	var took time.Duration
	r.await("/api/deliveries?backend=email&status=sent&request="+id, func(v dockettest.Value) bool {
		recorded, err := time.Parse(time.RFC3339, v.Text("hits.hits.0.updated"))
		took = recorded.Sub(began)
		return err == nil
	})
	select {
	case <-flooded:
		report(false, "a request's mail came only after the backlog, in %.0f ms", millis(took))
	default:
		report(true, "a request's mail, in the middle of 20,000 events: sent after %.0f ms", millis(took))
	}
	<-flooded
}

// filters times one event from its publishing to the one subscriber in 10,000 whose query matches.
func filters(r *rig) {
	files := bundleFiles()
	// Different shapes, so that the queries share little work.
	shapes := []string{
		"files.project_json[?project_core.project_short_name == 'p%d'] | length(@) > `0`",
		"files.donor_organism_json[].biomaterial_core.ncbi_taxon_id[] | contains(@, `-%d`)",
		"files.sequence_file_json[?file_core.file_name == 'f%d.fastq.gz']",
		"event_type == `CREATE` && files.library_preparation_protocol_json[?library_construction_method.ontology == 'EFO:%d' && end_bias == '3 prime tag']",
		"files.*[] | [?provenance.document_id == '%d']",
	}
	r.subscribe(10_000, func(i int) object {
		if i == 0 {
			return object{"jmespath_query": "length(files) > `0`", "attachments": nil}
		}
		return object{"jmespath_query": fmt.Sprintf("files.project_json && (%s)", fmt.Sprintf(shapes[i%len(shapes)], i)), "attachments": nil}
	})
	r.publish(load{events: 1, publishers: 1, deliveriesEach: 1, files: files}) // compiles them
	_, latencies := r.publish(load{events: 21, publishers: 1, deliveriesEach: 1, perSecond: 2, files: files})
	p50 := percentile(latencies, 50)
	report(p50 < 100, "one event of %d kB against 10,000 distinct filters, publish to delivery: p50 %.0f ms (target 100)", len(files)/1000, p50)
	if n := call(r.api, http.MethodGet, "/api/deliveries?size=1", nil).Int("hits.total"); n != 22 {
		report(false, "%d deliveries, where one subscriber should have had 22", n)
	}
}

func bundleFiles() string {
	files := map[string]json.RawMessage{}
	if *bundle != "" {
		for _, file := range must(filepath.Glob(filepath.Join(*bundle, "*.json"))) {
			files[filepath.Base(file)] = must(os.ReadFile(file))
		}
		return input.Encode(files)
	}
	for i := range 20 {
		kind := []string{"project", "donor_organism", "sequence_file", "library_preparation_protocol"}[i%4]
		files[fmt.Sprintf("%s_%d.json", kind, i)] = []byte(input.Encode(object{
			"provenance": object{"document_id": kind}, "biomaterial_core": object{"ncbi_taxon_id": []int{9606}}, "description": strings.Repeat("text ", 300),
		}))
	}
	return input.Encode(files)
}
