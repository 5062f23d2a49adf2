package notify_test

import (
	"context"
	"encoding/json"
	"iter"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/notify"
)

func object(t *testing.T, text string) (o notify.Object) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &o))
	return o
}

// echo is a directory whose answers say what it was asked.
type echo struct{}

func (echo) Resolve(_ context.Context, ref notify.Ref) (notify.Object, error) {
	if ref.ID == "gone" {
		return nil, notify.ErrUnknown
	}
	return notify.Object{"resolved": ref.String()}, nil
}

func (echo) Recipient(_ context.Context, ref notify.Ref) (notify.Recipient, error) {
	return notify.Recipient{Ref: ref}, nil
}

func (echo) Members(_ context.Context, of notify.Ref, roles []string) iter.Seq2[notify.Recipient, error] {
	return func(yield func(notify.Recipient, error) bool) {
		yield(notify.Recipient{Ref: notify.User(strings.Join(roles, "+") + "@" + of.ID)}, nil)
	}
}

func (echo) Participants(_ context.Context, requestID, threadID string) ([]notify.Ref, error) {
	return []notify.Ref{notify.System, notify.User(requestID + "/" + threadID)}, nil
}

func TestEntityResolveExpandsAReferenceOrNamesTheKey(t *testing.T) {
	n := &notify.Notification{Context: object(t, `{"a":{"b":{"user":1}},"bare":7,"lost":{"user":"gone"}}`)}
	for _, g := range []notify.EntityResolve{{Key: "a.b"}, {Key: "bare", Kind: "record"}, {Key: "absent", Optional: true}} {
		require.NoError(t, g.Generate(t.Context(), echo{}, n))
	}
	assert.Equal(t, object(t, `{"a":{"b":{"resolved":"user:1"}},"bare":{"resolved":"record:7"},"lost":{"user":"gone"}}`), n.Context)
	for _, key := range []string{"lost", "absent"} {
		var unusable *notify.ContextError
		require.ErrorAs(t, notify.EntityResolve{Key: key}.Generate(t.Context(), echo{}, n), &unusable)
		assert.Equal(t, key, unusable.Key)
	}
}

func TestGeneratorsYieldThePeopleBehindEntities(t *testing.T) {
	n := &notify.Notification{Context: object(t, `{"request":{"id":"r"},"thread":"t",
		"to":[{"user":"system"},{"email":"A@example.org"},{"group":"g"},{"entity_kind":"community","id":"c"},5,null]}`)}
	for want, g := range map[string]notify.RecipientGenerator{
		"a@example.org @g owner@c": notify.Entities{Key: "to", Roles: []string{"owner"}},
		"5":                        notify.Entities{Key: "to", Kind: "user"},
		"":                         notify.Entities{Key: "absent"},
		"1":                        notify.Fixed{Refs: []notify.Ref{notify.User("1")}},
		"r/":                       notify.Participants{Key: "request"},
		"r/t":                      notify.Participants{Key: "request", ThreadKey: "thread"},
	} {
		var ids []string
		for recipient, err := range g.Recipients(t.Context(), echo{}, n) {
			require.NoError(t, err)
			ids = append(ids, recipient.Ref.ID)
		}
		assert.Equal(t, want, strings.Join(ids, " "))
	}
}

func TestTheMostSpecificPreferenceWins(t *testing.T) {
	n := &notify.Notification{Type: "news", RequestID: "r", Actor: notify.User("1")}
	for chosen, want := range map[string]string{
		`{}`: "", `{"enabled":false}`: "", `{"enabled":true}`: "email slack",
		`{"enabled":true,"muted":["r"]}`:                                     "",
		`{"enabled":true,"muted":["other"],"types":{"*":{"chat":false}}}`:    "email",
		`{"enabled":true,"types":{"*":{"*":false},"news":{"slack":true}}}`:   "slack",
		`{"enabled":true,"types":{"*":{"email":true},"news":{"*":false}}}`:   "",
		`{"enabled":true,"types":{"other":{"*":false},"news":{"email":{}}}}`: "email slack",
	} {
		recipient := notify.Recipient{Data: object(t, `{"preferences":{"notifications":`+chosen+`}}`)}
		var through []string
		for _, backend := range []string{"email", "slack"} {
			if (notify.PreferencesFilter{}).Skip(n, recipient, backend) == "" {
				through = append(through, backend)
			}
		}
		assert.Equal(t, want, strings.Join(through, " "), chosen)
	}
	assert.NotEmpty(t, notify.ActorFilter{}.Skip(n, notify.Recipient{Ref: notify.User("1")}, "email"))
	assert.Empty(t, notify.ActorFilter{}.Skip(n, notify.Recipient{Ref: notify.User("2")}, "email"))
}

func TestViaChoosesOnlyBackendsThatReachTheRecipient(t *testing.T) {
	user := notify.Recipient{Ref: notify.User("1"), Data: object(t, `{"preferences":{"notifications":{"chat":{"service":"slack"}}}}`)}
	guest := notify.Recipient{Ref: notify.NewRef("email", "guest@example.org")}
	reached := func(r notify.Recipient) (backends []string) {
		for _, via := range []notify.Via{notify.BackendEmail, notify.BackendInbox, notify.ViaChat} {
			backends = append(backends, via.Backends(nil, r)...)
		}
		return backends
	}
	assert.Equal(t, []string{"email", "inbox", "slack"}, reached(user))
	assert.Equal(t, []string{"email"}, reached(guest))
}

func TestAReferenceHasOneKindAndOneID(t *testing.T) {
	var refs []notify.Ref
	require.NoError(t, json.Unmarshal([]byte(`[{"user":12345678901234567890},{"user":7.0},{"email":" mailto:A@Example.org"},null]`), &refs))
	written, err := json.Marshal(refs)
	require.NoError(t, err)
	assert.JSONEq(t, `[{"user":"12345678901234567890"},{"user":"7"},{"email":"a@example.org"},null]`, string(written))
	for _, bad := range []string{`{}`, `"user:1"`, `{"user":""}`, `{"user":"1","group":"g"}`} {
		require.ErrorContains(t, json.Unmarshal([]byte(bad), new(notify.Ref)), "one kind and one id")
	}
}
