package mail

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"html"
	netmail "net/mail"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	gomail "github.com/wneessen/go-mail"

	"github.com/docket-project/docket/notify"
)

// maxWord is the longest run without a space that fits, beside a header's name, in SMTP's 998 bytes.
const maxWord = 900

var (
	plainID    = regexp.MustCompile(`^[\w-]{1,100}$`)
	headerName = regexp.MustCompile(`^[\w-]{1,76}$`)
	// A message's extra headers may not change who it is from or for, or how it is read.
	reservedHeader = regexp.MustCompile(`(?i)^(from|sender|to|cc|bcc|subject|date|message-id|in-reply-to|references|` +
		`return-path|mime-version|auto-submitted|x-docket-type|(content-|resent-|list-unsubscribe).*)$`)
)

// letter is a mail before it is written out as MIME.
type letter struct {
	message     *notify.Message
	content     notify.Content
	from, to    *netmail.Address
	cc          []*netmail.Address
	unsubscribe string
}

// withoutUnsubscribe is the letter for those who get a copy, and who must not act for the recipient.
func (l letter) withoutUnsubscribe() letter {
	l.content.Plain = strings.ReplaceAll(l.content.Plain, l.unsubscribe, "[...]")
	l.content.HTML = strings.NewReplacer(html.EscapeString(l.unsubscribe), "#", l.unsubscribe, "#").Replace(l.content.HTML)
	l.unsubscribe = ""
	return l
}

func (l letter) compose() ([]byte, error) {
	msg := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	msg.SetAddrHeaderFromMailAddress(gomail.HeaderFrom, l.from)
	msg.SetAddrHeaderFromMailAddress(gomail.HeaderTo, l.to)
	// Naming a non-ASCII mailbox would make the recipient's own mail need SMTPUTF8.
	if cc := slices.DeleteFunc(slices.Clone(l.cc), func(a *netmail.Address) bool { return !isASCII(a.Address) }); len(cc) > 0 {
		msg.SetAddrHeaderFromMailAddress(gomail.HeaderCc, cc...)
	}
	l.setHeaders(msg)
	for name, value := range l.message.Headers {
		if !headerName.MatchString(name) {
			return nil, &notify.Failure{Cause: notify.CauseInternal, Detail: fmt.Sprintf("%.80q is not the name of a mail header.", name)}
		}
		if !reservedHeader.MatchString(name) {
			setText(msg, name, value)
		}
	}
	msg.SetBodyString(gomail.TypeTextPlain, l.content.Plain)
	if l.content.HTML != "" {
		msg.AddAlternativeString(gomail.TypeTextHTML, l.content.HTML)
	}
	out := bytes.NewBuffer(make([]byte, 0, 2048+(len(l.content.Plain)+len(l.content.HTML))*9/8))
	if _, err := msg.WriteTo(out); err != nil {
		return nil, &notify.Failure{Cause: notify.CauseInternal, Detail: fmt.Sprintf("The mail could not be composed: %v.", err)}
	}
	return out.Bytes(), nil
}

func (l letter) setHeaders(msg *gomail.Msg) {
	n, domain := l.message.Notification, domainOf(l.from.Address)
	msg.SetMessageIDWithValue(token(l.message.ID) + "@" + domain)
	if !n.Created.IsZero() {
		msg.SetGenHeader(gomail.HeaderDate, n.Created.UTC().Format(time.RFC1123Z))
	}
	if n.RequestID != "" {
		// No mail has this id. Mail programs thread all that descend from it.
		root := "<request." + token(n.RequestID) + "@" + domain + ">"
		msg.SetGenHeaderPreformatted(gomail.HeaderInReplyTo, root)
		msg.SetGenHeaderPreformatted(gomail.HeaderReferences, root)
	}
	setText(msg, "Subject", l.content.Subject)
	setText(msg, "X-Docket-Type", n.Type)
	setText(msg, "Auto-Submitted", "auto-generated")
	if link := escapeURL(l.unsubscribe); link != "" && len(link) <= maxWord {
		msg.SetGenHeaderPreformatted(gomail.HeaderListUnsubscribe, "<"+link+">")
		msg.SetGenHeaderPreformatted(gomail.HeaderListUnsubscribePost, "List-Unsubscribe=One-Click")
	}
}

// token spells an id so that it is safe in a Message-ID and as a file name.
func token(id string) string {
	if plainID.MatchString(id) {
		return id
	}
	return fmt.Sprintf("%.16x", sha256.Sum256([]byte(id)))
}

// setText sets a header of free text. The library alone would pass on a word
// too long for a line, and text that only looks encoded, which readers then decode.
func setText(msg *gomail.Msg, name, text string) {
	text = oneLine(strings.ToValidUTF8(text, "\ufffd"))
	words := strings.Split(text, " ")
	switch {
	case !isASCII(text) || strings.Contains(text, "=?") || slices.ContainsFunc(words, func(w string) bool { return len(w) > maxWord }):
		msg.SetGenHeader(gomail.Header(name), encodeWords(text))
	case len(words) == 1: // Folded before its first word, a value gains a space in some readers.
		msg.SetGenHeaderPreformatted(gomail.Header(name), text)
	default:
		msg.SetGenHeader(gomail.Header(name), text)
	}
}

func encodeWords(text string) string {
	var words []string
	for text != "" {
		n := min(len(text), 36)
		for n < len(text) && !utf8.RuneStart(text[n]) {
			n--
		}
		words = append(words, "=?UTF-8?b?"+base64.StdEncoding.EncodeToString([]byte(text[:n]))+"?=")
		text = text[n:]
	}
	return strings.Join(words, " ")
}

func escapeURL(link string) string {
	var out []byte
	for _, c := range []byte(link) {
		if c <= ' ' || c > '~' || c == '<' || c == '>' {
			out = fmt.Appendf(out, "%%%02X", c)
		} else {
			out = append(out, c)
		}
	}
	return string(out)
}
