package input

import (
	"bytes"
	"net/http"

	"github.com/docket-project/docket/internal/fault"
)

// The limits on JSON. Decoded, a small object takes forty times its text, so a
// limit on bytes alone does not bound memory. 16 MiB of real metadata fits.
const (
	// MaxDepth is how deeply JSON may nest.
	MaxDepth = 100
	// MaxValues counts everything but keys: objects, arrays, strings, numbers, booleans and nulls.
	MaxValues  = 1_000_000
	MaxObjects = 200_000
)

// Shape is the size of some JSON.
type Shape struct{ Bytes, Values, Objects, Depth int }

// Measure finds the shape of JSON without decoding it. It does not check the syntax.
func Measure(data []byte) Shape {
	shape, _ := scan(data)
	return shape
}

// Plus returns the shape of two values side by side.
func (s Shape) Plus(other Shape) Shape {
	return Shape{s.Bytes + other.Bytes, s.Values + other.Values, s.Objects + other.Objects, max(s.Depth, other.Depth)}
}

// Memory estimates the bytes that the JSON takes as maps and slices. BenchmarkMemory compares it with the truth.
func (s Shape) Memory() int { return s.Bytes + 96*s.Values + 320*s.Objects }

// CheckWidth refuses JSON with too many values or objects.
func (s Shape) CheckWidth() error {
	const tooMany = "The JSON holds %d %s; the limit is %d."
	switch {
	case s.Objects > MaxObjects:
		return fault.New(http.StatusUnprocessableEntity, tooMany, s.Objects, "objects", MaxObjects)
	case s.Values > MaxValues:
		return fault.New(http.StatusUnprocessableEntity, tooMany, s.Values, "values", MaxValues)
	}
	return nil
}

// Check refuses JSON that is too deep or too wide.
func (s Shape) Check() error {
	if s.Depth > MaxDepth {
		return fault.New(http.StatusUnprocessableEntity, "The JSON nests deeper than the limit of %d levels.", MaxDepth)
	}
	return s.CheckWidth()
}

// CheckJSON refuses JSON that is over a limit, or that holds a NUL character,
// which Postgres cannot store. It does not check the syntax.
func CheckJSON(data []byte) error {
	shape, nul := scan(data)
	if nul >= 0 {
		return fault.Invalid(`Line %d holds a NUL character (\u0000), which text may not contain.`, lineAt(data, nul))
	}
	return shape.Check()
}

// scan returns the shape of JSON, and the offset of its first escaped NUL or -1.
func scan(data []byte) (shape Shape, nul int) {
	shape.Bytes, nul = len(data), -1
	// A value, or a key with its value, starts at the beginning and after each comma or opening bracket.
	depth, starting := 0, true
	for i := 0; i < len(data); i++ {
		c := data[i]
		if c <= ' ' {
			continue
		}
		if starting && c != '}' && c != ']' {
			shape.Values++
		}
		starting = c == ',' || c == '{' || c == '['
		switch c {
		case '"':
			for i++; i < len(data) && data[i] != '"'; i++ {
				if data[i] == '\\' {
					if nul < 0 && bytes.HasPrefix(data[i:], []byte(`\u0000`)) {
						nul = i
					}
					i++
				}
			}
		case '{':
			shape.Objects++
			fallthrough
		case '[':
			depth++
			shape.Depth = max(shape.Depth, depth)
		case '}', ']':
			depth--
		}
	}
	return shape, nul
}
