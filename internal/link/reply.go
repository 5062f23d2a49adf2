package link

import (
	"encoding/base32"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

// A reply token is a request's id, and a signature of that id and a person. The
// person is not spelled out: a local part has room for only 64 octets. It is
// base 32, since mail programs change the case of addresses.
const (
	replyPurpose     = "reply"
	notePurpose      = "reply-note"
	replyTokenLength = 40
	maxLocalPart     = 64
)

var (
	replyEncoding = base32.StdEncoding.WithPadding(base32.NoPadding)
	replyToken    = regexp.MustCompile(fmt.Sprintf(`(?i)(?:\+|%%2b)([a-z2-7]{%d})"?(?:@|%%40)`, replyTokenLength))
	plainLocal    = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*$`)
)

// ParseReplyTo checks the address to which reply tokens are added, and returns it bare.
func ParseReplyTo(text string) (string, error) {
	if text = strings.TrimSpace(text); text == "" {
		return "", nil
	}
	mailbox, err := input.Mailbox("", text)
	if err != nil {
		return "", fmt.Errorf("%.80q is not a mail address; write one such as docket@example.org", text)
	}
	at := strings.LastIndexByte(mailbox.Address, '@')
	const room = maxLocalPart - len("+") - replyTokenLength
	switch local, domain := mailbox.Address[:at], mailbox.Address[at+1:]; {
	case !plainLocal.MatchString(local):
		return "", fmt.Errorf("%.80q may have only letters, digits and . _ - before the @; Docket adds the + and a token itself", text)
	case len(local) > room:
		return "", fmt.Errorf("%.80q leaves no room for a token; use at most %d characters before the @", text, room)
	case strings.ContainsFunc(domain, func(r rune) bool { return r > unicode.MaxASCII }):
		return "", fmt.Errorf("%.80q has a domain that is not ASCII; write its xn-- form", text)
	}
	return mailbox.Address, nil
}

// Reply returns the address at which a person answers a request by mail, or "" if there is none.
func (m *Maker) Reply(requestID string, person notify.Ref) string {
	return m.reply(replyPurpose, requestID, person)
}

// ReplyToNote is [Maker.Reply] for a mail about an internal note. The address says so, since
// a mail program may drop the headers that name the mail which is answered.
func (m *Maker) ReplyToNote(requestID string, person notify.Ref) string {
	return m.reply(notePurpose, requestID, person)
}

func (m *Maker) reply(purpose, requestID string, person notify.Ref) string {
	local, domain, on := strings.Cut(m.ReplyTo, "@")
	if !on {
		return ""
	}
	id, err := uuid.Parse(requestID)
	if err != nil {
		return ""
	}
	token := replyEncoding.EncodeToString(append(id[:], m.Keys.Sign(purpose, id.String(), person.String())...))
	return local + "+" + strings.ToLower(token) + "@" + domain
}

// ReplyToken is a token that has yet to be checked.
type ReplyToken struct {
	RequestID string
	signature string
}

// ReplyTokens returns the tokens of the addresses in a header.
func ReplyTokens(header string) (tokens []ReplyToken) {
	for _, match := range replyToken.FindAllStringSubmatch(header, -1) {
		// The pattern also lets in letters that only fold to ASCII.
		if data, err := replyEncoding.DecodeString(strings.ToUpper(match[1])); err == nil && len(data) > len(uuid.Nil) {
			tokens = append(tokens, ReplyToken{uuid.UUID(data).String(), string(data[len(uuid.Nil):])})
		}
	}
	return tokens
}

// Owns reports whether a token was made for a person.
func (m *Maker) Owns(person notify.Ref, t ReplyToken) bool {
	return m.Keys.Signed([]byte(t.signature), replyPurpose, t.RequestID, person.String()) || m.OwnsForNote(person, t)
}

// OwnsForNote reports whether a token was made for a person to answer an internal note.
func (m *Maker) OwnsForNote(person notify.Ref, t ReplyToken) bool {
	return m.Keys.Signed([]byte(t.signature), notePurpose, t.RequestID, person.String())
}

// ownToken also finds a link that a mail filter has wrapped in one of its own.
var ownToken = regexp.MustCompile(`(?i)((?:` + GuestParam + `|(?:invitation|unsubscribe|sign-in(?:/|%2f)link)(?:\?|%3f)token)(?:=|%3d))[\w-]+`)

// HideOwnTokens hides Docket's tokens in what someone wrote, and leaves those of other sites.
func HideOwnTokens(text string) string {
	return replyToken.ReplaceAllString(ownToken.ReplaceAllString(text, "${1}hidden"), "+hidden@")
}
