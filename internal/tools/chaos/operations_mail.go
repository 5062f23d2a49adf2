package main

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/smtptest"
)

const preferencesPath, shareType = "/api/user/preferences", "grant-user-access.create"

// share is a notification that names a record's title to one user.
func share(record, user string) object {
	return object{"type": shareType, "context": object{"record": record, "receiver": user, "permission": "view"}}
}

func (w *world) tell(o operation, user string, m message) (notification string, err error) {
	if err := w.addRecord(o.marker(), o.marker()); err != nil {
		return "", err
	}
	made, err := w.promised(m, "", "/api/notifications", share(o.marker(), user))
	return made.Text("id"), err
}

func (w *world) chat(o operation) error {
	_, err := w.tell(o, chatUser, message{"chat", o.marker()})
	return err
}

// digest adds an item to a digest. Now and then it has the digest sent, while others add to it.
func (w *world) digest(o operation) error {
	if _, err := w.tell(o, digestReader, message{"digest", o.marker()}); err != nil || o.number%8 != 0 {
		return err
	}
	return cmp.Or(w.setDigest("off"), w.setDigest("weekly"))
}

// setDigest sends what waits at once, if the period is "off".
func (w *world) setDigest(period string) error {
	_, err := w.call(digestReader, http.MethodPut, preferencesPath, object{"digest": period})
	return err
}

// answer hands in a mail once another has arrived, as a mail server would. Call it before that is sent.
func (w *world) answer(to message, write func(smtptest.Message) string) {
	w.receivers.onMail(to, func(m smtptest.Message) {
		w.background.start(func() {
			_, err := w.call("", http.MethodPost, "/api/mail/inbound", write(m), "Content-Type", "message/rfc822")
			w.ledger.breach(err)
		})
	})
}

func replyOf(o operation, text string) func(smtptest.Message) string {
	return func(m smtptest.Message) string {
		return fmt.Sprintf("From: %s\r\nTo: %s\r\nMessage-ID: <%d@example.org>\r\nSubject: Re: it\r\n\r\n%s\r\n", m.To[0], m.Header.Get("Reply-To"), o.number, text)
	}
}

// reply has the curator answer a comment's mail. That must become one comment.
func (w *world) reply(o operation) error {
	id, err := w.submit(o.marker(), standing)
	if err != nil {
		return err
	}
	asked := mail(curator, commentType, o.marker())
	w.answer(asked, replyOf(o, o.part("reply")))
	if _, err = w.promised(asked, author, "/api/requests/"+id+"/comments", says(o.marker())); err == nil {
		w.ledger.promise(message{"reply", author + " " + o.part("reply")})
	}
	return err
}

// replyToNote has the colleague answer a note's mail. That must become one note.
func (w *world) replyToNote(o operation) error {
	id, err := w.submit(o.marker(), standing, toBothCurators)
	if err != nil {
		return err
	}
	w.answer(mail(colleague, noteType, o.marker()), replyOf(o, secret+" "+o.part("reply")))
	if err = w.noteOn("/api/requests/"+id, o); err == nil {
		w.ledger.promise(message{"reply", curator + " " + o.part("reply")})
	}
	return err
}

// bounce mails a new user, whose server takes the mail and then returns it.
func (w *world) bounce(o operation) error {
	user := fmt.Sprint("gone", o.number)
	if _, err := w.call("", http.MethodPut, "/api/entities/user/"+user, object{"email": address(user)}); err != nil {
		return err
	}
	sent := mail(user, shareType, o.marker())
	w.answer(sent, func(m smtptest.Message) string {
		return "From: MAILER-DAEMON@example.org\r\nSubject: failure notice\r\n\r\nThis is a permanent error.\r\n\r\n<" + m.To[0] + ">:\r\nNo such user (#5.1.1)\r\n\r\n" +
			"--- Below this line is a copy of the message.\r\n\r\n" + string(m.Raw)
	})
	id, err := w.tell(o, user, sent)
	if err == nil {
		w.ledger.meantToFail(id)
		w.expect("bounce", "", "/api/deliveries?backend=email&notification="+id, func(v dockettest.Value) bool {
			return strings.HasPrefix(v.Text("hits.hits.0.reason"), "bounced")
		})
	}
	return err
}
