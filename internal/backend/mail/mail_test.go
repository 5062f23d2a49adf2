package mail

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/smtptest"
	"github.com/docket-project/docket/notify"
	"github.com/docket-project/docket/notify/backendtest"
)

const (
	sender   = "noreply@repo.example"
	ada      = "ada@example.org"
	password = "p@ss/w0rd?#%"
)

func open(t testing.TB, o Options) *Backend {
	t.Helper()
	o.From = cmp.Or(o.From, "Repository <"+sender+">")
	b, err := New(o)
	require.NoError(t, err)
	t.Cleanup(b.Close)
	return b
}

func start(t testing.TB, o Options) (*Backend, *smtptest.Server) {
	t.Helper()
	server := smtptest.New(t)
	o.SMTPURL = server.URL()
	return open(t, o), server
}

func messageTo(address string) *notify.Message {
	m := backendtest.Message("Your dataset was accepted")
	m.Recipient.Data["email"] = address
	return m
}

func send(t *testing.T, b *Backend, m *notify.Message) notify.Receipt {
	t.Helper()
	receipt, err := b.Send(t.Context(), m)
	require.NoError(t, err)
	return receipt
}

func failure(t *testing.T, b *Backend, m *notify.Message) *notify.Failure {
	t.Helper()
	_, err := b.Send(t.Context(), m)
	var failed *notify.Failure
	require.ErrorAs(t, err, &failed)
	return failed
}

// arrival sends a message to a new server, and returns the one mail that it got.
func arrival(t *testing.T, o Options, m *notify.Message) smtptest.Message {
	t.Helper()
	b, server := start(t, o)
	send(t, b, m)
	require.Len(t, server.Messages(), 1)
	return server.Messages()[0]
}

var tagName = regexp.MustCompile(`<(\w+)`)

func arrivals(mails []smtptest.Message) []backendtest.Arrival {
	var all []backendtest.Arrival
	for _, m := range mails {
		active := slices.Collect(maps.Keys(m.Header))
		active = append(active, tagName.FindAllString(m.HTML, -1)...)
		all = append(all, backendtest.Arrival{ID: m.Header.Get("Message-Id"), Text: m.Plain, Active: active})
	}
	return all
}

func TestConformanceOverSMTP(t *testing.T) {
	for name, options := range map[string]smtptest.Options{
		"plain":        {},
		"STARTTLS":     {StartTLS: true, Username: "docket", Password: password},
		"implicit TLS": {ImplicitTLS: true, Username: "docket", Password: password, AuthLogin: true},
	} {
		t.Run(name, func(t *testing.T) {
			backendtest.Run(t, func(t *testing.T) backendtest.Harness {
				server := smtptest.NewWith(t, options)
				return backendtest.Harness{
					Backend: open(t, Options{SMTPURL: server.URL()}), HasIDs: true, Secrets: []string{password},
					Arrived: func() []backendtest.Arrival { return arrivals(server.Messages()) },
					Outage:  func() func() { server.Down(); return server.Up },
				}
			})
		})
	}
}

func readFolder(t *testing.T, dir string) []smtptest.Message {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "*"))
	require.NoError(t, err)
	var mails []smtptest.Message
	for _, path := range paths {
		require.Equal(t, ".eml", filepath.Ext(path))
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		m, err := smtptest.Parse(data)
		require.NoError(t, err)
		mails = append(mails, m)
	}
	return mails
}

func TestConformanceOfTheFolder(t *testing.T) {
	backendtest.Run(t, func(t *testing.T) backendtest.Harness {
		dir := filepath.Join(t.TempDir(), "mail")
		return backendtest.Harness{
			Backend: open(t, Options{Dir: dir}), HasIDs: true,
			Arrived: func() []backendtest.Arrival { return arrivals(readFolder(t, dir)) },
			Outage: func() func() {
				require.NoError(t, os.Rename(dir, dir+".away"))
				require.NoError(t, os.WriteFile(dir, nil, 0o600))
				return func() {
					require.NoError(t, os.Remove(dir))
					require.NoError(t, os.Rename(dir+".away", dir))
				}
			},
		}
	})
}

func TestFileIsNamedForItsDeliveryAndStaysInTheFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "mail")
	b, m := open(t, Options{Dir: dir}), messageTo(ada)
	require.Equal(t, "Written to "+m.ID+".eml", send(t, b, m).Response)
	require.FileExists(t, filepath.Join(dir, m.ID+".eml"))
	m.ID = "../outside"
	send(t, b, m)
	require.Len(t, readFolder(t, dir), 2)
}

func TestBadSettingIsNamedWithoutThePassword(t *testing.T) {
	const server = "smtp://u:hunter2@localhost"
	for _, c := range []struct {
		options Options
		want    string
	}{
		{Options{}, "DOCKET_SMTP_URL"},
		{Options{SMTPURL: "localhost:25"}, "smtp://"},
		{Options{SMTPURL: "smtp://u:hunter2/x@localhost"}, "percent-encode"},
		{Options{SMTPURL: "smtp://u:12?hunter2@localhost"}, "percent-encode"},
		{Options{SMTPURL: "smtp://u:12#hunter2@localhost"}, "percent-encode"},
		{Options{SMTPURL: server + ":70000"}, "port"},
		{Options{SMTPURL: server + "?pol=2"}, `"pol"`},
		{Options{SMTPURL: server + "?pool=0"}, "pool"},
		{Options{SMTPURL: server + "?timeout=5"}, "timeout"},
		{Options{SMTPURL: server + "?starttls=maybe"}, "starttls"},
		{Options{SMTPURL: server + "?ca=" + os.DevNull}, "no certificate"},
		{Options{SMTPURL: "smtps://u:hunter2@mail.invalid"}, "DOCKET_MAIL_FROM"},
		{Options{SMTPURL: server, From: "Repository"}, "DOCKET_MAIL_FROM"},
		{Options{SMTPURL: server, CC: []string{"archive"}}, "DOCKET_MAIL_CC"},
		{Options{SMTPURL: server, BCC: []string{"a@b.org c@d.org"}}, "DOCKET_MAIL_BCC"},
		{Options{SMTPURL: server, Allow: []string{"example.org"}}, "DOCKET_MAIL_ALLOW"},
		{Options{SMTPURL: server, Allow: []string{"*@example.org"}}, "DOCKET_MAIL_ALLOW"},
		{Options{SMTPURL: server, Allow: []string{"@"}}, "DOCKET_MAIL_ALLOW"},
		{Options{SMTPURL: server, Mode: "staging"}, "DOCKET_MAIL_MODE"},
	} {
		_, err := New(c.options)
		require.ErrorContains(t, err, c.want, "%+v", c.options)
		require.NotContains(t, err.Error(), "hunter2")
	}
}
