package mail

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/textproto"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

// step is a part of the SMTP dialogue, as the attempt log names it.
type step string

const (
	stepConnect   step = "connecting"
	stepTLS       step = "setting up TLS"
	stepAuth      step = "authenticating"
	stepSender    step = "naming the sender"
	stepRecipient step = "naming the recipient"
	stepData      step = "starting the mail"
	stepBody      step = "sending the mail"
)

// outcome is how far a dialogue came, and how it ended.
type outcome struct {
	step step
	err  error
	// code and text are the reply that accepted the mail.
	code    int
	text    string
	refused []string
}

func (o outcome) failed(at step, err error) outcome {
	o.step, o.err = at, err
	return o
}

// stale reports whether a used connection may be to blame, and the mail is surely unsent.
// Servers that limit the mails per session say so in answer to the sender.
func (o outcome) stale() bool {
	if o.err == nil || o.step == stepBody || errors.Is(o.err, errNoUTF8) {
		return false
	}
	return o.step == stepSender || !isRefusal(o.err)
}

// report turns an outcome into a receipt, the refused recipients and a [*notify.Failure].
func (s *server) report(ctx context.Context, o outcome) (notify.Receipt, []string, error) {
	if o.err == nil {
		return notify.Receipt{Status: o.code, Response: s.quote(o.text)}, o.refused, nil
	}
	var receipt notify.Receipt
	cause, reason, reply := notify.CauseConnection, s.quote(o.err.Error()), replyOf(o.err)
	if reply != nil {
		receipt = notify.Receipt{Status: reply.Code, Response: s.quote(reply.Msg)}
		reason = fmt.Sprintf("it answered %d %s", reply.Code, receipt.Response)
	}
	switch {
	case reply == nil && (ctx.Err() != nil || errors.Is(o.err, context.DeadlineExceeded)):
		cause, reason = notify.CauseTimeout, "it did not answer in time"
	case o.step == stepTLS:
		cause = notify.CauseTLS
	case o.step == stepAuth, reply != nil && slices.Contains([]int{530, 534, 535, 538}, reply.Code):
		cause = notify.CauseAuth
	case o.step == stepRecipient && errors.Is(o.err, errNoUTF8), reply != nil && addressRefused(o.step, reply):
		cause = notify.CauseAddress
	case reply != nil, errors.Is(o.err, errNoUTF8):
		cause = notify.CauseRejected
	}
	return receipt, o.refused, &notify.Failure{
		Cause:     cause,
		Detail:    fmt.Sprintf("Mail to the server %s failed while %s: %s.", s.addr, o.step, strings.TrimSuffix(reason, ".")),
		Permanent: cause == notify.CauseAddress,
	}
}

var (
	enhancedCode = regexp.MustCompile(`^5\.\d{1,3}\.\d{1,3}\b`)
	quotedName   = regexp.MustCompile(`\S*[@/]\S*`)
	aboutSender  = regexp.MustCompile(`(?i)\bsender\b`)
	aboutClient  = regexp.MustCompile(`(?i)relay|rcpthosts|authenticat|\bhelo\b|client host|block ?list|black ?list|blocked`)
)

// addressRefused reports whether a reply says that the recipient's address will
// never work. Servers also answer RCPT with 5xx for what an operator can mend.
func addressRefused(at step, reply *textproto.Error) bool {
	code, words := enhancedCode.FindString(reply.Msg), quotedName.ReplaceAllString(reply.Msg, "")
	switch {
	case reply.Code/100 != 5, at != stepRecipient && at != stepData && at != stepBody:
		return false
	case code == "5.1.7", code == "5.1.8", aboutSender.MatchString(words):
		return false
	case strings.HasPrefix(code, "5.1.") && code != "5.1.0", code == "5.2.1":
		return true
	case at != stepRecipient, strings.HasPrefix(code, "5.7."), code == "5.2.2", aboutClient.MatchString(words):
		return false
	}
	// These are about the dialogue, or about a full mailbox.
	return !slices.Contains([]int{500, 502, 503, 504, 552}, reply.Code)
}

// quote makes a server's words fit for the attempt log, even if they repeat the credentials.
func (s *server) quote(text string) string {
	if s.password != "" {
		encode := base64.StdEncoding.EncodeToString
		for _, secret := range []string{encode([]byte("\x00" + s.username + "\x00" + s.password)), encode([]byte(s.password)), s.password} {
			text = strings.ReplaceAll(text, secret, "[password]")
		}
	}
	return oneLine(input.Storable(text, receiptBytes))
}
