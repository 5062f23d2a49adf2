package request

import (
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

func compileSchema(declared notify.Object) (*jsonschema.Schema, error) {
	if declared == nil {
		return nil, nil
	}
	// YAML has values, such as dates, that the compiler does not know.
	data, err := json.Marshal(declared)
	if err != nil {
		return nil, err
	}
	document, err := input.Object(string(data))
	if err != nil {
		return nil, err
	}
	const name = "docket:///payload" // under a URN, any relative $ref would name the schema itself
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	compiler.UseLoader(jsonschema.SchemeURLLoader{}) // a $ref reads no file or URL
	if err := compiler.AddResource(name, document); err != nil {
		return nil, err
	}
	return compiler.Compile(name)
}

// checkPayload returns a payload as it is stored, or a refusal that lists every fault.
func (t *Type) checkPayload(payload notify.Object) (string, error) {
	switch {
	case t.schema == nil && len(payload) > 0:
		return "", fault.InvalidField("payload", "A %s takes no payload.", t.ID)
	case t.schema == nil:
		return "", nil
	case payload == nil:
		payload = notify.Object{}
	}
	refusal := validate(t.schema, payload)
	if refusal != nil {
		// Forms send null for a field that was left empty.
		payload = maps.Clone(payload)
		maps.DeleteFunc(payload, func(_ string, value any) bool { return value == nil })
		refusal = validate(t.schema, payload)
	}
	if refusal != nil {
		return "", refusal
	}
	return input.Encode(payload), nil
}

func validate(schema *jsonschema.Schema, payload notify.Object) error {
	invalid, ok := errors.AsType[*jsonschema.ValidationError](schema.Validate(payload))
	if !ok {
		return nil
	}
	refusal := &fault.Error{Status: http.StatusBadRequest, Errors: faultsOf(invalid)}
	for _, field := range refusal.Errors {
		refusal.Message = strings.TrimSpace(refusal.Message + " " + field.Field + ": " + field.Messages[0])
	}
	return refusal
}

func faultsOf(invalid *jsonschema.ValidationError) (faults []fault.Field) {
	const most = 20
	for _, cause := range invalid.Causes {
		faults = append(faults, faultsOf(cause)...)
	}
	if len(faults) > 0 {
		return faults[:min(len(faults), most)]
	}
	field := strings.Join(append([]string{"payload"}, invalid.InstanceLocation...), ".")
	if required, ok := invalid.ErrorKind.(*kind.Required); ok {
		for _, name := range required.Missing {
			faults = append(faults, fault.Field{Field: field + "." + name, Messages: []string{"It is required."}})
		}
		return faults
	}
	problem := input.Storable(invalid.ErrorKind.LocalizedString(message.NewPrinter(language.English)), 300)
	return []fault.Field{{Field: field, Messages: []string{problem + "."}}}
}
