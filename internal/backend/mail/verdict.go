package mail

import (
	"errors"
	"regexp"
	"slices"

	"github.com/docket-project/docket/internal/mailstatus"
	"github.com/docket-project/docket/internal/xoauth2"
)

// verdict is whom a failure is about, and so what follows from it.
type verdict int

const (
	// thisMail is retried on its own schedule, and holds up no other.
	thisMail verdict = iota
	// badAddress is final.
	badAddress
	// serverDown and loginDenied would befall any mail.
	serverDown
	loginDenied
	// busy and crowded ask for a slower pace, or fewer connections.
	busy
	crowded
)

var (
	aboutRecipient = regexp.MustCompile(`(?i)gr[ae]y ?list|is receiving|mailbox (is )?(full|busy|locked)|over ?quota|(this|that|per) (recipient|user|mailbox)|\b4\.2\.[012] .*\b(user|account|mailbox)\b`)

	tooManyAtOnce = regexp.MustCompile(`(?i)concurren|simultaneous|thread limit|(too many|maximum( number of)?) (\w+ )?(connections|sessions)|connection (count )?limit`)
	tooFast       = regexp.MustCompile(`(?i)throttl|\brate\b|rate.?limit|too (fast|quickly|busy)|slow down|server (is )?busy|too much mail|too many (\w+ )?(messages|e?-?mails|requests|recipients from)|(relay|sending) limit`)
	// surelyTooFast is believed even with a permanent code.
	surelyTooFast = regexp.MustCompile(`(?i)throttl|rate.?limit|too (fast|quickly)|slow down|per (second|minute)`)
	thisSession   = regexp.MustCompile(`(?i)(per|this|one|single|same) (smtp )?(session|connection)`)
	senderQuota   = regexp.MustCompile(`(?i)(daily|hourly|sending|submission|message|send) ?(\w+ ){0,2}(quota|limit)|limit for message recipients`)
)

// verdict reads a failed dialogue. Only a clear refusal of the address is final.
func (o outcome) verdict() verdict {
	reply := replyOf(o.err)
	switch {
	case errors.Is(o.err, errNoUTF8) && o.step == stepRecipient:
		return badAddress
	case errors.Is(o.err, xoauth2.ErrRefused):
		return loginDenied
	case reply == nil && o.surplus:
		return crowded
	case reply == nil:
		return serverDown
	}
	code, words, permanent := mailstatus.In(reply.Msg), mailstatus.Words(reply.Msg), reply.Code/100 == 5
	// Up to the sender's name, the server cannot know who the mail is for.
	early := !slices.Contains([]step{stepRecipient, stepData, stepBody}, o.step)
	switch {
	case o.step == stepAuth && permanent, reply.Code == 534, reply.Code == 535:
		return loginDenied
	case !early && aboutRecipient.MatchString(words) && !permanent:
		return thisMail
	case tooManyAtOnce.MatchString(words), reply.Code == 432 && code == "4.3.2":
		return crowded
	case !permanent && o.step != stepAuth && (tooFast.MatchString(words) || code == "4.4.5"):
		return busy
	case o.surplus:
		return crowded
	case o.step != stepAuth && surelyTooFast.MatchString(words) && !aboutRecipient.MatchString(words) && code != "5.4.5":
		return busy
	case early, reply.Code == 421, reply.Code == 530, reply.Code == 538, code == "5.4.5", code == "5.1.90", senderQuota.MatchString(words):
		return serverDown
	// Later in the dialogue, words without a code may be about any address in the mail.
	case permanent && (o.step == stepRecipient || code != "") && mailstatus.NoSuchAddress(code, reply.Msg):
		return badAddress
	}
	return thisMail
}
