package web

import (
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
)

// payloadLine is a field of a request's payload, in the reader's words.
type payloadLine struct {
	Label, Value string
	// IsHTML says that the value is an invitation's message from a host's editor, for the filter prose.
	IsHTML bool
}

// payloadOf returns what a request's page shows of its payload.
func (v *visit) payloadOf(t *request.Type, view request.View) (lines []payloadLine) {
	payload, _ := input.Object(string(view.Payload)) // it was checked when it was stored
	for _, f := range fieldsOf(t) {
		if value := payload[f.Key]; value != nil && value != "" {
			text, plain := value.(string)
			if !plain {
				text = pretty(value)
			}
			lines = append(lines, payloadLine{v.locale().Text(f.Label), text, f.Key == "message" && t.Joins != "" && richtext.IsHTML(text)})
		}
	}
	return lines
}
