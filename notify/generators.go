package notify

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
)

// ContextError means that a notification's context cannot be used as it is.
// Unlike other errors of a generator, it is not retried.
type ContextError struct{ Key, Problem string }

func (e *ContextError) Error() string { return fmt.Sprintf("context.%s: %s", e.Key, e.Problem) }

// EntityResolve replaces the reference at a key of the context with its entity.
type EntityResolve struct {
	Key string
	// Kind, if set, lets the value be a bare id.
	Kind string
	// Optional lets the key be missing.
	Optional bool
}

// Generate implements [ContextGenerator].
func (g EntityResolve) Generate(ctx context.Context, d Directory, n *Notification) error {
	value := Lookup(n.Context, g.Key)
	if value == nil && g.Optional {
		return nil
	}
	ref, ok := RefOf(value)
	if id := IDOf(value); id != "" && g.Kind != "" {
		ref, ok = NewRef(g.Kind, id), true
	}
	if !ok {
		return &ContextError{g.Key, `expected a reference such as {"user": "1"}`}
	}
	entity, err := d.Resolve(ctx, ref)
	if errors.Is(err, ErrUnknown) {
		return &ContextError{g.Key, fmt.Sprintf("there is no %.40s %.80q", ref.Kind, ref.ID)}
	}
	if err == nil {
		Set(n.Context, g.Key, entity)
	}
	return err
}

// Entities yields the people behind the entity, or list of entities, at a key
// of the context: a user or an address itself, a group's members, a community's
// members, a record's owners, a submission's preparers.
type Entities struct {
	Key string
	// Kind, if set, passes over other kinds, and lets a value be a bare id.
	Kind string
	// Roles narrows a community's members.
	Roles []string
}

// Recipients implements [RecipientGenerator].
func (g Entities) Recipients(ctx context.Context, d Directory, n *Notification) iter.Seq2[Recipient, error] {
	value := Lookup(n.Context, g.Key)
	values, isList := value.([]any)
	if !isList {
		values = []any{value}
	}
	var refs []Ref
	for _, value := range values {
		if id := IDOf(value); id != "" && g.Kind != "" {
			refs = append(refs, NewRef(g.Kind, id))
		} else if ref, ok := RefOf(value); ok && (g.Kind == "" || g.Kind == ref.Kind) {
			refs = append(refs, ref)
		}
	}
	return people(ctx, d, refs, g.Roles)
}

// Fixed yields the people behind given entities, whatever the context says.
type Fixed struct {
	Refs  []Ref
	Roles []string
}

// Recipients implements [RecipientGenerator].
func (g Fixed) Recipients(ctx context.Context, d Directory, _ *Notification) iter.Seq2[Recipient, error] {
	return people(ctx, d, g.Refs, g.Roles)
}

// Participants yields those who wrote on the request at a key of the context.
type Participants struct {
	Key string
	// ThreadKey, if set, is the key of a comment's id: only its thread counts.
	ThreadKey string
}

// Recipients implements [RecipientGenerator].
func (g Participants) Recipients(ctx context.Context, d Directory, n *Notification) iter.Seq2[Recipient, error] {
	refs, err := d.Participants(ctx, Text(n.Context, g.Key+".id"), Text(n.Context, g.ThreadKey))
	if err != nil {
		return func(yield func(Recipient, error) bool) { yield(Recipient{}, err) }
	}
	return people(ctx, d, refs, nil)
}

func people(ctx context.Context, d Directory, refs []Ref, roles []string) iter.Seq2[Recipient, error] {
	return func(yield func(Recipient, error) bool) {
		for _, ref := range refs {
			if ref == System {
				continue
			}
			if ref.Kind == KindUser || ref.Kind == KindEmail {
				if !yield(d.Recipient(ctx, ref)) {
					return
				}
				continue
			}
			among := roles
			if ref.Kind != KindCommunity {
				among = nil
			}
			for member, err := range d.Members(ctx, ref, among) {
				if !yield(member, err) {
					return
				}
			}
		}
	}
}

// ActorFilter keeps people from hearing of what they did themselves.
type ActorFilter struct{}

// Skip implements [RecipientFilter].
func (ActorFilter) Skip(n *Notification, r Recipient, _ string) string {
	if r.Ref == n.Actor {
		return "actor: they did this themselves"
	}
	return ""
}

// PreferencesFilter obeys what recipients, and the host for them, have chosen.
type PreferencesFilter struct{}

// Skip implements [RecipientFilter].
func (PreferencesFilter) Skip(n *Notification, r Recipient, backend string) string {
	chosen, _ := Lookup(r.Data, "preferences.notifications").(Object)
	if chosen["enabled"] != true {
		return "preferences: notifications are turned off"
	}
	if muted, _ := chosen["muted"].([]any); slices.Contains(muted, any(n.RequestID)) {
		return "preferences: this request is muted"
	}
	// The most specific choice wins.
	types, _ := chosen["types"].(Object)
	ids := []string{backend, "*"}
	if backend == BackendSlack || backend == BackendMattermost {
		ids = []string{backend, string(ViaChat), "*"}
	}
	for _, typ := range []string{n.Type, "*"} {
		backends, _ := types[typ].(Object)
		for _, id := range ids {
			switch backends[id] {
			case true:
				return ""
			case false:
				return fmt.Sprintf("preferences: %s is turned off for this type", backend)
			}
		}
	}
	return ""
}

// The ids of the backends that reach people.
const (
	BackendEmail      = "email"
	BackendInbox      = "inbox"
	BackendSlack      = "slack"
	BackendMattermost = "mattermost"
)

// Via chooses one backend for each recipient that it can reach.
type Via string

// ViaChat chooses the chat service that the recipient has connected, if any.
const ViaChat Via = "chat"

// Backends implements [BackendGenerator].
func (v Via) Backends(_ *Notification, r Recipient) []string {
	switch {
	case v == ViaChat:
		if service := Text(r.Data, "preferences.notifications.chat.service"); service != "" {
			return []string{service}
		}
		return nil
	case v == BackendInbox && r.Ref.Kind != KindUser, r.Ref.Kind == KindCommunity, r.Ref.Kind == KindChannel:
		return nil
	}
	return []string{string(v)}
}
