package main

import (
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

// untilMailed submits to some curators through a server with limits, and times their mail.
func (r *rig) untilMailed(curators int, limits smtptest.Limits) (seconds float64, refusals int) {
	server := must(smtptest.Start(smtptest.Options{CountOnly: true, Limits: limits, OnMessage: func(smtptest.Message) {}}))
	defer server.Close()
	r.mailTo(server)
	r.seedMembers(curators)
	began, id := time.Now(), r.submit()
	r.await("/api/deliveries?size=1&backend=email&status=sent&request="+id, isTotal(curators))
	awaitMail(server, curators)
	return time.Since(began).Seconds(), server.Throttled()
}

func delayOf(d time.Duration) func(smtptest.Message) time.Duration {
	return func(smtptest.Message) time.Duration { return d }
}

func rateLimit(r *rig) {
	took, refusals := r.untilMailed(100, smtptest.Limits{Rate: 14})
	report(took <= 30, "100 mails through a server that takes 14 a second: %.1f s, with %d refusals (target 30 s)", took, refusals)
}

func connectionLimit(r *rig) {
	took, refusals := r.untilMailed(12, smtptest.Limits{MaxConnections: 3, Delay: delayOf(time.Second)})
	report(took <= 15, "12 mails through a server that takes 3 connections, and 1 s for each mail: %.1f s, with %d refusals (target 15 s)", took, refusals)
}

func slowAnswer(r *rig) {
	took, _ := r.untilMailed(1, smtptest.Limits{Delay: delayOf(33 * time.Second)})
	note("a mail whose final dot is answered after 33 s: sent once, in %.0f s", took)
}

func chatLimit(r *rig) {
	const posts = 25
	slack := &dockettest.Slack{}
	server := httptest.NewServer(slack)
	defer server.Close()
	r.seed()
	call(r.api, http.MethodPut, "/api/communities/c0/preferences", object{"chat": object{"service": "slack", "url": server.URL}})
	began := time.Now()
	paced(posts, 8, 0, func(int) { r.submit() })
	poll("posts", 10*time.Millisecond, func() bool { return slack.Taken() >= posts })
	took := time.Since(began).Seconds()
	report(took <= 60, "25 posts to a hook that takes one a second: %.1f s (target 60 s)", took)
}

// behindAMailing times a sign-in link and a request's mail while a mailing leaves at 30 a minute.
func behindAMailing(r *rig) {
	arrived := make(chan string, members)
	server := must(smtptest.Start(smtptest.Options{CountOnly: true, OnMessage: func(m smtptest.Message) { arrived <- m.To[0] }}))
	defer server.Close()
	r.mailTo(server, "?rate=30/m")
	r.seedMembers(members)
	r.await("/api/deliveries?size=1&backend=inbox&status=sent&request="+r.submit(), isTotal(members))
	call(r.api, http.MethodPut, "/api/entities/community/small", object{"members": []object{{"user": 2, "role": "curator"}}})
	timed := func(address string, cause func()) float64 {
		return median(func() float64 {
			time.Sleep(2500 * time.Millisecond)
			began := time.Now()
			cause()
			for to := ""; to != address; {
				to = <-arrived
			}
			return time.Since(began).Seconds()
		})
	}
	link := timed("m9999@example.org", func() { check(r.docket.AskForLink("m9999@example.org")) })
	request := timed("curator@example.org", func() { r.submitTo("small") })
	report(max(link, request) < 10, "behind a mailing to 10,000 at rate=30/m: a sign-in link after %.1f s, a request's mail after %.1f s", link, request)
}

// outage times how a mailing that met a dead server leaves after an operator's retry.
func outage(r *rig) {
	server := must(smtptest.Start(smtptest.Options{CountOnly: true}))
	defer server.Close()
	r.mailTo(server)
	r.seedMembers(members)
	server.Down()
	since := time.Now().Add(-time.Minute)
	r.await("/api/deliveries?size=1&status=retrying&request="+r.submit(), isTotal(members))
	server.Up()
	began := time.Now()
	retried := call(r.api, http.MethodPost, "/api/deliveries/retry", object{"since": since}).Int("retried")
	awaitMail(server, members)
	note("10,000 mails that waited out an outage: all sent %.1f s after a bulk retry of %d, each once", time.Since(began).Seconds(), retried)
}
