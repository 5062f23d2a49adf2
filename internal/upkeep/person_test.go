package upkeep

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/docket-project/docket/notify"
)

func TestOnlyWholeNamesAreReplaced(t *testing.T) {
	p := newPerson(notify.User("1"), notify.Object{"username": "accept", "profile": notify.Object{"full_name": "Ada"}}, "ada@example.org")
	for text, want := range map[string]string{
		"Ada, ADA and Ada.":             "Deleted user, Deleted user and Deleted user.",
		"Write to <Ada@example.org>":    "Write to <Deleted user>",
		"Adaptive work in Canada":       "Adaptive work in Canada",
		"ada@example.net, x.ada@x.org":  "ada@example.net, x.ada@x.org",
		"https://example.org/ada?tab=1": "https://example.org/ada?tab=1",
	} {
		assert.Equal(t, want, p.text(text))
	}
	const others = `{"action":"accept","by":{"entity_kind":"user","id":"2","username":"ada"},"topic":{"record":"ada"}}`
	text, mentioned := p.document(others)
	assert.Equal(t, others, text)
	assert.False(t, mentioned)
}
