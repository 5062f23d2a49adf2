package notify

import (
	"context"
	"errors"
	"iter"
)

// Builder says how notifications of one type become deliveries.
type Builder struct {
	Type string
	// Templates are names to try when no template is named after the type.
	Templates  []string
	Context    []ContextGenerator
	Recipients []RecipientGenerator
	Filters    []RecipientFilter
	Backends   []BackendGenerator
	// Decorators adjust each message just before it is rendered.
	Decorators []Decorator
}

// ErrUnknown is a [Resolver]'s answer for an entity that does not exist.
var ErrUnknown = errors.New("unknown entity")

// Resolver expands a reference into the entity that it names.
type Resolver interface {
	Resolve(ctx context.Context, ref Ref) (Object, error)
}

// Directory is what generators may ask about.
type Directory interface {
	Resolver
	// Recipient returns one user or address as a recipient.
	Recipient(ctx context.Context, ref Ref) (Recipient, error)
	// Members yields the users who belong to a group, community, record or
	// submission, directly or through a group; and a community itself, if it
	// has a chat channel. Without roles, every role counts.
	Members(ctx context.Context, of Ref, roles []string) iter.Seq2[Recipient, error]
	// Participants returns who wrote on a request, and may still read it. Given
	// a comment, it returns only those who wrote in that thread.
	Participants(ctx context.Context, requestID, threadID string) ([]Ref, error)
}

// ContextGenerator expands a notification's context in place.
type ContextGenerator interface {
	Generate(ctx context.Context, d Directory, n *Notification) error
}

// RecipientGenerator yields recipients one by one, so that a large audience is
// never in memory at once. Docket drops repeats.
type RecipientGenerator interface {
	Recipients(ctx context.Context, d Directory, n *Notification) iter.Seq2[Recipient, error]
}

// RecipientFilter keeps a recipient from getting a notification by a backend.
type RecipientFilter interface {
	// Skip returns "" to let the message through. Otherwise it returns the
	// filter's name and its reason, which the skipped delivery shows.
	Skip(n *Notification, r Recipient, backend string) string
}

// BackendGenerator returns the ids of the backends that should reach a
// recipient. It may add to the recipient's data what they need.
type BackendGenerator interface {
	Backends(n *Notification, r Recipient) []string
}

// Decorator adjusts one message: its headers, and the variables of its template.
// It must replace, not change, any object that it finds among the variables,
// since other messages share them.
type Decorator interface {
	Decorate(m *Message, variables Object)
}
