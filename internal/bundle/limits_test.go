package bundle

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/input"
)

func TestTheWidestAcceptedEventCanBeSearched(t *testing.T) {
	numbers := func(n int) json.RawMessage { return json.RawMessage("[" + strings.Repeat("0,", n-1) + "0]") }
	e := Event{Type: Create, Replica: AWS, UUID: "u", Version: "v", Files: map[string]json.RawMessage{"wide.json": numbers(1)}}
	for i := range 100 { // the document gives each an array of its own
		e.Files["f"+strconv.Itoa(i)] = json.RawMessage("null")
	}
	room := input.MaxValues - e.Shape().Values
	e.Files["wide.json"] = numbers(room + 2)
	require.NoError(t, input.CheckJSON([]byte(input.Encode(e))))
	assert.ErrorContains(t, e.Validate(), "1000001 values")

	e.Files["wide.json"] = numbers(room + 1)
	require.NoError(t, e.Validate())
	_, err := filter.Parse(e.Document())
	assert.NoError(t, err)
}

func TestATombstoneOfAllVersionsCannotMultiplyItself(t *testing.T) {
	e := Event{Type: Tombstone, Replica: AWS, UUID: "u", Reason: strings.Repeat("r", 16<<10+1)}
	assert.ErrorContains(t, e.Validate(), "the limit for a tombstone of all versions is 16384")
	e.Version = "v"
	assert.NoError(t, e.Validate())

	e.Reason, e.Manifest = "<<<", json.RawMessage(`["`+strings.Repeat("m", 1<<20)+`"]`)
	assert.Less(t, cap(e.Document()), 1024, "a tombstone's document has no manifest")
	assert.Contains(t, string(e.Document()), `"<<<"`, "escaping would make it six times as long")
}
