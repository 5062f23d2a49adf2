package parse

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/mailstatus"
)

// The samples are model-written, after each program's layout.

const (
	sentID      = "0190aaaa-bbbb-4ccc-8ddd-000000000001"
	sentHeaders = "Return-Path: <docket@example.org>\nFrom: Docket <docket@example.org>\nTo: ada@example.net\nSubject: User unknown is delayed\n" +
		"Message-ID: <" + sentID + "@example.org>\nIn-Reply-To: <request.7@example.org>\n"
	// sentMail has a comment that tries to pass for a report.
	sentMail   = sentHeaders + "\nMessage-ID: <other@example.org>\nX-Docket-Copy: yes\n\n<eve@example.net>:\n550 5.1.1 No such user. This is a permanent error.\n"
	fromDaemon = "From: Mail Delivery System <MAILER-DAEMON@relay.example.org>\n"
)

func dsn(notice, fields, returnedType string) string {
	return fromDaemon + "Subject: Report\nContent-Type: multipart/report; report-type=delivery-status; boundary==_b/1\n\n--=_b/1\n\n" + notice +
		"\n--=_b/1\nContent-Type: message/delivery-status\n\nReporting-MTA: dns; relay.example.org\n\n" + fields +
		"\n--=_b/1\nContent-Type: " + returnedType + "\n\n" + sentMail + "\n--=_b/1--\n"
}

func exim(verdict, addresses string) string {
	return fromDaemon + "Subject: Notice\nAuto-Submitted: auto-replied\n\nThis message was created automatically by mail delivery software.\n\n" + verdict +
		"\n\n" + addresses + "\n\n------ This is a copy of the message, including all the headers. ------\n\n" + sentMail
}

func qmail(addresses string) string {
	return "From: MAILER-DAEMON@relay.example.org\nSubject: failure notice\n\nHi. This is the qmail-send program at relay.example.org.\n" +
		"This is a permanent error; I've given up.\n\n" + addresses + "\n\n--- Below this line is a copy of the message.\n\n" + sentMail
}

const (
	eximFailed   = "Your mail could not be delivered. This is a permanent error. The following address(es) failed:"
	fromExchange = "From: Microsoft Outlook <MicrosoftExchange329e71ec88ae4615bbc36ab6ce41109e@example.net>\n"
)

var reports = []struct{ name, raw, want string }{
	{"RFC 3464", dsn("It failed.", "Final-Recipient: rfc822; Ada@Example.net\nAction: failed\nStatus: 5.1.1\nDiagnostic-Code: smtp; 550 5.1.1 Nobody\n    of that name\n", "message/rfc822"),
		"ada@example.net failed 5.1.1 dead: 550 5.1.1 Nobody of that name"},
	{"a delay, with headers only", dsn("", "final-recipient: RFC822;<ada@example.net>\naction: Delayed (will retry)\nstatus: 4.4.1\n", "text/rfc822-headers"),
		"ada@example.net delayed 4.4.1: 4.4.1"},
	{"a server that gave up", dsn("", "Final-Recipient: rfc822;ada@example.net\nAction: failed\nStatus: 4.4.7\nDiagnostic-Code: X-Postfix; connect to 10.5.1.1: timed out\n", "message/rfc822"),
		"ada@example.net failed 4.4.7: 4.4.7 connect to 10.5.1.1: timed out"},
	{"a vague status, and words only in the notice", dsn(eximFailed+"\n\n  ada@example.net\n    Unrouteable address\n", "Action: failed\nFinal-Recipient: rfc822;ada@example.net\nStatus: 5.0.0\n", "message/rfc822"),
		"ada@example.net failed 5.0.0 dead: Unrouteable address"},
	{"two recipients with no line between", dsn("", "Final-Recipient: rfc822;a@example.net\nAction: delivered\nStatus: 2.0.0\nFinal-Recipient: rfc822;b@example.net\nAction: failed\nStatus: 5.0.0\nDiagnostic-Code: smtp; 552 5.2.2 Full\n", "message/rfc822"),
		"a@example.net delivered 2.0.0: 2.0.0 | b@example.net failed 5.2.2: 552 5.2.2 Full"},
	{"forwarded", dsn("", "Original-Recipient: rfc822;ada@example.net\nFinal-Recipient: rfc822;ada@example.com\nAction: failed\nStatus: 5.1.1\n", "message/global"),
		"ada@example.com (ada@example.net) failed 5.1.1 dead: 5.1.1"},
	{"Exim", exim(eximFailed, "  ada@example.net\n    host mx.example.net [192.0.2.5]\n    SMTP error after RCPT TO:<ada@example.net>:\n    550 5.1.1 <ada@example.net>: User unknown"),
		"ada@example.net failed 5.1.1 dead: host mx.example.net [192.0.2.5] SMTP error after RCPT TO:<ada@example.net>: 550 5.1.1 <ada@example.net>: User unknown"},
	{"Exim, with two addresses", exim(eximFailed, "  a@example.net\n    mailbox is full: retry timeout exceeded\n  b@example.net\n    (generated from c@example.net)\n    Unrouteable address"),
		"a@example.net failed : mailbox is full: retry timeout exceeded | b@example.net (c@example.net) failed  dead: (generated from c@example.net) Unrouteable address"},
	{"Exim's delay", exim("Your mail has not yet been\ndelivered.\nThe subject of the message is: A permanent error", "  ada@example.net\n    Delay reason: 451 4.7.1 Greylisted"),
		"ada@example.net delayed 4.7.1: Delay reason: 451 4.7.1 Greylisted"},
	{"qmail", qmail("<ada@example.net>:\nSorry, no mailbox here by that name. (#5.1.1)"), "ada@example.net failed 5.1.1 dead: Sorry, no mailbox here by that name. (#5.1.1)"},
	{"qmail, from a remote host", qmail("<a@example.net>:\n5.1.1.9 does not like recipient.\nRemote host said: 554 Listed for spam\n\n<b@example.net>:\nRemote host said: 550 No such user"),
		"a@example.net failed : 5.1.1.9 does not like recipient. Remote host said: 554 Listed for spam | b@example.net failed  dead: Remote host said: 550 No such user"},
	{"Exchange", fromExchange + "Subject: Undeliverable: News\n\nDelivery has failed to these recipients or groups:\n\nAda Lovelace (ada@example.net)<mailto:ada@example.net>\nCheck the address.\n\n" +
		"Diagnostic information for administrators:\n\nGenerating server: ex1.example.net\n\nada@example.net\nRemote Server returned '550 5.1.10 RESOLVER.ADR.RecipientNotFound'\n\nOriginal message headers:\n\n" +
		strings.Replace(sentHeaders, "Message-ID: ", "Message-ID:\n\t", 1),
		"ada@example.net failed 5.1.10 dead: Remote Server returned '550 5.1.10 RESOLVER.ADR.RecipientNotFound'"},
	{"Exchange in German, as HTML", fromExchange + "Subject: Unzustellbar: News\nContent-Type: text/html; charset=iso-8859-1\n\n<p><b>Fehler bei der Zustellung an diese Empf\xe4nger:</b></p>" +
		"<p><a href='mailto:ada@example.net'>ada@example.net</a><br>Das Postfach ist voll.</p><p>ada@example.net<br>#554 5.2.2 mailbox full ##</p><p>Urspr\xfcngliche Nachrichtenk\xf6pfe:</p><pre>" +
		strings.ReplaceAll(sentHeaders, "<", "&lt;") + "</pre>",
		"ada@example.net failed 5.2.2: #554 5.2.2 mailbox full ##"},
	{"an old Exchange, which quotes nothing", "From: System Administrator <postmaster@example.net>\nSubject: Undeliverable: News\nIn-Reply-To: <" + strings.ToUpper(sentID) + "@example.org>\n\n" +
		"Your message\n\n  To: ada@example.net\n  Subject: 550 5.7.1\n\ndid not reach the following recipient(s):\n\nada@example.net on Mon, 4 Jan 2027 10:00\n    The account does not exist.\n    <ex1.example.net #5.1.1>\n",
		"ada@example.net failed 5.1.1 dead: The account does not exist. <ex1.example.net #5.1.1>"},
	{"Exchange's delay", fromExchange + "Subject: Delivery delayed:News\n\nDelivery is delayed to these recipients or groups:\n\nada@example.net\n\nSubject: News\n\n" +
		"Remote Server returned '400 4.4.7 Message delayed'\n\nOriginal message headers:\n\n" + sentHeaders,
		"ada@example.net delayed 4.4.7: Remote Server returned '400 4.4.7 Message delayed'"},
	{"a notice without an address", fromDaemon + "Subject: Returned mail\n\nIt could not be delivered:\n\n554 5.7.1 Refused\n\n" + sentMail, " failed 5.7.1: 554 5.7.1 Refused"},
}

func read(t testing.TB, raw string) *Message {
	t.Helper()
	m, err := Read([]byte(raw))
	require.NoError(t, err)
	return m
}

func describe(r *Report) string {
	var all []string
	for _, o := range r.Outcomes {
		text := o.Address
		if o.Original != "" {
			text += " (" + o.Original + ")"
		}
		if text += fmt.Sprint(" ", o.Action, " ", o.Status); o.NoSuchAddress() {
			text += " dead"
		}
		all = append(all, text+": "+o.Summary())
	}
	return strings.Join(all, " | ")
}

func TestReports(t *testing.T) {
	for _, c := range reports {
		t.Run(c.name, func(t *testing.T) {
			for _, raw := range []string{c.raw, strings.ReplaceAll(c.raw, "\n", "\r\n"), "From MAILER-DAEMON Mon Jan  4 10:00:00 2027\n" + c.raw, "\ufeff\n" + c.raw} {
				r := read(t, raw).Report()
				require.NotNil(t, r)
				assert.Equal(t, c.want, describe(r))
				assert.Equal(t, []string{sentID}, r.IDs)
				assert.False(t, r.Copy)
			}
		})
	}
}

func TestAReportNamesItsMailByDocketsOwnHeadersToo(t *testing.T) {
	raw := strings.Replace(reports[0].raw, "Message-ID: <"+sentID+"@example.org>", "Message-ID: <0100-relay@relay.example.org>\nX-Docket-Delivery: "+sentID+"\nX-Docket-Copy: yes", 1)
	r := read(t, raw).Report()
	assert.Equal(t, []string{"0100-relay", sentID}, r.IDs)
	assert.True(t, r.Copy)
}

func TestPeopleAndRespondersWriteNoReports(t *testing.T) {
	const text = "\n\nIt could not be delivered:\n\nada@example.net\n550 5.1.1 User unknown\n\n" + sentMail
	for _, header := range []string{
		"From: ada@example.net\nSubject: Undeliverable: what does this mean?",
		"From: postmaster@example.net\nSubject: Re: News",
		"From: ada@example.net\nReturn-Path: <>\nSubject: Automatic reply: Undeliverable",
		"From: not-postmaster@example.net\nSubject: News",
	} {
		assert.Nil(t, read(t, header+text).Report(), header)
	}
	assert.Empty(t, read(t, fromDaemon+"Subject: Your quota\n\nYou use 90%.").Report().Outcomes)
}

func TestOnlyAClearWordKillsAnAddress(t *testing.T) {
	for words, dead := range map[string]bool{
		"550 5.1.1 <full@example.net>: see https://example.net/policy": true,
		"550 5.1.2 Bad destination system":                             true,
		"550 5.2.1 The account that you tried to reach is disabled":    true,
		"5.4.4 Host or domain name not found":                          true,
		"550 5.0.0 Empfänger unbekannt":                                true,
		"550 Invalid recipient":                                        true,
		"550 5.2.1 The user is receiving mail too quickly":             false,
		"552 5.2.2 User unknown or over quota":                         false,
		"550 5.7.1 No such user, or refused by policy":                 false,
		"550 5.7.26 Unauthenticated mail":                              false,
		"550 5.1.1 Sender address rejected: User unknown":              false,
		"553 5.1.8 Domain does not exist":                              false,
		"after MAIL FROM:<docket@example.org>: 550 Unknown user":       false,
		"550 5.4.1 Recipient address rejected: Access denied":          false,
		"450 4.1.1 User unknown":                                       false,
		"450 User unknown: retry timeout exceeded":                     false,
		"550 Requested action not taken":                               false,
		"":                                                             false,
	} {
		assert.Equal(t, dead, Outcome{Action: Failed, Status: mailstatus.In(words), Words: words}.NoSuchAddress(), words)
	}
	assert.False(t, Outcome{Action: Delayed, Status: "5.1.1"}.NoSuchAddress())
}
