package request_test

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/request"
)

func TestAMistakeInATypeIsReportedWithFileAndLine(t *testing.T) {
	const start = "loan:\n  creator: [user]\n  receiver: [user]\n"
	for declared, want := range map[string]string{
		"- loan":                                                          "docket.yaml:1: expected lines of the form key: value",
		"\nLoan Request: {}":                                              "docket.yaml:2: \"Loan Request\" cannot be a type's id",
		"loan:\n  creator: [user]":                                        "docket.yaml:1: receiver must list at least one of",
		start + "  reciever: [user]":                                      `docket.yaml:4: unknown key "reciever"`,
		start + "  creator: [group]":                                      `docket.yaml:4: mapping key "creator" already defined`,
		start + "  topic: record":                                         "docket.yaml:4: expected a list",
		start + "  topic: [book]":                                         `docket.yaml:4: topic: "book" is not one of`,
		start + "  roles: [a.b]":                                          "docket.yaml:4: roles must list",
		start + "  unique: maybe":                                         "docket.yaml:4: cannot unmarshal",
		start + "  expires_after: 30":                                     `docket.yaml:4: "30" is not a duration`,
		start + "  payload: {type: thing}":                                "docket.yaml:4: payload is not a valid JSON Schema",
		start + "  payload: {$ref: other.json}":                           "docket.yaml:4: payload is not a valid JSON Schema",
		start + "  auto_accept: a = b":                                    "docket.yaml:4: auto_accept:",
		start + "  joins: receiver":                                       "docket.yaml:4: joins names",
		start + "  notifications: {acept: x}":                             `docket.yaml:4: "acept" is not an action`,
		start + "  actions:\n    expire: {}":                              `docket.yaml:5: "expire" cannot be declared`,
		start + "  actions:\n    accept: {to: done}":                      "docket.yaml:5: accept always leads to accepted",
		start + "  actions:\n    wave: {to: accepted}":                    "docket.yaml:5: an extra action leads to",
		start + "  actions:\n    wave: {by: [creator], from: [declined]}": `docket.yaml:5: from: "declined" is not one of submitted`,
	} {
		_, err := loadTypes(declared)
		assert.ErrorContains(t, err, want, declared)
	}
}

func TestRedeclaringAShippedTypeChangesOnlyWhatIsGiven(t *testing.T) {
	types, err := loadTypes("community-invitation: {roles: [owner], payload: {type: object}}")
	require.NoError(t, err)
	changed, sibling := types["community-invitation"], types["community-membership-request"]
	assert.Equal(t, []string{"owner"}, changed.Roles)
	assert.Equal(t, map[string]any{"type": "object"}, changed.Payload)
	assert.True(t, changed.StartsSubmitted)
	assert.Equal(t, []string{"owner", "manager"}, sibling.Roles)
	assert.Contains(t, sibling.Payload, "properties")
}

func TestASchemaMayReferToItsOwnDefinitions(t *testing.T) {
	each(t, `record-claim: {payload: {$defs: {day: {format: date}}, properties: {since: {$ref: "#/$defs/day"}}}}`, func(t *testing.T, w *world) {
		claim := ask("record-claim", "", "record:paper")
		refused(t, w.tryCreate("stranger", with(claim, map[string]any{"since": "soon"})), 400, "payload.since")
		w.create("stranger", with(claim, map[string]any{"since": "2020-01-01"}))
	})
}

func TestTheManualNamesEveryTypeAndKeyAndItsExamplesLoad(t *testing.T) {
	data, err := os.ReadFile("../../docs/request-types.md")
	require.NoError(t, err)
	page := string(data)
	types, err := loadTypes("")
	require.NoError(t, err)
	for id := range types {
		assert.Contains(t, page, "| `"+id+"` |")
	}
	for field := range reflect.TypeFor[request.Type]().Fields() {
		if key := field.Tag.Get("yaml"); len(key) > 1 {
			assert.Contains(t, page, "| `"+key+"` |")
		}
	}
	examples := strings.Split(page, "```yaml\nrequest_types:\n")[1:]
	require.NotEmpty(t, examples)
	for _, example := range examples {
		declared, _, _ := strings.Cut(example, "```")
		_, err := loadTypes(declared)
		assert.NoError(t, err)
	}
}
