package mail

import (
	"mime"
	netmail "net/mail"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/smtptest"
	"github.com/docket-project/docket/notify"
	"github.com/docket-project/docket/notify/backendtest"
)

func withContent(m *notify.Message, content notify.Content) *notify.Message {
	m.Render = func() (notify.Content, error) { return content, nil }
	return m
}

func TestMailCarriesItsHeaders(t *testing.T) {
	m := messageTo(ada)
	m.UnsubscribeURL = "https://repo.example/unsubscribe?t=" + strings.Repeat("a", 300)
	got := arrival(t, Options{}, m)
	for name, want := range map[string]string{
		"From": `"Repository" <` + sender + ">", "To": `"Ada Lovelace" <` + ada + ">",
		"Message-Id": "<" + m.ID + "@repo.example>", "Date": "Wed, 04 Mar 2026 05:06:07 +0000",
		"Auto-Submitted": "auto-generated", "X-Docket-Type": "conformance.check", "X-Conformance": "yes",
		"List-Unsubscribe": "<" + m.UnsubscribeURL + ">", "List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
	} {
		require.Equal(t, []string{want}, got.Header[name], name)
	}
	require.Equal(t, sender, got.From)
	require.Equal(t, []string{ada}, got.To)
	require.Contains(t, got.Header.Get("Content-Type"), "multipart/alternative")
	require.Contains(t, got.HTML, "<p>Your dataset was accepted</p>")

	require.NotContains(t, string(arrival(t, Options{}, messageTo(ada)).Raw), "List-Unsubscribe")
}

func TestMailsAboutOneRequestThreadTogether(t *testing.T) {
	b, server := start(t, Options{})
	for _, request := range []string{"r1", "r1", "r2", ""} {
		m := messageTo(ada)
		m.Notification.RequestID = request
		send(t, b, m)
	}
	mails := server.Messages()
	for i, want := range []string{"<request.r1@repo.example>", "<request.r1@repo.example>", "<request.r2@repo.example>", ""} {
		require.Equal(t, want, mails[i].Header.Get("References"))
		require.Equal(t, want, mails[i].Header.Get("In-Reply-To"))
	}
	require.NotEqual(t, mails[0].Header.Get("Message-Id"), mails[1].Header.Get("Message-Id"))
}

func TestNamesArriveAsWritten(t *testing.T) {
	for _, name := range []string{
		"Zoë Müller", "Müller, Zoë (Dr.)", `Ada "the Countess" <eve@example.org>, Eve`, "山田 太郎", strings.Repeat("é", 90),
		"=?utf-8?q?Eve?=", "Zoë =?utf-8?q?Eve?=",
	} {
		m := messageTo(ada)
		notify.Set(m.Recipient.Data, "profile.full_name", name)
		got := arrival(t, Options{}, m)
		to, err := got.Header.AddressList("To")
		require.NoError(t, err, name)
		require.Len(t, to, 1)
		require.Equal(t, name, to[0].Name)
		require.Equal(t, ada, to[0].Address)
		require.True(t, isASCII(string(got.Raw)), name)
	}
}

func TestNonASCIIDomainsNeedNothingOfTheServer(t *testing.T) {
	server := smtptest.NewWith(t, smtptest.Options{NoSMTPUTF8: true})
	b := open(t, Options{SMTPURL: server.URL(), From: "Bücherei <post@bücher.example>"})
	send(t, b, messageTo(" Zoe@MÜNCHEN.example "))
	got := server.Messages()[0]
	require.Equal(t, []string{"Zoe@xn--mnchen-3ya.example"}, got.To)
	require.Equal(t, "post@xn--bcher-kva.example", got.From)
	from, err := got.Header.AddressList("From")
	require.NoError(t, err)
	require.Equal(t, "Bücherei", from[0].Name)
	require.True(t, isASCII(string(got.Raw)))
}

func TestNonASCIIMailboxNeedsSMTPUTF8(t *testing.T) {
	got := arrival(t, Options{}, messageTo("zoë@example.org"))
	require.Equal(t, []string{"zoë@example.org"}, got.To)
	require.Contains(t, got.Header.Get("To"), "<zoë@example.org>")

	server := smtptest.NewWith(t, smtptest.Options{NoSMTPUTF8: true})
	b := open(t, Options{SMTPURL: server.URL()})
	failed := failure(t, b, messageTo("zoë@example.org"))
	require.True(t, failed.Permanent)
	require.Contains(t, failed.Detail, "SMTPUTF8")
	send(t, b, messageTo(ada))
	require.Equal(t, 1, server.Connections())
}

func TestSubjectAndBodyArriveAsWritten(t *testing.T) {
	for _, text := range []string{
		"R&D <b>", "=?utf-8?q?encoded?=", strings.Repeat("x", 3000), strings.Repeat("word ", 500) + "end",
		strings.Repeat("🧬 ü", 300), strings.Repeat("y", 100) + " z", ".leading dot",
	} {
		got := arrival(t, Options{}, backendtest.Message(text))
		require.Equal(t, text, got.Subject)
		require.Equal(t, text, strings.TrimSuffix(got.Plain, "\n"))
	}
}

func TestNoValueCanAddAHeader(t *testing.T) {
	for _, lineBreak := range []string{"\r\n", "\n", "\r", "\r\n\r\n", "\u2028", "\u0085", "\x00\n"} {
		text := "a" + lineBreak + "X-Injected: yes"
		m := withContent(messageTo(ada), notify.Content{Subject: text, Plain: "Body"})
		m.ID, m.Notification.Type, m.Notification.RequestID, m.UnsubscribeURL = text, text, text, "https://repo.example/"+text
		m.Headers = map[string]string{"X-Extra": text}
		notify.Set(m.Recipient.Data, "profile.full_name", text)
		got := arrival(t, Options{}, m)
		require.NotRegexp(t, `[\r\n]X-Injected`, string(got.Raw))
		require.Equal(t, "a X-Injected: yes", got.Subject)
		require.Equal(t, "Body", strings.TrimSpace(got.Plain))
	}
}

func TestExtraHeadersCannotReplaceDocketsOwn(t *testing.T) {
	m := messageTo(ada)
	m.Headers = map[string]string{"X-Title": "Grüße"}
	for _, name := range []string{"bcc", "To", "FROM", "Subject", "Message-ID", "Content-Type", "List-Unsubscribe", "X-Docket-Type"} {
		m.Headers[name] = "eve@example.org"
	}
	got := arrival(t, Options{}, m)
	require.NotContains(t, string(got.Raw), "eve@")
	title, err := new(mime.WordDecoder).DecodeHeader(got.Header.Get("X-Title"))
	require.NoError(t, err)
	require.Equal(t, "Grüße", title)

	b, server := start(t, Options{})
	m.Headers = map[string]string{"X-A: b\r\nBcc": "eve@example.org"}
	require.Contains(t, failure(t, b, m).Detail, "not the name of a mail header")
	require.Zero(t, server.Count())
}

func TestBodyCannotEndTheMailEarly(t *testing.T) {
	for _, end := range []string{"\r\n.\r\n", "\n.\n", "\r.\r", "\n.\r\n"} {
		got := arrival(t, Options{}, withContent(messageTo(ada), notify.Content{Subject: "s", Plain: "before" + end + "after"}))
		require.Equal(t, "before\n.\nafter", strings.TrimSpace(got.Plain))
	}
}

// An independent parser reads back whatever is composed, and no line is too long for SMTP.
func FuzzComposedMailReadsBack(f *testing.F) {
	f.Add("Ada", "Accepted", "Hello\n", "")
	f.Add("", "", "", "<p>")
	f.Add(strings.Repeat("é, ", 90), strings.Repeat("word ", 300), "a\n--"+boundary+"--\nb", "--"+boundary+"\n"+strings.Repeat("=", 200))
	f.Add(strings.Repeat(`"a" `, 60), strings.Repeat("x", maxWord)+" "+strings.Repeat("y", maxWord), "trailing \t\n. ", strings.Repeat("🧬", 500))
	f.Fuzz(func(t *testing.T, name, subject, plain, html string) {
		if text := name + " " + subject + " " + plain + " " + html; !utf8.ValidString(text) || strings.Contains(text, "\r") {
			return // These are changed on purpose, which other tests cover.
		}
		to := &netmail.Address{Name: displayName(name), Address: ada}
		l := letter{message: messageTo(ada), content: notify.Content{Subject: subject, Plain: plain, HTML: html}, from: to, to: to, cc: []*netmail.Address{to, to}}
		raw, err := l.compose()
		require.NoError(t, err)
		require.True(t, isASCII(string(raw)))
		for line := range strings.SplitSeq(string(raw), "\r\n") {
			require.LessOrEqual(t, len(line), 998)
			require.NotContains(t, line, "\n")
		}
		got, err := smtptest.Parse(raw)
		require.NoError(t, err)
		require.Equal(t, []string{strings.TrimSpace(oneLine(subject)), plain, html}, []string{strings.TrimSpace(got.Subject), got.Plain, got.HTML})
		cc, err := got.Header.AddressList("Cc")
		require.NoError(t, err)
		require.Len(t, cc, 2)
		require.Equal(t, ada, cc[1].Address)
	})
}
