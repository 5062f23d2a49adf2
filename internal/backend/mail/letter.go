package mail

import (
	"crypto/sha256"
	"fmt"
	"html"
	"maps"
	netmail "net/mail"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/notify"
)

var (
	plainID    = regexp.MustCompile(`^[\w-]{1,100}$`)
	headerName = regexp.MustCompile(`^[\w-]{1,76}$`)
	// A message's extra headers may not change who it is from or for, or how it is read.
	reservedHeader = regexp.MustCompile(`(?i)^(from|sender|to|cc|bcc|subject|date|message-id|in-reply-to|references|` +
		`return-path|mime-version|auto-submitted|x-docket-(type|delivery|copy)|(content-|resent-|list-unsubscribe).*)$`)
)

// letter is a mail before it is written out as MIME.
type letter struct {
	message     *notify.Message
	content     notify.Content
	from, to    *netmail.Address
	cc          []*netmail.Address
	unsubscribe string
	copied      bool
}

// asCopy is the letter for those who get a copy, and who must not act for the recipient.
func (l letter) asCopy() letter {
	if l.copied = true; l.unsubscribe == "" {
		return l
	}
	l.content.Plain = strings.ReplaceAll(l.content.Plain, l.unsubscribe, "[...]")
	l.content.HTML = strings.NewReplacer(html.EscapeString(l.unsubscribe), "#", l.unsubscribe, "#").Replace(l.content.HTML)
	l.unsubscribe = ""
	return l
}

func (l letter) replyTo() string {
	if l.copied {
		return ""
	}
	return l.message.ReplyTo
}

func (l letter) compose() ([]byte, error) {
	var w mimeWriter
	w.Grow(1024 + (len(l.content.Plain)+len(l.content.HTML))*5/4)
	l.writeHeaders(&w)
	for _, name := range slices.Sorted(maps.Keys(l.message.Headers)) {
		if !headerName.MatchString(name) {
			return nil, &notify.Failure{Cause: notify.CauseInternal, Detail: fmt.Sprintf("%.80q is not the name of a mail header.", name)}
		}
		if replaced := l.replyTo() != "" && strings.EqualFold(name, "Reply-To"); !replaced && !reservedHeader.MatchString(name) {
			w.textHeader(name, l.message.Headers[name])
		}
	}
	w.body(l.content.Plain, l.content.HTML)
	return w.Bytes(), nil
}

func (l letter) writeHeaders(w *mimeWriter) {
	n, domain := l.message.Notification, domainOf(l.from.Address)
	w.header("From", l.from.String())
	w.header("To", l.to.String())
	var cc []string
	for _, copied := range l.cc {
		// Naming a non-ASCII mailbox would make the recipient's own mail need SMTPUTF8.
		if isASCII(copied.Address) {
			cc = append(cc, copied.String())
		}
	}
	if len(cc) > 0 {
		w.header("Cc", strings.Join(cc, ", "))
	}
	if address := l.replyTo(); address != "" {
		w.header("Reply-To", oneLine(address))
	}
	w.textHeader("Subject", l.content.Subject)
	date := n.Created
	if date.IsZero() {
		date = time.Now()
	}
	w.header("Date", date.UTC().Format(time.RFC1123Z))
	w.header("Message-ID", "<"+token(l.message.ID)+"@"+domain+">")
	if n.RequestID != "" {
		// No mail has this id. Mail programs thread all that descend from it.
		root := "<request." + token(n.RequestID) + "@" + domain + ">"
		w.header("In-Reply-To", root)
		w.header("References", root)
	}
	w.textHeader("X-Docket-Type", n.Type)
	// A bounce quotes these. The id serves where a relay has replaced the Message-ID.
	w.header("X-Docket-Delivery", token(l.message.ID))
	if l.copied {
		w.header("X-Docket-Copy", "yes")
	}
	w.header("Auto-Submitted", "auto-generated")
	w.header("X-Auto-Response-Suppress", "OOF, AutoReply") // Exchange's own way to say so
	if link := escapeURL(l.unsubscribe); link != "" && len(link) <= maxWord {
		w.header("List-Unsubscribe", "<"+link+">")
		w.header("List-Unsubscribe-Post", "List-Unsubscribe=One-Click")
	}
}

// token spells an id so that it is safe in a Message-ID and as a file name.
func token(id string) string {
	if plainID.MatchString(id) {
		return id
	}
	return fmt.Sprintf("%.16x", sha256.Sum256([]byte(id)))
}

func escapeURL(link string) string {
	out := make([]byte, 0, len(link))
	for _, c := range []byte(link) {
		if c <= ' ' || c > '~' || c == '<' || c == '>' {
			out = fmt.Appendf(out, "%%%02X", c)
		} else {
			out = append(out, c)
		}
	}
	return string(out)
}
