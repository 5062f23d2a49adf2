package main

import (
	"fmt"
	"net/http"
	"net/smtp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/docket-project/docket/internal/testkit/smtptest"
)

const members = 10_000

// seedMembers gives the community that [rig.submit] submits to some curators.
func (r *rig) seedMembers(n int) {
	r.seed()
	var lines strings.Builder
	curators := make([]object, n)
	for i := range curators {
		fmt.Fprintf(&lines, `{"kind": "user", "id": "m%d", "email": "m%[1]d@example.org", "profile": {"full_name": "Member %[1]d"}}`+"\n", i)
		curators[i] = object{"user": fmt.Sprint("m", i), "role": "curator"}
	}
	call(r.api, http.MethodPost, "/api/entities", lines.String())
	call(r.api, http.MethodPut, "/api/entities/community/c0", object{"metadata": object{"title": "Everyone"}, "members": curators})
}

func mailToMembers(r *rig) {
	var sample atomic.Pointer[[]byte]
	server := must(smtptest.Start(smtptest.Options{CountOnly: true, OnMessage: func(m smtptest.Message) { sample.Store(&m.Raw) }}))
	defer server.Close()
	r.mailTo(server)

	r.seedMembers(members)

	start := r.processorTime()
	rate := median(func() float64 {
		r.startProfile()
		before, began := server.Count(), time.Now()
		id := r.submit()
		for server.Count() < before+members {
			time.Sleep(10 * time.Millisecond)
		}
		rate := members / time.Since(began).Seconds()
		r.await("/api/deliveries?size=1&status=sent&request="+id, isTotal(2*members)) // their inbox items too
		return rate
	})
	used := r.processorTime().since(start)
	bare := median(func() float64 { return bareLoop(server.Addr(), *sample.Load(), members) })
	r.report(rate/bare, rate >= bare/2, "a mail to each of 10,000 members: %.0f/s, %.0f%% of a bare pooled loop's %.0f/s (target 50%%)", rate, 100*rate/bare, bare)
	r.noteCost("a member", used, *rounds*members)
}

// bareLoop sends one finished message again and again, and returns its rate.
func bareLoop(address string, message []byte, n int) float64 {
	const connections = 8
	pool := make(chan *smtp.Client, connections)
	for range connections {
		client := must(smtp.Dial(address))
		defer client.Close()
		pool <- client
	}
	began := paced(n, connections, 0, func(i int) {
		client := <-pool
		defer func() { pool <- client }()
		check(client.Mail("docket@example.org"))
		check(client.Rcpt(fmt.Sprintf("m%d@example.org", i)))
		body := must(client.Data())
		must(body.Write(message))
		check(body.Close())
	})
	return float64(n) / time.Since(began).Seconds()
}
