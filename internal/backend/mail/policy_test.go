package mail

import (
	"html"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/notify"
)

func TestModeAndAllowListDecideWhoIsMailed(t *testing.T) {
	allow := []string{" Ada@Example.org ", "@Bücher.example", ""}
	for _, c := range []struct {
		mode       string
		allow      []string
		to, reason string
	}{
		{"", nil, ada, ""},
		{"", nil, "", "no mail address"},
		{"production", allow, "ADA@example.ORG", ""},
		{"production", allow, "bob@example.org", "DOCKET_MAIL_ALLOW"},
		{"demo", nil, ada, "demo"},
		{" Demo", allow, "bob@bücher.example", ""},
		{"demo", allow, "bob@xn--bcher-kva.example", ""},
		{"demo", allow, "bob@sub.bücher.example", "demo"},
		{"demo", allow, "bob@bücher.example.org", "demo"},
		{"demo", allow, "nada@example.org", "demo"},
		{"demo", []string{`"Lovelace, Ada" <ada@example.org>`}, ada, ""},
		{"demo", []string{"\u200b@example.org"}, "a\u00adda@example.org\u200e", ""},
		{"disabled", allow, ada, "disabled"},
	} {
		b, server := start(t, Options{Mode: c.mode, Allow: c.allow, BCC: []string{"archive@bücher.example"}})
		_, err := b.Send(t.Context(), messageTo(c.to))
		if c.reason == "" {
			require.NoError(t, err, "%+v", c)
			require.Equal(t, 2, server.Count())
			continue
		}
		var skip *notify.Skip
		require.ErrorAs(t, err, &skip, "%+v", c)
		require.Contains(t, skip.Reason, c.reason)
		require.Zero(t, server.Connections(), "a mail that is held back has no copy")
	}
}

var copies = Options{CC: []string{"Desk <desk@repo.example>"}, BCC: []string{"archive@repo.example", "DESK@repo.example"}}

func TestCopiesGoOnceToEachAndNameNoBCC(t *testing.T) {
	b, server := start(t, copies)
	send(t, b, messageTo(ada))
	send(t, b, messageTo("desk@repo.example"))
	var envelopes [][]string
	for _, m := range server.Messages() {
		envelopes = append(envelopes, m.To)
		require.Equal(t, `"Desk" <desk@repo.example>`, m.Header.Get("Cc"))
		require.NotContains(t, string(m.Raw), "archive@")
	}
	require.Equal(t, [][]string{{ada}, {"desk@repo.example", "archive@repo.example"}, {"desk@repo.example"}, {"archive@repo.example"}}, envelopes)
}

func TestACopysNameMayHoldAComma(t *testing.T) {
	b, server := start(t, Options{CC: []string{"\"Desk, Library\" <\u200bdesk@repo.example>, archive@repo.example"}})
	send(t, b, messageTo(ada))
	require.Equal(t, []string{"desk@repo.example", "archive@repo.example"}, server.Messages()[1].To)
	require.Contains(t, server.Messages()[0].Header.Get("Cc"), `"Desk, Library" <desk@repo.example>`)
}

func TestPrivateMessageHasNoCopy(t *testing.T) {
	m := messageTo(ada)
	m.Private = true
	got := arrival(t, copies, m)
	require.Equal(t, []string{ada}, got.To)
	require.Empty(t, got.Header.Get("Cc"))
}

func TestCopyCannotUnsubscribeTheRecipient(t *testing.T) {
	const link = "https://repo.example/unsubscribe?a=1&token=t0ken"
	b, server := start(t, copies)
	m := withContent(messageTo(ada), notify.Content{Subject: "s", Plain: "Stop: " + link, HTML: `<a href="` + html.EscapeString(link) + `">Stop</a>`})
	m.UnsubscribeURL = link
	send(t, b, m)
	own, copied := server.Messages()[0], server.Messages()[1]
	require.Contains(t, own.Plain, link)
	require.Contains(t, own.HTML, "t0ken")
	require.NotContains(t, copied.Plain+copied.HTML+string(copied.Raw), "t0ken")
	require.Contains(t, copied.Plain, "Stop")
}

func TestRefusedCopyIsNotedAndFailsNothing(t *testing.T) {
	b, server := start(t, copies)
	server.Refuse("desk@repo.example", 550)
	require.Contains(t, send(t, b, messageTo(ada)).Response, "no copy for desk@repo.example (550)")
	require.Equal(t, []string{"archive@repo.example"}, server.Messages()[1].To)
	server.Refuse("archive@repo.example", 451)
	require.Contains(t, send(t, b, messageTo(ada)).Response, "archive@repo.example (451)")
	require.Equal(t, 3, server.Count())
}

func TestFailedAttemptSendsNoCopy(t *testing.T) {
	b, server := start(t, copies)
	server.Refuse(ada, 451)
	require.False(t, failure(t, b, messageTo(ada)).Permanent)
	require.Zero(t, server.Count())
}

func TestOperatorsOwnCopiesNeedNoPlaceOnTheAllowList(t *testing.T) {
	options := copies
	options.Mode, options.Allow = "demo", []string{ada}
	b, server := start(t, options)
	send(t, b, messageTo(ada))
	require.Equal(t, []string{"desk@repo.example", "archive@repo.example"}, server.Messages()[1].To)
}
