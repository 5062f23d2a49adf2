package api

import (
	"cmp"
	"encoding/json"
	"net/http"
	"reflect"
	"strings"
	"sync"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/link"
)

func (s *Server) openAPIRoute() {
	document := sync.OnceValues(func() ([]byte, error) { return json.Marshal(s.openAPI()) })
	add(s, Route{Method: http.MethodGet, Path: "/api/openapi.json", Summary: "This document", Open: true},
		func(*call, none) (raw, error) { return document() })
}

func (s *Server) openAPI() *openapi3.T {
	types := schemas{}
	doc := &openapi3.T{
		OpenAPI: "3.0.3",
		Info: &openapi3.Info{
			Title: "Docket", Version: "1", Description: "Requests, notifications, subscriptions and COAR Notify for a research repository.",
			License: &openapi3.License{Name: "MIT", URL: "https://opensource.org/license/mit"},
		},
		Servers: openapi3.Servers{{URL: s.Links.Public}},
		Paths:   openapi3.NewPaths(),
		Components: &openapi3.Components{Schemas: openapi3.Schemas(types), SecuritySchemes: openapi3.SecuritySchemes{
			"bearer": {Value: openapi3.NewSecurityScheme().WithType("http").WithScheme("bearer")},
			"guest":  {Value: openapi3.NewSecurityScheme().WithType("apiKey").WithIn("query").WithName(link.GuestParam)},
		}},
	}
	for _, r := range s.routes {
		doc.AddOperation(r.Path, r.Method, operationOf(r, types))
	}
	return doc
}

func operationOf(r Route, types schemas) *openapi3.Operation {
	words := strings.FieldsFunc(r.Path, func(c rune) bool { return strings.ContainsRune("/{}-.", c) })
	op := &openapi3.Operation{
		OperationID: strings.ToLower(r.Method) + "_" + strings.Join(words, "_"), Summary: r.Summary, Tags: []string{words[min(1, len(words)-1)]},
		Parameters: parametersOf(r), Responses: openapi3.NewResponsesWithCapacity(2), Security: &openapi3.SecurityRequirements{},
	}
	if r.Scope != "" {
		op.Description = "Scope: " + r.Scope + "."
		op.Security.With(openapi3.NewSecurityRequirement().Authenticate("bearer"))
	}
	if r.Scope != "" && r.Open { // it knows other credentials too
		op.Security.With(openapi3.NewSecurityRequirement())
	}
	if r.Guests {
		op.Security.With(openapi3.NewSecurityRequirement().Authenticate("guest"))
	}
	op.Callbacks = r.callbacks.describe(types)
	content := func(t reflect.Type, mediaType string) openapi3.Content {
		return openapi3.NewContentWithSchemaRef(types.of(t), []string{mediaType})
	}
	if r.in != reflect.TypeFor[none]() {
		body := openapi3.NewRequestBody().WithRequired(!r.OptionalBody).WithContent(content(r.in, cmp.Or(r.Consumes, echo.MIMEApplicationJSON)))
		if r.Sheets {
			file := openapi3.NewMediaType().WithSchema(openapi3.NewStringSchema().WithFormat("binary"))
			body.Content["text/csv"], body.Content["application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"] = file, file
		}
		op.RequestBody = &openapi3.RequestBodyRef{Value: body}
	}
	success := openapi3.NewResponse().WithDescription(http.StatusText(r.Status))
	if r.out != reflect.TypeFor[none]() {
		success.Content = content(r.out, r.Produces)
	}
	if r.out == reflect.TypeFor[stream]() { // a file, under its own type
		success.Content = openapi3.Content{"*/*": openapi3.NewMediaType()}
	}
	op.AddResponse(r.Status, success)
	if r.entity {
		types.typeEntities(op, r.Status)
	}
	mediaType, sample := echo.MIMEApplicationJSON, any(fault.Error{})
	if r.Refusal != nil {
		mediaType, sample = r.Refusal(fault.Invalid(""))
	}
	refusal := content(reflect.TypeOf(sample), mediaType)
	op.Responses.Set("4XX", &openapi3.ResponseRef{Value: openapi3.NewResponse().WithDescription("A refusal that names its cause").WithContent(refusal)})
	op.AddResponse(0, openapi3.NewResponse().WithDescription("A failure. After a 503, repeat the call").WithContent(refusal))
	return op
}

func parametersOf(r Route) (parameters openapi3.Parameters) {
	add := func(p *openapi3.Parameter, schema *openapi3.Schema) {
		parameters = append(parameters, &openapi3.ParameterRef{Value: p.WithSchema(schema)})
	}
	for _, match := range pathParam.FindAllStringSubmatch(r.Path, -1) {
		schema := openapi3.NewStringSchema()
		if match[1] == "kind" {
			known(directory.Kinds...)(nil, schema)
		}
		add(openapi3.NewPathParameter(match[1]), schema)
	}
	for _, name := range r.Query {
		schema := openapi3.NewStringSchema()
		switch name {
		case "page", "weeks":
			schema = openapi3.NewIntegerSchema().WithMin(1)
		case "size":
			schema = openapi3.NewIntegerSchema().WithMin(1).WithMax(maxPageSize)
		case "expand", "is_open", "shared_with_me", "all", "unread", "dry_run", "hidden":
			schema = openapi3.NewBoolSchema()
		case "type", "status":
			if strings.Contains(r.Path, "/requests") {
				schema = openapi3.NewArraySchema().WithItems(schema)
			}
		}
		add(openapi3.NewQueryParameter(name).WithRequired(name == "replica"), schema)
	}
	for _, header := range []struct {
		name    string
		applies bool
	}{{"Idempotency-Key", r.Idempotent}, {"If-Match", strings.HasPrefix(r.Path, requestPath) && r.Method != http.MethodGet}, {"X-Docket-User", !r.Open}} {
		if header.applies {
			add(openapi3.NewHeaderParameter(header.name), openapi3.NewStringSchema())
		}
	}
	return parameters
}
