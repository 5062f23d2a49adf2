package api

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/notify"
)

func document(t *testing.T) (doc notify.Object) {
	services, err := app.New(&config.Config{PublicURL: "https://docket.example.org"}, nil, nil, app.Extensions{})
	require.NoError(t, err)
	data, err := json.Marshal(New(services, nil).openAPI())
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &doc))
	return doc
}

func walk(at string, value any, visit func(at string, object notify.Object)) {
	switch value := value.(type) {
	case notify.Object:
		visit(at, value)
		for key, inner := range value {
			walk(at+"/"+key, inner, visit)
		}
	case []any:
		for i, inner := range value {
			walk(fmt.Sprint(at, "/", i), inner, visit)
		}
	}
}

// flawsOf finds what strict OpenAPI linters refuse and the Go library's validation lets pass.
func flawsOf(doc notify.Object) (flaws []string) {
	ids, used := map[any]bool{}, map[any]bool{}
	walk("#", doc, func(at string, o notify.Object) {
		flaw := func(found bool, what string) {
			if found {
				flaws = append(flaws, what+" at "+at)
			}
		}
		used[o["$ref"]] = true
		flaw(o["nullable"] == true && o["type"] == nil, "nullable without a type")
		flaw(o["type"] == "array" && o["items"] == nil, "an array without items")
		flaw(o["$ref"] != nil && len(o) > 1, "a $ref with siblings")
		values, _ := o["enum"].([]any)
		flaw(values != nil && (o["type"] != "string" || slices.Contains(values, nil) != (o["nullable"] == true)), "an enum of another type")
		if responses, isOperation := o["responses"].(notify.Object); isOperation {
			flaw(o["summary"] == nil || o["security"] == nil, "an operation without summary or security")
			flaw(o["operationId"] == nil || ids[o["operationId"]], "a missing or repeated operationId")
			flaw(!slices.ContainsFunc(slices.Collect(maps.Keys(responses)), func(status string) bool { return status[0] == '4' }), "no 4xx answer")
			ids[o["operationId"]] = true
		}
	})
	schemas, _ := notify.Lookup(doc, "components.schemas").(notify.Object)
	for name := range schemas {
		if !used["#/components/schemas/"+name] {
			flaws = append(flaws, "the unused schema "+name)
		}
	}
	return flaws
}

func TestTheDocumentHasNoFlawThatLintersRefuse(t *testing.T) {
	assert.Empty(t, flawsOf(document(t)))

	var bad notify.Object
	require.NoError(t, json.Unmarshal([]byte(`{"paths": {"/": {"get": {"responses": {"200": {"$ref": "x", "nullable": true}}}}},
		"components": {"schemas": {"a": {"type": "array", "enum": ["x"]}}}}`), &bad))
	assert.Len(t, flawsOf(bad), 8)
}

func TestEveryRefinementNamesAField(t *testing.T) {
	schemas := notify.Lookup(document(t), "components.schemas").(notify.Object)
	for key := range refinements {
		dot := strings.LastIndex(key, ".")
		schema, _ := schemas[key[:dot]].(notify.Object)
		field, err := json.Marshal(notify.Lookup(schema, "properties."+key[dot+1:]))
		require.NoError(t, err)
		assert.Regexp(t, `enum|allOf|pattern`, string(field), key)
	}
}
