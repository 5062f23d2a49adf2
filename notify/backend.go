package notify

import (
	"context"
	"fmt"
	"time"
)

// Backend is a way to reach a recipient.
type Backend interface {
	// ID names the backend in builders, preferences, template folders and deliveries.
	ID() string
	// Send makes one attempt, and is called from many goroutines at once. Any
	// error is retried on the schedule, unless it is a [*Failure] that says otherwise.
	Send(ctx context.Context, m *Message) (Receipt, error)
}

// Message is one delivery of a notification to one recipient. Backends must
// not change it: the notification is shared with other sends.
type Message struct {
	// ID is a UUID that is the same on every attempt, so receivers can drop repeats.
	ID           string
	Notification *Notification
	Recipient    Recipient
	// Render fills in the template for this backend and recipient. A backend
	// returns its error as it is.
	Render func() (Content, error)
	// Headers are extra headers for backends that have them.
	Headers map[string]string
	// UnsubscribeURL takes an RFC 8058 one-click POST. It may be empty.
	UnsubscribeURL string
	// ReplyTo is an address at which the recipient, and nobody else, can answer. It may be empty.
	ReplyTo string
	// Private marks a message whose links act for the recipient. Nobody gets a copy.
	Private bool
}

// Content is a rendered template, each block escaped for its own medium.
type Content struct {
	Subject  string `json:"subject"`
	HTML     string `json:"html_body"`
	Plain    string `json:"plain_body"`
	Markdown string `json:"md_body"`
}

// Receipt is what the other side answered. It goes into the attempt log,
// whether or not the attempt succeeded.
type Receipt struct {
	// Status is an HTTP status or SMTP code, or 0.
	Status int
	// Response is the start of the answer.
	Response string
	// Address and Subject say what was sent where, if the backend has such. Neither may hold a secret.
	Address, Subject string
}

// Cause is why an attempt failed. Unlike a failure's detail, it is safe for
// logs, metrics and workflow history.
type Cause string

// The causes of failure.
const (
	CauseConnection Cause = "connection"
	CauseTimeout    Cause = "timeout"
	CauseTLS        Cause = "tls"
	CauseAuth       Cause = "authentication"
	// CauseRejected means that the other side answered, and said no.
	CauseRejected Cause = "rejected"
	// CauseAddress means that the address is malformed, unknown or gone.
	CauseAddress Cause = "address"
	// CauseBlocked means that Docket's address guard refused to connect.
	CauseBlocked  Cause = "blocked"
	CauseTemplate Cause = "template"
	CauseInternal Cause = "internal"
)

// Failure is an error that tells Docket what to do next.
type Failure struct {
	Cause Cause
	// Detail is shown in the attempt log. It may hold an address, never a secret.
	Detail string
	// Permanent ends the retries.
	Permanent bool
	// RetryAfter is the wait that the other side asked for, or 0.
	RetryAfter time.Duration
}

func (f *Failure) Error() string { return fmt.Sprintf("%s: %s", f.Cause, f.Detail) }

// Skip is returned by a backend that holds a message back on purpose. The
// delivery shows as skipped, with this reason.
type Skip struct{ Reason string }

func (s *Skip) Error() string { return "skipped: " + s.Reason }
