package filter

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAStoredDocumentThatIsTooWideIsNotDecoded(t *testing.T) {
	data := []byte(`{"files":[` + strings.Repeat(`{"a":1},`, 2_000_000) + `1]}`)
	var err error
	allocations := testing.AllocsPerRun(1, func() { _, err = Parse(data) })
	assert.EqualError(t, err, "The JSON holds 2000001 objects; the limit is 200000.")
	assert.Less(t, allocations, 1000.0)
}

func TestAQueryCannotMultiplyALargeDocument(t *testing.T) {
	// The text gives it the largest budget of steps, so that only memory stops these.
	document := NewDocument(map[string]any{"text": strings.Repeat("\x01", 16<<20), "n": slices.Repeat([]any{1.0}, 900_000)})
	for _, query := range []string{
		"length([n,n,n,n,n][])", "length(join('', [text,text,text,text,text]))", "length(to_string([text]))",
		"length(map(&{a:@}, n[].to_array(@)))", "length(reverse(text))",
	} {
		_, err := compile(t, query).Matches(document)
		assert.ErrorIs(t, err, ErrTooCostly, query)
	}
	assert.JSONEq(t, "[900000, 33554432]", searchJSON(t, "[length(n[]), length(join('', [text,text]))]", document))
	assert.LessOrEqual(t, document.bytes, maxRemembered)
	assert.Empty(t, largeSlots)
}

func TestTheCountedSizeIsThatOfTheText(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 500 {
		value := []any{randomValue(random, 4), map[string]any{"é\n": "😀\x01\"", "": -1.2345678901234567e-300}}
		require.Len(t, appendPython(nil, value), pythonSize(value, 0))
	}
}
