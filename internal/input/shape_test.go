package input_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
)

func arrayOf(n int, item string) []byte {
	return []byte("[" + strings.Repeat(item+",", n-1) + item + "]")
}

func TestWideJSONIsRefusedByItsLimit(t *testing.T) {
	assert.NoError(t, input.CheckJSON(arrayOf(input.MaxObjects, "{}")))
	assert.NoError(t, input.CheckJSON(arrayOf(input.MaxValues-1, `"{,"`)))
	for want, data := range map[string][]byte{
		"200001 objects; the limit is 200000":  arrayOf(input.MaxObjects+1, "{}"),
		"2000000 objects; the limit is 200000": arrayOf(2_000_000, `{"a":1}`),
		"1000001 values; the limit is 1000000": arrayOf(input.MaxValues, "0"),
		"1200001 values; the limit is 1000000": arrayOf(300_000, "[[[[]]]]"),
	} {
		var value any
		err := input.JSON(data, &value)
		assert.ErrorContains(t, err, want)
		assert.Equal(t, 422, fault.Status(err))
		assert.Nil(t, value)
	}
}

// shapeByTokens measures valid JSON with the standard decoder.
func shapeByTokens(t *testing.T, decoder *json.Decoder) input.Shape {
	token, err := decoder.Token()
	require.NoError(t, err)
	shape := input.Shape{Values: 1}
	if bracket, opens := token.(json.Delim); opens {
		for decoder.More() {
			if bracket == '{' {
				_, err = decoder.Token()
				require.NoError(t, err)
			}
			shape = shape.Plus(shapeByTokens(t, decoder))
		}
		if shape.Depth++; bracket == '{' {
			shape.Objects++
		}
		_, err = decoder.Token()
		require.NoError(t, err)
	}
	return shape
}

func FuzzMeasureAgreesWithTheDecoder(f *testing.F) {
	for _, seed := range []string{`1`, ` [ ] `, `{ }`, `{"a,":[1, {"b":"\\"}, "\"{", null], "a,": [[]]}`, `"\`, `]]{`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if got := input.Measure(data); json.Valid(data) {
			decoder := json.NewDecoder(bytes.NewReader(data))
			decoder.UseNumber()
			assert.Equal(t, shapeByTokens(t, decoder).Plus(input.Shape{Bytes: len(data)}), got)
		}
	})
}

func BenchmarkMemory(b *testing.B) {
	keys := []byte(`{"":0`)
	for i := range input.MaxValues - 2 {
		keys = fmt.Appendf(keys, `,"%x":"a"`, i)
	}
	for name, data := range map[string][]byte{
		"objects": arrayOf(input.MaxObjects, `{"a":1}`), "numbers": arrayOf(input.MaxValues-1, "1"),
		"arrays": arrayOf(input.MaxValues/4-1, "[[[1]]]"), "keys": append(keys, '}'),
	} {
		b.Run(name, func(b *testing.B) {
			var before, after runtime.MemStats
			for b.Loop() {
				var value any
				runtime.GC()
				runtime.ReadMemStats(&before)
				require.NoError(b, input.JSON(data, &value))
				runtime.GC()
				runtime.ReadMemStats(&after)
				runtime.KeepAlive(value)
			}
			b.ReportMetric(float64(after.HeapAlloc-before.HeapAlloc)/(1<<20), "MiB")
			b.ReportMetric(float64(input.Measure(data).Memory())/(1<<20), "MiB-estimated")
		})
	}
}
