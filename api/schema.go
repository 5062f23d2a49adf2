package api

import (
	"encoding/json"
	"path"
	"reflect"
	"strings"
	"time"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

// schemas describes Go types as encoding/json writes them, and collects the
// named ones. The library's generator knows neither required fields nor types
// with a JSON form of their own.
type schemas openapi3.Schemas

func (named schemas) of(t reflect.Type) *openapi3.SchemaRef {
	id := openapi3.NewOneOfSchema(openapi3.NewStringSchema(), openapi3.NewFloat64Schema())
	switch t {
	case reflect.TypeFor[time.Time](), reflect.TypeFor[input.Time]():
		return openapi3.NewDateTimeSchema().NewRef()
	case reflect.TypeFor[stream]():
		return openapi3.NewStringSchema().WithFormat("binary").NewRef()
	case reflect.TypeFor[input.ID]():
		return id.NewRef()
	case reflect.TypeFor[notify.Ref]():
		return openapi3.NewObjectSchema().WithAdditionalProperties(id).WithMinProperties(1).WithMaxProperties(1).WithNullable().NewRef()
	case reflect.TypeFor[json.RawMessage](), reflect.TypeFor[raw](), reflect.TypeFor[any]():
		return openapi3.NewSchema().NewRef() // any value, null included
	}
	switch t.Kind() {
	case reflect.Pointer:
		inner := named.of(t.Elem())
		if inner.Ref != "" {
			return orNull(inner)
		}
		if inner.Value.Type == nil { // nullable is valid only beside a type
			return inner
		}
		return inner.Value.WithNullable().NewRef()
	case reflect.String:
		return openapi3.NewStringSchema().NewRef()
	case reflect.Bool:
		return openapi3.NewBoolSchema().NewRef()
	case reflect.Float32, reflect.Float64:
		return openapi3.NewFloat64Schema().NewRef()
	case reflect.Slice, reflect.Array:
		schema := openapi3.NewArraySchema().WithNullable()
		schema.Items = named.of(t.Elem())
		return schema.NewRef()
	case reflect.Map:
		schema := openapi3.NewObjectSchema().WithNullable()
		if t.Elem().Kind() == reflect.Interface {
			return schema.WithAnyAdditionalProperties().NewRef()
		}
		schema.AdditionalProperties.Schema = named.of(t.Elem())
		return schema.NewRef()
	case reflect.Struct:
		return named.ofStruct(t)
	default:
		return openapi3.NewIntegerSchema().NewRef()
	}
}

// orNull lets a named object be null.
func orNull(object *openapi3.SchemaRef) *openapi3.SchemaRef {
	return (&openapi3.Schema{Type: &openapi3.Types{openapi3.TypeObject}, Nullable: true, AllOf: openapi3.SchemaRefs{object}}).NewRef()
}

func nameOf(t reflect.Type) string { return path.Base(t.PkgPath()) + "." + t.Name() }

func (named schemas) ofStruct(t reflect.Type) *openapi3.SchemaRef {
	if strings.HasPrefix(t.Name(), "Optional[") {
		value, _ := t.FieldByName("Value")
		return named.of(value.Type)
	}
	schema := openapi3.NewObjectSchema()
	if t.Name() == "" || strings.Contains(t.Name(), "[") {
		named.addFields(schema, t)
		return schema.NewRef()
	}
	name := nameOf(t)
	if named[name] == nil {
		named[name] = schema.NewRef()
		named.addFields(schema, t)
	}
	return openapi3.NewSchemaRef("#/components/schemas/"+name, named[name].Value)
}

func (named schemas) addFields(schema *openapi3.Schema, t reflect.Type) {
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && name == "":
			named.addFields(schema, field.Type)
		case field.IsExported() && name != "-":
			if name == "" {
				name = field.Name
			}
			schema.Properties[name] = named.of(field.Type)
			if refine := refinements[nameOf(t)+"."+name]; refine != nil {
				refine(named, schema.Properties[name].Value)
			}
			if !strings.Contains(options, "omit") {
				schema.Required = append(schema.Required, name)
			}
		}
	}
}
