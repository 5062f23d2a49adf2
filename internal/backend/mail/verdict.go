package mail

import (
	"errors"
	"regexp"
	"slices"
	"strings"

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
	enhancedCode = regexp.MustCompile(`^#?([45]\.\d{1,3}\.\d{1,3})\b`)
	quotedName   = regexp.MustCompile(`\S*[@/]\S*`)

	aboutSender    = regexp.MustCompile(`(?i)\bsender\b`)
	aboutClient    = regexp.MustCompile(`(?i)relay(ing)? (access|not|denied)|to relay|rcpthosts|authenticat|\bhelo\b|client host|block ?list|black ?list|blocked|spam`)
	aboutRecipient = regexp.MustCompile(`(?i)gr[ae]y ?list|is receiving|mailbox (is )?(full|busy|locked)|over ?quota|(this|that|per) (recipient|user|mailbox)|\b4\.2\.[012] .*\b(user|account|mailbox)\b`)
	later          = regexp.MustCompile(`(?i)try(ing)? (again|later)|retry|temporar|at a rate|too quickly`)
	noSuchAddress  = regexp.MustCompile(`(?i)no such (user|mailbox|recipient|address|account|person|domain)|` +
		`(user|mailbox|recipient|address|account|domain)( name)? (is |was |has been )?(unknown|not found|not known|invalid|disabled|deactivated|inactive)|` +
		`(unknown|invalid|illegal|unrouteable|unroutable|non-?existent|bad) (local )?(user|mailbox|recipient|address|account|e-?mail)|` +
		`(does not|doesn't|no longer) exists?|mailbox (is )?unavailable|no mailbox|not a valid mailbox`)

	tooManyAtOnce = regexp.MustCompile(`(?i)concurren|simultaneous|thread limit|(too many|maximum( number of)?) (\w+ )?(connections|sessions)|connection (count )?limit`)
	tooFast       = regexp.MustCompile(`(?i)throttl|\brate\b|rate.?limit|too (fast|quickly|busy)|slow down|server (is )?busy|too much mail|too many (\w+ )?(messages|e?-?mails|requests|recipients from)|(relay|sending) limit`)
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
	case reply == nil:
		return serverDown
	}
	code, words, permanent := "", quotedName.ReplaceAllString(reply.Msg, ""), reply.Code/100 == 5
	if found := enhancedCode.FindStringSubmatch(reply.Msg); found != nil {
		code = found[1]
	}
	// Up to the sender's name, the server cannot know who the mail is for.
	early := !slices.Contains([]step{stepRecipient, stepData, stepBody}, o.step)
	switch {
	case o.step == stepAuth && permanent, reply.Code == 534, reply.Code == 535:
		return loginDenied
	case !early && aboutRecipient.MatchString(words) && !permanent:
		return thisMail
	case !permanent && tooManyAtOnce.MatchString(words), reply.Code == 432 && code == "4.3.2":
		return crowded
	case !permanent && o.step != stepAuth && (tooFast.MatchString(words) || code == "4.4.5"):
		return busy
	case early, reply.Code == 421, reply.Code == 530, reply.Code == 538, code == "5.4.5", code == "5.1.90", senderQuota.MatchString(words):
		return serverDown
	case permanent && refusesAddress(o.step, code, words):
		return badAddress
	}
	return thisMail
}

// refusesAddress reports whether a permanent reply says that the recipient's address will never work.
func refusesAddress(at step, code, words string) bool {
	switch {
	case code == "5.1.7", code == "5.1.8", aboutSender.MatchString(words), later.MatchString(words):
		return false
	case slices.Contains([]string{"5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10", "5.2.1"}, code):
		return true
	}
	return at == stepRecipient && !strings.HasPrefix(code, "5.7.") && code != "5.2.2" && !aboutClient.MatchString(words) && noSuchAddress.MatchString(words)
}
