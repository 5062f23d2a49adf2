package bundle

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"mime/multipart"
	"slices"
	"strings"
	"unicode"

	"github.com/docket-project/docket/internal/fault"
)

// The encodings of a webhook's body, and the form field that holds the payload by default.
const (
	JSON                = "application/json"
	Multipart           = "multipart/form-data"
	DefaultPayloadField = "payload"
)

// Encoding is how a subscriber wants its payloads wrapped. The zero value is JSON.
type Encoding struct {
	MediaType string
	// FormFields and PayloadField apply to [Multipart] only.
	FormFields   map[string]string
	PayloadField string
}

// Validate refuses an unknown media type, or a field name that no header can hold.
func (e Encoding) Validate() error {
	if e.MediaType != "" && e.MediaType != JSON && e.MediaType != Multipart {
		return fault.InvalidField("encoding", "Expected %s or %s, not %.60q.", JSON, Multipart, e.MediaType)
	}
	if strings.ContainsFunc(e.PayloadField, unicode.IsControl) {
		return fault.InvalidField("payload_form_field", "A field's name may not hold control characters.")
	}
	for name := range e.FormFields {
		if name == "" || strings.ContainsFunc(name, unicode.IsControl) {
			return fault.InvalidField("form_fields", "A field's name may not be empty or hold control characters.")
		}
	}
	return nil
}

// Encode returns the body and its Content-Type. The same payload gives the same bytes.
func (e Encoding) Encode(payload []byte) (body []byte, contentType string, err error) {
	if err := e.Validate(); err != nil {
		return nil, "", err
	}
	if e.MediaType != Multipart {
		return payload, JSON, nil
	}
	payloadField := cmp.Or(e.PayloadField, DefaultPayloadField)
	var fields [][2]string
	for _, name := range slices.Sorted(maps.Keys(e.FormFields)) {
		if name != payloadField {
			fields = append(fields, [2]string{name, e.FormFields[name]})
		}
	}
	fields = append(fields, [2]string{payloadField, string(payload)})

	// Content cannot contain its own hash, so that is a safe boundary.
	sum := sha256.Sum256(fmt.Append(nil, fields))
	var out bytes.Buffer
	form := multipart.NewWriter(&out)
	if err := form.SetBoundary(fmt.Sprintf("%x", sum[:24])); err != nil {
		return nil, "", err
	}
	for _, field := range fields {
		if err := form.WriteField(field[0], field[1]); err != nil {
			return nil, "", err
		}
	}
	if err := form.Close(); err != nil {
		return nil, "", err
	}
	return out.Bytes(), form.FormDataContentType(), nil
}
