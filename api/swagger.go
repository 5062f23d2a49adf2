package api

import (
	"encoding/json"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/getkin/kin-openapi/openapi2"
	"github.com/getkin/kin-openapi/openapi2conv"
	"github.com/getkin/kin-openapi/openapi3"
	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/subscription"
)

// dssBase is what the paths of DSS's routes start with.
const dssBase = "/v1"

func (s *Server) swaggerRoute() {
	document := sync.OnceValues(func() ([]byte, error) {
		doc, err := s.swagger()
		if err != nil {
			return nil, err
		}
		return json.Marshal(doc)
	})
	add(s, Route{Method: http.MethodGet, Path: dssBase + "/swagger.json", Summary: "The subscription routes in Swagger 2.0, for DSS's SDK", Open: true},
		func(*call, none) (raw, error) { return document() })
}

// swagger describes the subscription routes. DSS's SDK, hca, makes a method of each
// operation, and an argument of each of its parameters and of its body's fields.
func (s *Server) swagger() (*openapi2.T, error) {
	types := schemas{}
	doc := &openapi3.T{
		Info:    &openapi3.Info{Title: "Docket", Version: "1", Description: "Subscribe a URL to events about bundles, requests and endorsements."},
		Servers: openapi3.Servers{{URL: s.Links.Public + dssBase}},
		Paths:   openapi3.NewPaths(),
		Components: &openapi3.Components{Schemas: openapi3.Schemas(types), SecuritySchemes: openapi3.SecuritySchemes{
			"bearer": {Value: openapi3.NewSecurityScheme().WithType("http").WithScheme("bearer")},
		}},
	}
	for _, r := range s.routes {
		if path, isDSS := strings.CutPrefix(r.Path, dssBase); isDSS && !r.Open {
			doc.AddOperation(path, r.Method, swaggerOperation(r, types))
		}
	}
	for _, schema := range types {
		simplifyMaps(schema.Value)
	}
	converted, err := openapi2conv.FromV3(doc)
	if err != nil {
		return nil, err
	}
	converted.Produces = []string{echo.MIMEApplicationJSON, problemJSON}
	return converted, nil
}

func swaggerOperation(r Route, types schemas) *openapi3.Operation {
	r.callbacks = nil // Swagger 2.0 has none, nor ranges of statuses
	in := r.in
	if in == reflect.TypeFor[subscription.Patch]() {
		in = reflect.TypeFor[subscription.New]()
	}
	if in != reflect.TypeFor[none]() {
		r.in = reflect.TypeFor[raw]() // its fields are described in place, below
	}
	op := operationOf(r, types)
	op.Responses.Delete("4XX")
	op.Responses.Default().Value.WithDescription("A refusal that names its cause").WithJSONSchemaRef(types.of(reflect.TypeFor[Problem]()))
	// A header's name is no name for an argument.
	op.Parameters = slices.DeleteFunc(op.Parameters, func(p *openapi3.ParameterRef) bool { return p.Value.In == openapi3.ParameterInHeader })
	op.Parameters.GetByInAndName(openapi3.ParameterInQuery, "replica").Schema.Value.WithEnum(bundle.AWS, bundle.GCP)
	if op.RequestBody == nil {
		return op
	}
	body := openapi3.NewObjectSchema()
	types.addFields(body, in)
	simplifyMaps(body)
	for _, field := range body.Properties {
		if field.Value.Type == nil { // each argument needs one
			field.Value.Type = &openapi3.Types{openapi3.TypeObject}
		}
	}
	if r.Method == http.MethodPut {
		// The SDK drops an argument that is not listed, which would subscribe to everything.
		refused := openapi3.NewObjectSchema()
		refused.Description = "Always refused. Write a jmespath_query."
		body.WithProperty("es_query", refused).WithRequired([]string{"callback_url"})
	}
	op.RequestBody.Value.WithJSONSchema(body)
	return op
}

// simplifyMaps describes the values of an object's maps without references or
// alternatives, since the converter leaves those in OpenAPI 3's form.
func simplifyMaps(object *openapi3.Schema) {
	for _, field := range object.Properties {
		if values := field.Value.AdditionalProperties.Schema; values != nil {
			values.Ref, values.Value.OneOf = "", nil
		}
	}
}
