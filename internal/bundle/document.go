package bundle

import (
	"bytes"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
)

var numericSuffix = regexp.MustCompile(`(.)_\d+_json$`)

// FileKey is where the metadata document lists a file: its name with dots as
// underscores, and without a number before ".json".
func FileKey(name string) string {
	return numericSuffix.ReplaceAllString(strings.ReplaceAll(name, ".", "_"), "${1}_json")
}

// Document returns the metadata document of a valid event: what filters and
// attachments search. The manifest and files are copied in without being parsed.
func (e Event) Document() []byte {
	var out bytes.Buffer
	if e.Type == Create {
		size := 512 + len(e.Manifest)
		for name, content := range e.Files {
			size += len(name) + len(content) + 8
		}
		out.Grow(size)
	}

	version := "null"
	if e.Version != "" {
		version = quote(e.Version)
	}
	out.WriteString(`{"event_type":` + quote(e.Type) + `,"bundle_info":{"uuid":` + quote(e.UUID) + `,"version":` + version + `}`)
	switch e.Type {
	case Create:
		e.writeManifest(&out)
		e.writeFiles(&out)
	case Tombstone:
		out.WriteString(`,"email":` + quote(e.Email) + `,"reason":` + quote(e.Reason) + `,"admin_deleted":`)
		writeValue(&out, e.AdminDeleted, "true")
		if e.Version != "" {
			out.WriteString(`,"version":` + version)
		}
	case Delete:
	}
	out.WriteByte('}')
	return out.Bytes()
}

// writeManifest always writes an object, so that manifest.files serves every event.
func (e Event) writeManifest(out *bytes.Buffer) {
	out.WriteString(`,"manifest":`)
	if opening(e.Manifest) == '{' {
		out.Write(e.Manifest)
		return
	}
	out.WriteString(`{"version":` + quote(e.Version) + `,"files":`)
	writeValue(out, e.Manifest, "[]")
	out.WriteByte('}')
}

func (e Event) writeFiles(out *bytes.Buffer) {
	names := map[string][]string{}
	for name := range e.Files {
		key := FileKey(name)
		names[key] = append(names[key], name)
	}
	out.WriteString(`,"files":{`)
	for i, key := range slices.Sorted(maps.Keys(names)) {
		if i > 0 {
			out.WriteByte(',')
		}
		out.WriteString(quote(key) + ":[")
		// Shorter names first, so that process_2 precedes process_10.
		slices.SortFunc(names[key], func(a, b string) int {
			if len(a) != len(b) {
				return len(a) - len(b)
			}
			return strings.Compare(a, b)
		})
		for j, name := range names[key] {
			if j > 0 {
				out.WriteByte(',')
			}
			writeValue(out, e.Files[name], "null")
		}
		out.WriteByte(']')
	}
	out.WriteByte('}')
}

func writeValue(out *bytes.Buffer, value json.RawMessage, absent string) {
	if opening(value) == 0 {
		out.WriteString(absent)
		return
	}
	out.Write(value)
}

func quote[T ~string](text T) string { return input.Encode(string(text)) }

// Shape is at least that of a CREATE's metadata document.
func (e Event) Shape() input.Shape {
	const values, objects, bytes = 10, 4, 512 // what every such document has
	shape := input.Measure(e.Manifest).Plus(input.Shape{Values: values, Objects: objects, Bytes: bytes})
	for name, content := range e.Files {
		shape = shape.Plus(FileShape(name, content))
	}
	return shape
}

// FileShape is at least what a file adds to the metadata document, in which it lies three levels deep.
func FileShape(name string, content json.RawMessage) input.Shape {
	shape := input.Measure(content)
	return input.Shape{Bytes: shape.Bytes + len(name), Values: shape.Values + 1, Objects: shape.Objects, Depth: shape.Depth + 3}
}
