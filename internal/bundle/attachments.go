package bundle

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/filter"
)

const (
	// MaxAttachmentBytes caps a payload's attachments, as Python would write them.
	MaxAttachmentBytes = 128 << 10
	// MaxAttachments bounds the work that one subscription adds to each event.
	MaxAttachments = 100

	errorsKey = "_errors"
	// sizeError names the entry of _errors that is about no single attachment.
	sizeError = "_size"
)

// Attachment defines a value to send with each CREATE.
type Attachment struct {
	Type       string `json:"type"`
	Expression string `json:"expression"`
}

// Attachments are a subscription's compiled attachments, by name.
type Attachments map[string]*filter.Query

// CompileAttachments checks and compiles definitions. A refusal carries DSS's code.
func CompileAttachments(definitions map[string]Attachment) (Attachments, error) {
	if len(definitions) > MaxAttachments {
		return nil, coded("illegal_arguments",
			fault.OverLimit("attachments", "There are %d; the limit is %d.", len(definitions), MaxAttachments))
	}
	compiled := Attachments{}
	for _, name := range slices.Sorted(maps.Keys(definitions)) {
		definition, field := definitions[name], fmt.Sprintf("attachments.%.100s", name)
		switch {
		case name == "" || strings.HasPrefix(name, "_"):
			return nil, coded("invalid_attachment_name", fault.InvalidField(field, "A name may not be empty or start with _."))
		case definition.Type != "jmespath":
			return nil, coded("illegal_arguments", fault.InvalidField(field+".type", `The type must be "jmespath".`))
		case definition.Expression == "":
			return nil, coded("illegal_arguments", fault.InvalidField(field+".expression", "An expression is required."))
		}
		query, err := filter.Compile(definition.Expression)
		if err != nil {
			return nil, filter.Refusal(field+".expression", "invalid_attachment_expression", err)
		}
		compiled[name] = query
	}
	return compiled, nil
}

func coded(code string, refusal *fault.Error) error {
	refusal.Code = code
	return refusal
}

// Resolve returns the payload's "attachments", or nil if none are defined. An
// expression that fails is listed in _errors. Past [MaxAttachmentBytes], only an
// error remains.
func (a Attachments) Resolve(document *filter.Document) (json.RawMessage, error) {
	if len(a) == 0 {
		return nil, nil
	}
	results, size := map[string]any{}, 0
	add := func(name string, value any) {
		// Each member brings ": " and either ", " or the braces.
		if size += filter.PythonSize(name) + filter.PythonSize(value) + 4; size <= MaxAttachmentBytes {
			results[name] = value
		}
	}
	var failures []any
	for _, name := range slices.Sorted(maps.Keys(a)) {
		if value, err := a[name].Search(document); err != nil {
			failures = append(failures, failure(name, err.Error()))
		} else {
			add(name, value)
		}
	}
	if failures != nil {
		add(errorsKey, failures)
	}
	if size > MaxAttachmentBytes {
		message := fmt.Sprintf("Attachments too large (%d > %d)", size, MaxAttachmentBytes)
		results = map[string]any{errorsKey: []any{failure(sizeError, message)}}
	}
	return marshal(results)
}

func failure(name, message string) map[string]any {
	return map[string]any{"name": name, "message": message}
}
