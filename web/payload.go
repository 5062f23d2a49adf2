package web

import (
	"cmp"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/notify"
)

// field is one property of a type's payload, as a control.
type field struct {
	Key, Label, Help, Value string
	// Control is text, long, number, date, select, lines or json.
	Control  string
	Options  []choice
	Examples []string
	Required bool
	// Shortest is the least length of a text, where that is more than one character.
	Shortest string
	schema   notify.Object
}

// fieldsOf returns a payload's fields: the required ones first, and long texts after short ones.
func fieldsOf(t *request.Type) (fields []field) {
	properties, _ := t.Payload["properties"].(notify.Object)
	required := textsOf(t.Payload["required"])
	for _, key := range slices.Sorted(maps.Keys(properties)) {
		if schema, _ := properties[key].(notify.Object); key != guestSecret {
			f := fieldOf(key, referred(t.Payload, schema))
			f.Required = slices.Contains(required, key)
			fields = append(fields, f)
		}
	}
	rank := func(f field) int {
		return map[bool]int{true: -2}[f.Required] + map[bool]int{true: 1}[f.Control == "long"]
	}
	slices.SortStableFunc(fields, func(a, b field) int { return rank(a) - rank(b) })
	return fields
}

// referred adds to a schema what its $ref points at.
func referred(root, schema notify.Object) notify.Object {
	path, local := strings.CutPrefix(notify.Text(schema, "$ref"), "#/")
	target, _ := notify.Lookup(root, strings.ReplaceAll(path, "/", ".")).(notify.Object)
	if !local || target == nil {
		return schema
	}
	merged := maps.Clone(target)
	maps.Copy(merged, schema)
	return merged
}

const guestSecret = "token"

func fieldOf(key string, schema notify.Object) field {
	f := field{Key: key, Label: cmp.Or(notify.Text(schema, "title"), request.Label(key)), Help: notify.Text(schema, "description"), Control: "text", schema: schema}
	if shortest := textOf(schema["minLength"]); !slices.Contains([]string{"null", "0", "1"}, shortest) {
		f.Shortest = shortest
	}
	for _, value := range offered(schema) {
		f.Options = append(f.Options, choice{Label: cmp.Or(labelOf(schema, value), request.Label(value)), Value: value})
	}
	switch kind := kindOf(schema); {
	case f.Options != nil:
		f.Control = "select"
	case kind == "integer" || kind == "number":
		f.Control = "number"
	case kind == "array" && notify.Text(schema, "items.type") == "string":
		f.Control = "lines"
	case kind == "array" || kind == "object":
		f.Control = "json"
	case schema["format"] == "date":
		f.Control = "date"
	case len(textOf(schema["maxLength"])) > len("1000"):
		f.Control = "long"
	default:
		f.Examples = textsOf(schema["examples"])
	}
	return f
}

// kindOf returns a schema's type, or the first of several that is not null.
func kindOf(schema notify.Object) string {
	kinds := slices.DeleteFunc(textsOf(schema["type"]), func(kind string) bool { return kind == "null" })
	return cmp.Or(append(kinds, notify.Text(schema, "type"))...)
}

// values returns all that a schema offers to choose from, if it has such a list.
func values(schema notify.Object) []any {
	if list, ok := schema["enum"].([]any); ok {
		return list
	}
	var constants []any
	alternatives, _ := schema["oneOf"].([]any)
	for _, alternative := range alternatives {
		if object, _ := alternative.(notify.Object); object["const"] != nil {
			constants = append(constants, object["const"])
		}
	}
	switch examples, _ := schema["examples"].([]any); {
	case constants != nil && len(constants) == len(alternatives):
		return constants
	case kindOf(schema) == "boolean":
		return []any{true, false}
	case schema["labels"] != nil:
		return examples
	}
	return nil
}

func offered(schema notify.Object) []string {
	return textsOf(slices.DeleteFunc(slices.Clone(values(schema)), func(value any) bool { return value == nil }))
}

// labelOf returns the words that a schema has for a value, or "".
func labelOf(schema notify.Object, value string) string {
	if labels, _ := schema["labels"].(notify.Object); labels[value] != nil {
		return textOf(labels[value])
	}
	alternatives, _ := schema["oneOf"].([]any)
	for _, alternative := range alternatives {
		if object, _ := alternative.(notify.Object); object["title"] != nil && textOf(object["const"]) == value {
			return textOf(object["title"])
		}
	}
	if kindOf(schema) == "boolean" {
		return yesOrNo[value]
	}
	return ""
}

var yesOrNo = map[string]string{"true": mark("Yes"), "false": mark("No")}

func textOf(value any) string {
	if text, plain := value.(string); plain {
		return text
	}
	return input.Encode(value)
}

func textsOf(list any) (texts []string) {
	items, _ := list.([]any)
	for _, item := range items {
		texts = append(texts, textOf(item))
	}
	return texts
}

// number is what a browser's control for numbers sends, which is more than JSON allows.
var number = regexp.MustCompile(`^\+?(-?)0*(\d*)(\.\d+)?([eE][+-]?\d+)?$`)

// read returns the value that a control's text stands for.
func (f field) read(text string) (value any, err error) {
	name := "payload." + f.Key
	switch f.Control {
	case "select":
		for _, value := range values(f.schema) {
			if textOf(value) == text {
				err := input.JSON([]byte(input.Encode(value)), &value) // YAML's numbers are not JSON's
				return value, err
			}
		}
	case "number":
		parts := number.FindStringSubmatch(text)
		if parts == nil || !strings.ContainsAny(text[:len(text)-len(parts[4])], "0123456789") {
			return nil, fault.InvalidField(name, "Type a number, such as 12 or 2.5.")
		}
		return json.Number(parts[1] + cmp.Or(parts[2], "0") + parts[3] + parts[4]), nil
	case "lines":
		var lines []any
		for _, line := range strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
			if line = strings.TrimSpace(line); line != "" {
				lines = append(lines, line)
			}
		}
		return lines, nil
	case "json":
		if input.JSON([]byte(text), &value) != nil {
			return nil, fault.InvalidField(name, "This is not valid JSON. Check its brackets, commas and quotes.")
		}
		return value, nil
	}
	return strings.ReplaceAll(text, "\r\n", "\n"), nil
}

// payloadLine is a field of a request's payload, in the reader's words.
type payloadLine struct {
	Label, Value string
	// IsHTML says that the value is an invitation's message from a host's editor, for the filter prose.
	IsHTML bool
}

// payloadOf returns what a request's page shows of its payload: the type's fields, and then any others.
// It leaves out a message that is among the entries, as the first comment.
func (v *visit) payloadOf(t *request.Type, view request.View, entries ...entry) (lines []payloadLine) {
	payload, _ := input.Object(string(view.Payload)) // it was checked when it was stored
	if slices.ContainsFunc(entries, func(e entry) bool { return e.IsMessage() }) {
		delete(payload, t.FirstComment)
	}
	fields := fieldsOf(t)
	for _, key := range slices.Sorted(maps.Keys(payload)) {
		if key != guestSecret && !slices.ContainsFunc(fields, func(f field) bool { return f.Key == key }) {
			fields = append(fields, fieldOf(key, nil))
		}
	}
	for _, f := range fields {
		if text := v.inWords(f.schema, payload[f.Key]); strings.TrimSpace(text) != "" {
			lines = append(lines, payloadLine{v.t(f.Label), text, f.Key == "message" && t.Joins != "" && richtext.IsHTML(text)})
		}
	}
	return lines
}

// inWords writes a value for a reader. Lists and objects take a line for each item.
func (v *visit) inWords(schema notify.Object, value any) string {
	var lines []string
	switch value := value.(type) {
	case nil:
		return ""
	case bool:
		return v.t(cmp.Or(labelOf(schema, textOf(value)), yesOrNo[textOf(value)]))
	case []any:
		items, _ := schema["items"].(notify.Object)
		for _, item := range value {
			lines = append(lines, strings.ReplaceAll(v.inWords(items, item), "\n", ", "))
		}
	case notify.Object:
		properties, _ := schema["properties"].(notify.Object)
		for _, key := range slices.Sorted(maps.Keys(value)) {
			inner, _ := properties[key].(notify.Object)
			if text := v.inWords(inner, value[key]); text != "" {
				lines = append(lines, v.t(fieldOf(key, inner).Label)+": "+strings.ReplaceAll(text, "\n", ", "))
			}
		}
	default:
		return v.scalarInWords(schema, textOf(value))
	}
	return strings.Join(lines, "\n")
}

func (v *visit) scalarInWords(schema notify.Object, text string) string {
	if label := labelOf(schema, text); label != "" {
		return v.t(label)
	}
	if slices.Contains(offered(schema), text) {
		return v.t(request.Label(text))
	}
	if at, err := time.Parse(time.RFC3339, text); err == nil && schema["format"] == "date-time" {
		return v.locale().DateTime(at)
	}
	// Noon keeps the day the same where the clocks change at midnight.
	if at, err := time.ParseInLocation(time.DateOnly+" 15", text+" 12", v.locale().Zone()); err == nil && schema["format"] == "date" {
		return v.locale().Date(at)
	}
	return text
}
