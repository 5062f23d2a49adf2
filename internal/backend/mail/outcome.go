package mail

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/destination"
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
	// surplus says that the server turned this connection away while it kept others.
	surplus bool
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
	if timedOut(o.err) {
		return false
	}
	if v := o.verdict(); v == busy || v == crowded {
		return thisSession.MatchString(replyOf(o.err).Msg)
	}
	return o.step == stepSender || !isRefusal(o.err)
}

// turnedAway reports whether the server took a connection, and then refused it or hung up.
func (o outcome) turnedAway() bool {
	if problem, is := errors.AsType[*net.OpError](o.err); is && problem.Op == "dial" {
		return false
	}
	return o.err != nil && (o.step == stepConnect || o.step == stepTLS) && !timedOut(o.err)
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
	v := o.verdict()
	switch {
	case reply == nil && (ctx.Err() != nil || timedOut(o.err)):
		cause, reason = notify.CauseTimeout, "it did not answer in time"
	case v == badAddress:
		cause = notify.CauseAddress
	case v == busy || v == crowded:
		cause = notify.CauseRejected
	case o.step == stepTLS:
		cause = notify.CauseTLS
	case o.step == stepAuth, reply != nil && slices.Contains([]int{530, 534, 535, 538}, reply.Code):
		cause = notify.CauseAuth
	case reply != nil, errors.Is(o.err, errNoUTF8):
		cause = notify.CauseRejected
	}
	kind, shared := troubles[v]
	if shared {
		reason = anyAddress.ReplaceAllString(reason, "[address]")
	}
	failure := &notify.Failure{
		Cause:     cause,
		Detail:    fmt.Sprintf("Mail to the server %s failed while %s: %s.", s.addr, o.step, strings.TrimSuffix(reason, ".")),
		Permanent: v == badAddress,
	}
	if shared {
		return receipt, o.refused, &destination.Trouble{Failure: failure, Kind: kind}
	}
	return receipt, o.refused, failure
}

var (
	troubles   = map[verdict]destination.Kind{serverDown: destination.Down, loginDenied: destination.Denied, busy: destination.Busy, crowded: destination.Crowded}
	anyAddress = regexp.MustCompile(`[^\s<>]+@[^\s<>]+`)
)

func timedOut(err error) bool {
	problem, is := errors.AsType[net.Error](err)
	return is && problem.Timeout()
}

// quote makes a server's words fit for the attempt log, even if they repeat the credentials.
func (s *server) quote(text string) string {
	if s.password != "" {
		text = hide(text, "\x00"+s.username+"\x00"+s.password, s.password)
	}
	return oneLine(input.Storable(text, receiptBytes))
}

// hide takes secrets out of a text, as they are and in base64.
func hide(text string, secrets ...string) string {
	for _, secret := range secrets {
		text = strings.NewReplacer(base64.StdEncoding.EncodeToString([]byte(secret)), "[password]", secret, "[password]").Replace(text)
	}
	return text
}
