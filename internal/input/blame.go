package input

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/fault"
)

// blame finds the field of valid JSON whose type refuses its value, such as a date
// or a reference: encoding/json passes such an error on without saying where it was.
func blame(data []byte, t reflect.Type, path []string) error {
	if reader, ok := reflect.New(t).Interface().(json.Unmarshaler); ok {
		return onField(path, reader.UnmarshalJSON(data))
	}
	switch t.Kind() {
	case reflect.Pointer:
		return blame(data, t.Elem(), path)
	case reflect.Slice, reflect.Array:
		var items []json.RawMessage
		_ = json.Unmarshal(data, &items) // anything else holds no field to blame
		for i, item := range items {
			if err := blame(item, t.Elem(), append(path, strconv.Itoa(i))); err != nil {
				return err
			}
		}
	case reflect.Struct, reflect.Map:
		var values map[string]json.RawMessage
		_ = json.Unmarshal(data, &values)
		for _, key := range slices.Sorted(maps.Keys(values)) {
			if inner := typeAt(t, key); inner != nil {
				if err := blame(values[key], inner, append(path, key)); err != nil {
					return err
				}
			}
		}
	default:
	}
	return nil
}

// typeAt returns the type into which a struct or a map decodes a key, or nil.
func typeAt(t reflect.Type, key string) reflect.Type {
	if t.Kind() == reflect.Map {
		return t.Elem()
	}
	for _, field := range reflect.VisibleFields(t) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.IsExported() && name != "-" && strings.EqualFold(cmp.Or(name, field.Name), key) {
			return field.Type
		}
	}
	return nil
}

// onField turns an error into a refusal of the field at a path.
func onField(path []string, err error) error {
	if err == nil || len(path) == 0 {
		return err
	}
	message := strings.TrimPrefix(err.Error(), invalidValue)
	if inner, ok := errors.AsType[*fault.Error](err); ok && len(inner.Errors) > 0 {
		path, message = append(path, inner.Errors[0].Field), inner.Errors[0].Messages[0]
	}
	refusal := fault.InvalidField(Storable(strings.Join(path, "."), 200), "%s.", strings.TrimSuffix(message, "."))
	refusal.Status = cmp.Or(fault.Status(err), refusal.Status)
	return refusal
}
