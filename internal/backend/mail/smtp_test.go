package mail

import (
	"fmt"
	"net/textproto"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/smtptest"
	"github.com/docket-project/docket/notify"
)

func TestConcurrentSendsShareThePool(t *testing.T) {
	server := smtptest.New(t)
	server.Refuse("gone@example.org", 550)
	b := open(t, Options{SMTPURL: server.URL() + "?pool=3"})
	errs := make([]error, 200)
	var group sync.WaitGroup
	for i := range errs {
		m := messageTo(fmt.Sprintf("user%d@example.org", i))
		if i%10 == 0 {
			m = messageTo("gone@example.org")
		}
		group.Go(func() { _, errs[i] = b.Send(t.Context(), m) })
	}
	group.Wait()
	for i, err := range errs {
		require.Equal(t, i%10 == 0, err != nil, "%d: %v", i, err)
	}
	require.Equal(t, 180, server.Count())
	require.LessOrEqual(t, server.Connections(), 3)
}

func TestServerWithoutPipeliningKeepsItsConnectionToo(t *testing.T) {
	b, server := start(t, Options{})
	send(t, b, messageTo(ada))
	b.pool.idle[0].pipelining = false // The test server always offers it.
	server.Refuse("gone@example.org", 550)
	require.True(t, failure(t, b, messageTo("gone@example.org")).Permanent)
	require.Equal(t, 250, send(t, b, messageTo(ada)).Status)
	require.Equal(t, 2, server.Count())
	require.Equal(t, 1, server.Connections())
}

func TestDroppedIdleConnectionCostsNoAttempt(t *testing.T) {
	b, server := start(t, Options{})
	send(t, b, messageTo(ada))
	server.Down()
	server.Up()
	send(t, b, messageTo(ada))
	require.Equal(t, 2, server.Count())
}

func TestSilentServerTimesOut(t *testing.T) {
	b, server := start(t, Options{})
	b.pool.server.timeout = 100 * time.Millisecond
	server.Hang(true)
	failed := failure(t, b, messageTo(ada))
	require.Equal(t, notify.CauseTimeout, failed.Cause)
	require.False(t, failed.Permanent)
	server.Hang(false)
	b.pool.server.timeout = 0
	send(t, b, messageTo(ada))
	require.Equal(t, 1, server.Count())
}

func TestOnlyARefusalOfTheAddressIsFinal(t *testing.T) {
	for _, c := range []struct {
		address string
		code    int
		text    string
		final   bool
	}{
		{ada, 550, "5.1.1 No such mailbox", true},
		{ada, 550, "User unknown", true},
		{ada, 550, "5.1.1 <ada@example.org>: User unknown in relay recipient table", true},
		{ada, 550, "<sender@relay.example> does not exist", true},
		{ada, 550, "5.2.1 The account is disabled", true},
		{ada, 450, "4.2.0 Greylisted", false},
		{ada, 421, "4.3.2 Shutting down", false},
		{ada, 552, "5.2.2 Mailbox full", false},
		{ada, 554, "5.7.1 Relay access denied", false},
		{ada, 550, "Relay not permitted", false},
		{ada, 550, "5.1.0 Sender address rejected", false},
		{ada, 530, "Log in first", false},
		{sender, 550, "5.1.1 No such mailbox", false},
		{sender, 451, "Try again later", false},
	} {
		b, server := start(t, Options{})
		server.RefuseWith(c.address, c.code, c.text)
		receipt, err := b.Send(t.Context(), messageTo(ada))
		var failed *notify.Failure
		require.ErrorAs(t, err, &failed)
		require.Equal(t, c.final, failed.Permanent, "%+v", c)
		require.Equal(t, c.final, failed.Cause == notify.CauseAddress, "%+v", c)
		require.Equal(t, []any{c.code, c.text}, []any{receipt.Status, receipt.Response})
		server.Refuse(c.address, 0)
		send(t, b, messageTo(ada))
	}
}

func TestMalformedAddressIsFinalAndReachesNoServer(t *testing.T) {
	b, server := start(t, Options{})
	for _, address := range []string{
		"ada", "ada@", "a@b@example.org", "ada@example..org", "Ada <ada@example.org>", ada + ", eve@example.org",
		ada + ">\r\nRCPT TO:<eve@example.org", "a\u2028b@example.org", "\xff@example.org", strings.Repeat("a", 300) + "@example.org",
	} {
		failed := failure(t, b, messageTo(address))
		require.True(t, failed.Permanent, address)
		require.Equal(t, notify.CauseAddress, failed.Cause)
	}
	require.Zero(t, server.Connections())
}

func TestPlainTextGoesOnlyToLoopbackOrByOption(t *testing.T) {
	for url, plain := range map[string]bool{
		"smtp://localhost": true, "smtp://127.0.0.1": true, "smtp://[::1]": true, "smtp://mail.invalid?starttls=off": true,
		"smtp://mail.invalid": false, "smtp://localhost.invalid": false, "smtp://192.0.2.1": false, "smtp://localhost?starttls=required": false,
	} {
		server, b := smtptest.New(t), open(t, Options{SMTPURL: url})
		b.pool.server.addr = server.Addr() // Every host is played by the test's own server.
		if plain {
			send(t, b, messageTo(ada))
			continue
		}
		failed := failure(t, b, messageTo(ada))
		require.Equal(t, notify.CauseTLS, failed.Cause, url)
		require.Contains(t, failed.Detail, "starttls=off")
		require.False(t, failed.Permanent)
		require.Zero(t, server.Count())
	}
}

func TestUnknownCertificateIsRefused(t *testing.T) {
	for format, options := range map[string]smtptest.Options{"smtp://%s?starttls=required": {StartTLS: true}, "smtps://%s": {ImplicitTLS: true}} {
		server := smtptest.NewWith(t, options)
		failed := failure(t, open(t, Options{SMTPURL: fmt.Sprintf(format, server.Addr())}), messageTo(ada))
		require.Equal(t, notify.CauseTLS, failed.Cause)
		require.Contains(t, failed.Detail, "certificate")
		require.False(t, failed.Permanent)
	}
}

func TestWrongOrMissingPasswordIsRetried(t *testing.T) {
	for _, login := range []bool{false, true} {
		server := smtptest.NewWith(t, smtptest.Options{Username: "docket", Password: password, AuthLogin: login})
		for _, user := range []string{"docket:hunter2@", ""} {
			failed := failure(t, open(t, Options{SMTPURL: "smtp://" + user + server.Addr()}), messageTo(ada))
			require.Equal(t, notify.CauseAuth, failed.Cause)
			require.False(t, failed.Permanent)
			require.NotContains(t, failed.Detail, "hunter2")
		}
	}
}

func TestServerThatRepeatsThePasswordIsNotQuoted(t *testing.T) {
	s, err := parseServer("smtp://u:hunter2@localhost")
	require.NoError(t, err)
	reply := &textproto.Error{Code: 535, Msg: "Bad: hunter2 aHVudGVyMg== AHUAaHVudGVyMg=="}
	receipt, _, err := s.report(t.Context(), outcome{step: stepAuth, err: reply})
	require.Equal(t, "Bad: [password] [password] [password]", receipt.Response)
	require.ErrorContains(t, err, receipt.Response)
}
