package main

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/nettest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

var (
	markers      = regexp.MustCompile(`chaos-\d+-[a-z]+`)
	requestLinks = regexp.MustCompile(`/requests/[0-9a-f-]{36}`)
)

// receivers stand for the mail server, the subscribers, the host, the chat and the review service.
type receivers struct {
	ledger *ledger
	smtp   *smtptest.Server
	http   *httptest.Server
	// Docket reaches them only through these.
	toSMTP, toHTTP   *nettest.Relay
	failing, hanging atomic.Bool

	mu      sync.Mutex
	answers map[message]func(smtptest.Message)
}

func mail(to, typ, about string) message { return message{"mail", to + " " + typ + " " + about} }

func newReceivers(l *ledger) (r *receivers, err error) {
	r = &receivers{ledger: l, answers: map[message]func(smtptest.Message){}}
	if r.smtp, err = smtptest.Start(smtptest.Options{CountOnly: true, OnMessage: r.takeMail}); err != nil {
		return nil, err
	}
	r.http = httptest.NewServer(r)
	if r.toSMTP, err = nettest.Start(r.smtp.Addr()); err != nil {
		return nil, err
	}
	r.toHTTP, err = nettest.Start(r.http.Listener.Addr().String())
	return r, err
}

// onMail has answer called at a mail's first arrival.
func (r *receivers) onMail(m message, answer func(smtptest.Message)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.answers[m] = answer
}

func (r *receivers) takeMail(m smtptest.Message) {
	to, _, _ := strings.Cut(m.To[0], "@")
	typ := m.Header.Get("X-Docket-Type")
	if to == author && (typ == noteType || strings.Contains(m.Subject+m.Plain+m.HTML, secret)) {
		r.ledger.breach(fmt.Errorf("the author was mailed a note, in %s", m.Header.Get("Message-ID")))
	}
	abouts := append(markers.FindAllString(m.Plain, -1), strings.TrimPrefix(requestLinks.FindString(m.Plain), "/requests/"))
	for _, about := range slices.Compact(slices.Sorted(slices.Values(abouts))) {
		arrived := mail(to, typ, about)
		switch {
		case about == "":
			continue
		case to == digestReader: // an item that finds the digest off comes by itself
			arrived = message{"digest", about}
		case strings.HasSuffix(about, "-reply"):
			arrived = message{"reply", to + " " + about}
		}
		r.mu.Lock()
		answer := r.answers[arrived]
		delete(r.answers, arrived)
		r.mu.Unlock()
		if answer != nil {
			answer(m)
		}
		r.ledger.arrive(arrived, m.Header.Get("Message-ID"))
	}
}

func (r *receivers) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	body, err := io.ReadAll(request.Body)
	hung := false
	for ; r.hanging.Load(); time.Sleep(20 * time.Millisecond) {
		hung = true
	}
	if err != nil || hung || r.failing.Load() {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	m, v := message{request.URL.Path[1:], string(markers.Find(body))}, dockettest.Parse(body)
	id := cmp.Or(v.Text("transaction_id"), v.Text("id"))
	switch m.channel {
	case "effect":
		m.about = v.Text("request.id") + " " + v.Text("action")
	case "chat":
		id = "none" // Slack's posts have no id
	}
	if v.Text("type") != "Undo" {
		r.ledger.arrive(m, id)
	}
}

func (r *receivers) close() {
	r.toSMTP.Close()
	r.toHTTP.Close()
	r.smtp.Close()
	r.http.Close()
}
