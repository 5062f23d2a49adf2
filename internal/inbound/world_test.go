package inbound_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
	"github.com/docket-project/docket/models"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

const ada, cleo, otto = "ada@example.net", "cleo@example.net", "otto@example.net"

// world has a request that Ada (1) made to a community, whose curators are Cleo (2) and Otto (3).
type world struct {
	*apptest.World
	id string
}

func user(id, address, more string) string {
	return fmt.Sprintf(`{"kind":"user","id":%q,"email":%q%s}`, id, address, more)
}

func community(members string) string {
	return `{"kind":"community","id":"c","slug":"climate","metadata":{"title":"Climate"},"members":[` + members + `]}`
}

func onBoth(t *testing.T, test func(*testing.T, world), flags ...string) {
	t.Parallel()
	apptest.OnBoth(t, func(t *testing.T, base *apptest.World) {
		w := world{World: base}
		w.Import(user("1", ada, `,"profile":{"full_name":"Ada Lovelace"}`), user("2", "Cleo@Example.net", `,"profile":{"full_name":"Cleo Okafor"}`), user("3", otto, ""),
			community(`{"user":2,"role":"curator"},{"user":3,"role":"owner"}`), `{"kind":"record","id":"r","metadata":{"title":"Glaciers"},"owners":[1]}`)
		w.id = w.create(auth.User("1"), `{"type":"community-submission","receiver":{"community":"c"},"topic":{"record":"r"},"submit":true}`)
		test(t, w)
	}, append([]string{"--mail-reply-to", "docket@example.org"}, flags...)...)
}

func (w world) who(caller auth.Caller) request.Identity {
	who, err := w.Requests.Identify(w.T.Context(), caller)
	require.NoError(w.T, err)
	return who
}

func (w world) create(caller auth.Caller, body string) string {
	w.T.Helper()
	var in request.New
	require.NoError(w.T, input.JSON([]byte(body), &in))
	r, err := w.Requests.Create(w.T.Context(), w.who(caller), in)
	require.NoError(w.T, err)
	w.DeliverEach()
	return r.ID
}

// say comments as a user, and returns the comment's id.
func (w world) say(userID, parentID, text string) string {
	w.T.Helper()
	event, err := w.Requests.AddComment(w.T.Context(), w.who(auth.User(userID)), w.id, parentID, request.TextComment(text))
	require.NoError(w.T, err)
	w.DeliverEach()
	return event.ID
}

func (w world) mails(to, typ string) []smtptest.Message {
	return slices.DeleteFunc(slices.Clone(w.SMTP.Messages()), func(m smtptest.Message) bool {
		return !m.For(to) || typ != "" && m.Header.Get("X-Docket-Type") != typ
	})
}

func (w world) lastMail(to string) smtptest.Message {
	w.T.Helper()
	mails := w.mails(to, "")
	require.NotEmpty(w.T, mails, to)
	return mails[len(mails)-1]
}

// receive hands a mail in, and sends what follows from it.
func (w world) receive(raw string) models.InboundMail {
	w.T.Helper()
	row, err := w.Inbound.Receive(w.T.Context(), []byte(raw))
	require.NoError(w.T, err)
	w.DeliverEach()
	return row
}

// resend retries a delivery as an operator would, and does the work of the workflow that gets it.
func (w world) resend(id string) {
	w.T.Helper()
	require.NoError(w.T, w.Sender.Retry(w.T.Context(), id, true))
	_, err := w.Sender.SendAll(w.T.Context(), w.Query("SELECT workflow_id FROM deliveries WHERE id = $1", id)[0], 0)
	require.NoError(w.T, err)
}

func idOf(m smtptest.Message) string { return m.Header.Get("X-Docket-Delivery") }

// state returns a delivery's status and reason.
func (w world) state(id string) string {
	return strings.Join(w.Query("SELECT status, reason FROM deliveries WHERE id = $1", id), "")
}

// latest returns the id of the newest mail to a user, sent or not.
func (w world) latest(userID string) string {
	return w.Query("SELECT id FROM deliveries WHERE recipient = $1 AND backend = 'email' ORDER BY created_at DESC", "user:"+userID)[0]
}

func (w world) comments() []string {
	return w.Query("SELECT creator, payload FROM timeline_events WHERE type = $1 ORDER BY seq", models.EventComment)
}

const noSuchUser = "550 5.1.1 No such user"

// report is a server's report on a mail, of which it returns the given headers.
func report(headers, address, action, words string) string {
	return "From: MAILER-DAEMON@example.net\nMessage-ID: <" + models.NewID() + "@example.net>\nContent-Type: multipart/report; boundary=b\n\n--b\n\nSorry.\n" +
		"--b\nContent-Type: message/delivery-status\n\nFinal-Recipient: rfc822; " + address + "\nAction: " + action + "\nDiagnostic-Code: smtp; " + words +
		"\n\n--b\nContent-Type: message/rfc822\n\n" + headers + "\n--b--\n"
}

func bounce(deliveryID, address, words string) string {
	return report("Message-ID: <"+deliveryID+"@example.org>\n", address, "failed", words)
}

// answer is a reply to a mail. The text may begin with more headers.
func answer(to smtptest.Message, from, text string) string {
	return fmt.Sprintf("From: %s\nTo: %s\nSubject: Re: %s\nMessage-ID: <%s@example.net>\nIn-Reply-To: %s\n%s\n\nOn 1/4/27 09:05, Docket wrote:\n> %s\n",
		from, to.Header.Get("Reply-To"), to.Subject, models.NewID(), to.Header.Get("Message-Id"), text, strings.ReplaceAll(to.Plain, "\n", "\n> "))
}
