// Package notify holds Docket's extension points.
//
// A [Builder] turns a [Notification] into deliveries: its context generators
// expand the context, its recipient generators name people, its filters drop
// some, and its backend generators choose how each is reached. A [Backend]
// then sends one [Message] at a time. Storing, retrying and deduplicating are
// Docket's job, so none of these parts needs to care.
package notify

import (
	"strings"
	"time"

	"github.com/docket-project/docket/internal/invisible"
)

// Object is a JSON object whose shape belongs to the host.
type Object = map[string]any

// Notification is something that happened and that someone should hear of.
type Notification struct {
	ID   string
	Type string
	// Context starts as references, which context generators expand in place.
	Context Object
	// Actor caused the notification. It is zero when nobody did.
	Actor Ref
	// RequestID names the request that this is about, if any.
	RequestID string
	Created   time.Time
}

// URL returns the web page that the notification is about, or "".
func (n *Notification) URL() string {
	for _, path := range []string{"link", "request_event.links.self_html", "request.links.self_html", "record.links.self_html", "community.links.self_html"} {
		if url := Text(n.Context, path); strings.HasPrefix(url, "https://") || strings.HasPrefix(url, "http://") {
			return url
		}
	}
	return ""
}

// Recipient is someone, or something, that a notification may reach.
type Recipient struct {
	// Ref identifies the recipient: two with the same Ref get one message.
	Ref Ref
	// Data is what templates see as recipient.data.
	Data Object
}

// Email returns the recipient's address, or "" if there is none.
func (r Recipient) Email() string {
	for _, key := range []string{"email", "email_hidden"} {
		if address := invisible.Strip(Text(r.Data, key)); address != "" {
			return address
		}
	}
	return ""
}

// Name returns the recipient's full name, or "" if it is unknown.
func (r Recipient) Name() string { return Text(r.Data, "profile.full_name") }

// Locale returns the language that the recipient prefers, or "".
func (r Recipient) Locale() string { return Text(r.Data, "preferences.locale") }

// Lookup follows a dotted path such as "request.receiver". It returns nil
// where the path leads nowhere.
func Lookup(root Object, path string) any {
	var at any = root
	for key := range strings.SplitSeq(path, ".") {
		object, ok := at.(Object)
		if !ok {
			return nil
		}
		at = object[key]
	}
	return at
}

// Text returns the string at a dotted path, or "".
func Text(root Object, path string) string {
	text, _ := Lookup(root, path).(string)
	return text
}

// Set stores a value at a dotted path, making objects on the way as needed.
func Set(root Object, path string, value any) {
	key, rest, deeper := strings.Cut(path, ".")
	if !deeper {
		root[key] = value
		return
	}
	child, ok := root[key].(Object)
	if !ok {
		child = Object{}
		root[key] = child
	}
	Set(child, rest, value)
}
