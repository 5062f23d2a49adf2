package mailbox

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/crash"
	"github.com/docket-project/docket/internal/inbound"
	"github.com/docket-project/docket/internal/testkit/imaptest"
	"github.com/docket-project/docket/internal/testkit/storetest"
	"github.com/docket-project/docket/models"
)

// tray notes the subject of each mail that it takes. It cannot take "poison", nor match "spam".
type tray struct {
	mu      sync.Mutex
	taken   []string
	largest int
}

func (r *tray) Receive(_ context.Context, raw []byte) (row models.InboundMail, err error) {
	subject, _, _ := strings.Cut(strings.TrimPrefix(string(raw), "Subject: "), "\r\n")
	switch subject {
	case "poison":
		return row, errors.New("it cannot be stored")
	case "spam":
		row.Status = models.InboundUnmatched
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.taken, r.largest = append(r.taken, subject), max(r.largest, len(raw))
	return row, nil
}

func (r *tray) SetAside(_ context.Context, _, reason string) (models.InboundMail, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.taken = append(r.taken, reason)
	return models.InboundMail{Status: models.InboundUnmatched}, nil
}

func (r *tray) all() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.taken)
}

type world struct {
	*tray
	t     *testing.T
	store *models.Store
}

func newWorld(t *testing.T) world {
	t.Parallel()
	return world{&tray{}, t, storetest.SQLite(t)}
}

func mail(subject string) string { return "Subject: " + subject + "\r\n\r\nText\r\n" }

func (w world) reader(url string) *Reader {
	r, err := New(url, w.store, crash.NewGuard(w.store), w.tray)
	require.NoError(w.t, err)
	return r
}

func (w world) run(url string) (stop func()) {
	r := w.reader(url)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.Run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	w.t.Cleanup(stop)
	return stop
}

func (w world) await(condition func() bool) {
	w.t.Helper()
	for deadline := time.Now().Add(90 * time.Second); !condition(); time.Sleep(20 * time.Millisecond) {
		require.True(w.t, time.Now().Before(deadline), "taken: %q, problem: %q", w.all(), w.problem())
	}
}

func (w world) awaitTaken(subjects ...string) {
	w.t.Helper()
	w.await(func() bool { return len(w.all()) >= len(subjects) })
	require.Equal(w.t, subjects, w.all())
}

func (w world) awaitCount(server *imaptest.Server, all, unread int) {
	w.t.Helper()
	w.await(func() bool { a, u := server.Count(); return a == all && u == unread })
}

func (w world) problem() (problems string) {
	rows, err := w.store.Mailboxes(context.Background())
	require.NoError(w.t, err)
	for _, row := range rows {
		problems += row.Problem
	}
	return problems
}

func (w world) awaitProblem(words string) {
	w.t.Helper()
	w.await(func() bool { return strings.Contains(w.problem(), words) })
}

func TestEachNewMessageIsReadOnceAlsoIfAPersonOpenedItFirst(t *testing.T) {
	w, server := newWorld(t), imaptest.New(t)
	server.Add(mail("old and unread"))
	server.Add(mail("old and read"), imap.FlagSeen)
	stop := w.run(server.URL())
	server.Add(mail("new"))
	w.awaitCount(server, 3, 0)
	stop()
	server.Add(mail("opened"), imap.FlagSeen)
	before := len(w.all())
	w.run(server.URL())
	w.await(func() bool { return slices.Contains(w.all()[before:], "opened") })
	// A stop may come between marking a message and saving the place.
	require.Equal(t, []string{"old and unread", "new", "opened"}, slices.Compact(w.all()))

	server.With(func(client *imapclient.Client) {
		require.NoError(t, client.Store(imap.SeqSetNum(2), &imap.StoreFlags{Op: imap.StoreFlagsDel, Flags: []imap.Flag{imap.FlagSeen}}, nil).Close())
	})
	w.await(func() bool { return slices.Contains(w.all(), "old and read") })
}

func TestOfSeveralWorkersOneReadsAndAnotherTakesOver(t *testing.T) {
	w, server := newWorld(t), imaptest.New(t)
	stop := w.run(server.URL())
	server.Add(mail("first"))
	w.awaitTaken("first")
	w.run(server.URL())
	w.run(server.URL())
	want := []string{"first"}
	for i := range 10 {
		want = append(want, fmt.Sprint(i))
		server.Add(mail(fmt.Sprint(i)))
	}
	w.awaitTaken(want...)
	w.awaitCount(server, 11, 0)
	stop()
	server.Add(mail("last"))
	w.await(func() bool { return slices.Contains(w.all(), "last") })
}

func TestPoisonAndHugeMessagesHoldUpNoOther(t *testing.T) {
	w, server := newWorld(t), imaptest.New(t)
	server.Add(mail("poison"))
	server.Add(mail("next"))
	w.run(server.URL())
	w.await(func() bool {
		return slices.ContainsFunc(w.all(), func(s string) bool { return strings.Contains(s, "UID 1 ") })
	})
	require.Equal(t, "next", w.all()[0])
	server.Add(mail("huge") + strings.Repeat(strings.Repeat("x", 998)+"\r\n", 17_000))
	w.awaitCount(server, 3, 0)
	w.await(func() bool { return w.problem() == "" })
	assert.Contains(t, w.all(), "huge")
	w.mu.Lock()
	defer w.mu.Unlock()
	assert.Equal(t, inbound.MaxSize, w.largest)
}

func TestExpungeLeavesWhatIsUnmatched(t *testing.T) {
	w, server := newWorld(t), imaptest.New(t)
	server.Add(mail("spam"))
	server.Add(mail("reply"))
	w.run(server.URL() + "&expunge=true")
	w.awaitCount(server, 1, 0)
	w.awaitTaken("spam", "reply")
}

func TestAnOutageIsShownAndOutlasted(t *testing.T) {
	w, server := newWorld(t), imaptest.New(t)
	w.run(server.URL())
	server.Add(mail("before"))
	w.awaitCount(server, 1, 0)
	server.Stop()
	w.awaitProblem("connecting")
	server.Start()
	server.Add(mail("after"))
	w.await(func() bool { return slices.Contains(w.all(), "after") && w.problem() == "" })
}

func TestAServerThatStallsIsLeft(t *testing.T) {
	w := newWorld(t)
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer silent.Close()
	w.run("imap://docket:secret@" + silent.Addr().String() + "?timeout=100ms")
	w.awaitProblem("did not answer within 100ms")
}

func TestAWrongPasswordIsTriedOnceByAllWorkers(t *testing.T) {
	w, server := newWorld(t), imaptest.New(t)
	wrong := "imap://docket%40example.org:hunter2@" + server.Addr + "?poll=10ms"
	for range 3 {
		w.run(wrong)
	}
	w.awaitProblem("the login was refused")
	assert.NotContains(t, w.problem(), "hunter2")
	logins := func() int { return strings.Count(server.Log(), "auth failed") }
	w.await(func() bool { return logins() == 1 })
	assert.Never(t, func() bool { return logins() > 1 }, standby+time.Second, 100*time.Millisecond)
}

func TestPausesGrow(t *testing.T) {
	w := newWorld(t)
	for problem, want := range map[error]string{
		errLogin:           "[1m0s 2m0s 4m0s 8m0s 16m0s 30m0s 30m0s]",
		errors.New("down"): "[1s 2s 4s 8s 16s 32s 1m0s]",
	} {
		r := w.reader("imap://docket:secret@127.0.0.1:1") // it is never run
		var pauses []time.Duration
		for range 7 {
			pauses = append(pauses, r.failed(t.Context(), problem))
		}
		assert.Equal(t, want, fmt.Sprint(pauses))
	}
}

func TestEveryWayIn(t *testing.T) {
	t.Parallel()
	server := imaptest.New(t)
	tokens := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if r.FormValue("client_secret") != "right" {
			w.WriteHeader(http.StatusUnauthorized)
		}
		fmt.Fprintf(w, `{"access_token": %q, "token_type": "Bearer"}`, r.FormValue("client_id"))
	}))
	defer tokens.Close()
	login := url.UserPassword(imaptest.User, imaptest.Password).String() + "@"
	oauth := "imap://" + url.User(imaptest.User).String() + "@" + server.Addr + "?token_url=" + tokens.URL
	for _, c := range []struct{ name, url, problem string }{
		{"STARTTLS", "imap://" + login + server.Addr + "/INBOX?ca=" + server.CA, ""},
		{"implicit TLS", "imaps://" + login + server.TLSAddr + "?ca=" + server.CA, ""},
		{"XOAUTH2", oauth + "&client_secret=right&client_id=" + imaptest.Token, ""},
		{"a token that the server refuses", oauth + "&client_secret=right&client_id=stale", "the login was refused"},
		{"a wrong client secret", oauth + "&client_secret=wrong&client_id=x", "the login was refused: the token endpoint"},
		{"an unknown certificate", "imaps://" + login + server.TLSAddr, "certificate"},
		{"an unknown certificate after STARTTLS", "imap://" + login + server.Addr + "?starttls=required", "certificate"},
		{"a missing folder", "imap://" + login + server.Addr + "/Bounces", "opening the folder Bounces"},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := world{&tray{}, t, storetest.SQLite(t)}
			if c.problem != "" {
				w.run(c.url)
				w.awaitProblem(c.problem)
				return
			}
			server.Add(mail(c.name))
			w.run(c.url)
			w.await(func() bool { return slices.Contains(w.all(), c.name) })
		})
	}
}

func TestMistakesInTheURLAreNamedWithoutThePassword(t *testing.T) {
	for url, want := range map[string]string{
		"pop3://u:hunter2@host":                    "imaps://user:password@host",
		"imaps://host":                             "imaps://user:password@host",
		"imaps://u:hunter2/x@host":                 "percent-encode",
		"imaps://u:1?hunter2@host":                 "percent-encode",
		"imaps://u@host":                           "needs a password",
		"imaps://u:hunter2@host:99999":             "port",
		"imaps://u:hunter2@host?starttls=off":      "imap:// only",
		"imaps://u:hunter2@host?poll=5":            "such as 30s",
		"imaps://u:hunter2@host?expunge=sometimes": "true or false",
		"imaps://u:hunter2@host?ca=missing.pem":    "PEM file",
		"imaps://u:hunter2@host?pool=8":            `"pool" is not an option`,
		"imaps://u:hunter2@host?client_id=x":       "token_url",
	} {
		_, err := New(url, nil, nil, nil)
		require.ErrorContains(t, err, want, url)
		assert.NotContains(t, err.Error(), "hunter2")
	}
	s, err := parseServer(" imap://docket@example.org:hunter2@mail.example.org/Archiv/R%C3%BCckl%C3%A4ufer \n")
	require.NoError(t, err)
	assert.Equal(t, []any{"docket@example.org", "mail.example.org:143", "Archiv/Rückläufer", true}, []any{s.username, s.addr, s.folder, s.startTLS})
	assert.NotContains(t, s.name, "hunter2")
}
