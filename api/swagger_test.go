package api

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi2"
	"github.com/getkin/kin-openapi/openapi2conv"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/notify"
)

// sdkName is the method that DSS's SDK makes of an operation.
func sdkName(method, path string) string {
	name := strings.ToLower(method) + strings.NewReplacer("/{uuid}", "", "/{id}", "", "/", "_", "-", "_").Replace(path)
	if method == http.MethodPut || method == http.MethodPost || strings.HasSuffix(path, "/{uuid}") {
		return strings.TrimSuffix(name, "s")
	}
	return name
}

func TestSwaggerDescribesTheServedRoutesAsTheSDKNeeds(t *testing.T) {
	services, err := app.New(&config.Config{PublicURL: "https://docket.example.org:8443/under"}, nil, nil, app.Extensions{})
	require.NoError(t, err)
	server, answer := New(services, nil), httptest.NewRecorder()
	server.Echo.ServeHTTP(answer, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/v1/swagger.json", nil))
	require.Equal(t, http.StatusOK, answer.Code)
	var doc openapi2.T
	require.NoError(t, json.Unmarshal(answer.Body.Bytes(), &doc))
	assert.Equal(t, []string{"2.0", "https", "docket.example.org:8443", "/under/v1"}, []string{doc.Swagger, doc.Schemes[0], doc.Host, doc.BasePath})
	assert.NotEmpty(t, doc.Info.Description)

	var served, described []string
	for _, route := range server.Echo.Routes() {
		if path, is := strings.CutPrefix(route.Path, "/v1"); is && path != "/swagger.json" {
			served = append(served, route.Method+" "+path)
		}
	}
	arguments := map[string][]string{}
	for path, item := range doc.Paths {
		for method, op := range item.Operations() {
			described = append(described, method+" "+pathParam.ReplaceAllString(path, ":$1"))
			name := sdkName(method, path)
			assert.NotContains(t, arguments, name, "two operations share a method")
			assert.NotEmpty(t, op.Security, name)
			for _, p := range op.Parameters {
				if p.In != "body" {
					arguments[name] = append(arguments[name], p.Name)
					continue
				}
				require.NotEmpty(t, p.Schema.Value.Properties, name)
				for field, schema := range p.Schema.Value.Properties {
					assert.NotNil(t, schema.Value.Type, "%s: %s", name, field)
					arguments[name] = append(arguments[name], field)
				}
			}
			for _, argument := range arguments[name] {
				assert.Regexp(t, `^[a-z_]+$`, argument, name)
			}
		}
	}
	assert.ElementsMatch(t, served, described)
	assert.Subset(t, slices.Collect(maps.Keys(arguments)), []string{"put_subscription", "get_subscriptions", "get_subscription", "delete_subscription"})
	assert.ElementsMatch(t, strings.Fields(`replica callback_url jmespath_query es_query method encoding form_fields payload_form_field
		hmac_secret_key hmac_key_id attachments event_types headers paused`), arguments["put_subscription"])
	assert.ElementsMatch(t, []string{"uuid", "replica", "subscription_type"}, arguments["delete_subscription"])

	var open notify.Object
	require.NoError(t, json.Unmarshal(answer.Body.Bytes(), &open))
	walk("#", open, func(at string, o notify.Object) {
		for _, newer := range []string{"oneOf", "anyOf", "nullable", "callbacks", "4XX"} {
			assert.NotContains(t, o, newer, at)
		}
		if ref, is := o["$ref"].(string); is {
			assert.Contains(t, slices.Collect(maps.Keys(doc.Definitions)), strings.TrimPrefix(ref, "#/definitions/"), at)
		}
	})
	converted, err := openapi2conv.ToV3(&doc)
	require.NoError(t, err)
	require.NoError(t, converted.Validate(t.Context()))
}
