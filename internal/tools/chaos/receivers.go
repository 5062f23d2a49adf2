package main

import (
	"cmp"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

var (
	markers      = regexp.MustCompile(`chaos-\d+-op`)
	requestLinks = regexp.MustCompile(`/requests/[0-9a-f-]{36}`)
)

// receivers stand for the mail server, the subscribers, the host and the review service.
type receivers struct {
	smtp             *smtptest.Server
	http             *httptest.Server
	failing, hanging atomic.Bool
}

func mail(to, typ, about string) message { return message{"mail", to + " " + typ + " " + about} }

func newReceivers(l *ledger) (r *receivers, err error) {
	r = &receivers{}
	r.smtp, err = smtptest.Start(smtptest.Options{CountOnly: true, OnMessage: func(m smtptest.Message) {
		to, _, _ := strings.Cut(m.To[0], "@")
		about := cmp.Or(markers.FindString(m.Plain), strings.TrimPrefix(requestLinks.FindString(m.Plain), "/requests/"))
		l.arrive(mail(to, m.Header.Get("X-Docket-Type"), about), m.Header.Get("Message-ID"))
	}})
	if err != nil {
		return nil, err
	}
	r.http = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, err := io.ReadAll(request.Body)
		hung := false
		for ; r.hanging.Load(); time.Sleep(20 * time.Millisecond) {
			hung = true
		}
		if err != nil || hung || r.failing.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		m, v := message{request.URL.Path[1:], markers.FindString(string(body))}, dockettest.Parse(body)
		if m.channel == "effect" {
			m.about = v.Text("request.id") + " " + v.Text("action")
		}
		if v.Text("type") != "Undo" {
			l.arrive(m, cmp.Or(v.Text("transaction_id"), v.Text("id")))
		}
	}))
	return r, nil
}

func (r *receivers) close() {
	r.smtp.Close()
	r.http.Close()
}
