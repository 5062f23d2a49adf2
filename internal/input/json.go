package input

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"strings"

	"github.com/docket-project/docket/internal/fault"
)

// JSON decodes one UTF-8 value into target, ignoring unknown fields. Numbers in
// open JSON become [json.Number], so that large ids keep their digits.
func JSON(data []byte, target any) error { return decode(data, target, false) }

// StrictJSON is [JSON], except that an unknown field is refused.
func StrictJSON(data []byte, target any) error { return decode(data, target, true) }

func decode(data []byte, target any, strict bool) error {
	if err := CheckJSON(data); err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if strict {
		decoder.DisallowUnknownFields()
	}
	if err := decoder.Decode(target); err != nil {
		return explainJSON(data, target, err)
	}
	if rest := bytes.TrimSpace(data[decoder.InputOffset():]); len(rest) > 0 {
		return fault.Invalid("The JSON is followed by more text on line %d.", lineAt(data, len(data)-len(rest)))
	}
	return nil
}

// invalidValue begins the refusal of a value that has no field to name.
const invalidValue = "Invalid value: "

func explainJSON(data []byte, target any, err error) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fault.Invalid("Invalid JSON on line %d: %v.", lineAt(data, int(syntax.Offset)), syntax)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if mismatch.Field == "" {
			return fault.Invalid("Expected %s, not a JSON %s.", jsonKind(mismatch.Type), mismatch.Value)
		}
		return fault.InvalidField(mismatch.Field, "Expected %s, not a JSON %s.", jsonKind(mismatch.Type), mismatch.Value)
	}
	if name, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		return fault.InvalidField(strings.Trim(name, `"`), "Unknown field.")
	}
	switch {
	case errors.Is(err, io.EOF):
		return fault.Invalid("The body is empty; expected JSON.")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fault.Invalid("The JSON ends too early, on line %d.", lineAt(data, len(data)))
	}
	if err = cmp.Or(blame(bytes.TrimSpace(data), reflect.TypeOf(target), nil), err); fault.Status(err) != 0 {
		return err
	}
	return fault.Invalid(invalidValue+"%v.", err)
}

func jsonKind(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice, reflect.Array:
		return "an array"
	case reflect.Map, reflect.Struct:
		return "an object"
	default:
		return "a number"
	}
}

// Encode writes a value as JSON. It is for values that always encode: those
// that came from JSON, and plain structs.
func Encode(value any) string {
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		panic(err)
	}
	return strings.TrimSuffix(out.String(), "\n")
}

// Object reads a JSON object that Docket itself wrote, which may nest what
// users gave more deeply than they may. Empty text is a nil object.
func Object(stored string) (object map[string]any, err error) {
	if stored == "" {
		return nil, nil
	}
	decoder := json.NewDecoder(strings.NewReader(stored))
	decoder.UseNumber()
	if err := decoder.Decode(&object); err != nil {
		// Not wrapped: an unexpected EOF would be taken for a lost connection to the database.
		return nil, errors.New("stored JSON cannot be read: " + err.Error())
	}
	return object, nil
}
