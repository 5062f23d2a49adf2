package api

import (
	"net/http"
	"reflect"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

// callback describes a call that Docket makes, for the OpenAPI document.
type callback struct {
	name, summary string
	// field is where the registering call gave the URL.
	field   string
	methods []string
	// bodies has a value of each type that may be sent.
	bodies []any
	// signed is false if the call is signed only where there is a secret.
	signed bool
	// answers says what each status does.
	answers map[string]string
}

type callbacks []callback

var hookCalls = callbacks{{
	name: "check", field: "check", summary: "Ask the host whether a request may be accepted",
	methods: []string{http.MethodPost}, bodies: []any{hookCall{}}, signed: true,
	answers: map[string]string{
		"2XX": "The accept goes on", "4XX": `400, 403, 409 and 422 refuse it, with the reason as {"message": …} or plain text`,
		"default": "The caller gets 503, and nothing changes",
	},
}, {
	name: "effect", field: "effect", summary: "Have the host carry out a request's outcome",
	methods: []string{http.MethodPost}, bodies: []any{hookCall{}}, signed: true,
	answers: map[string]string{"2XX": "It is done", "410": "It fails for good", "default": "It is retried under the same id"},
}}

var webhookCalls = callbacks{{
	name: "event", field: "callback_url", summary: "Tell a subscriber of an event. With the encoding multipart/form-data, this JSON is one field of the form",
	methods: []string{http.MethodPost, http.MethodPut}, bodies: []any{bundleWebhook{}, requestWebhook{}, endorsementWebhook{}, pingWebhook{}},
	answers: map[string]string{"2XX": "It is delivered", "410": "The subscription is disabled", "default": "It is retried under the same id"},
}}

type (
	hookCall struct {
		ID      string       `json:"id"`
		Hook    string       `json:"hook"`
		Action  string       `json:"action"`
		Actor   notify.Ref   `json:"actor"`
		Request request.View `json:"request"`
	}

	webhook struct {
		TransactionID  string `json:"transaction_id"`
		SubscriptionID string `json:"subscription_id"`
		Timestamp      string `json:"event_timestamp"`
		Query          string `json:"jmespath_query,omitempty"`
	}
	pingWebhook struct {
		webhook
		Type string `json:"event_type"`
	}
	bundleWebhook struct {
		webhook
		Type      string `json:"event_type"`
		API       string `json:"dss_api"`
		BundleURL string `json:"bundle_url"`
		Match     struct {
			UUID    string `json:"bundle_uuid"`
			Version string `json:"bundle_version"`
		} `json:"match"`
		Attachments notify.Object `json:"attachments,omitempty"`
	}
	requestWebhook struct {
		webhook
		Type    string       `json:"event_type"`
		Action  string       `json:"action"`
		Actor   notify.Ref   `json:"actor"`
		Request request.View `json:"request"`
	}
	endorsementWebhook struct {
		webhook
		Type        string               `json:"event_type"`
		Endorsement coar.EndorsementView `json:"endorsement"`
		Record      struct {
			ID     string `json:"id"`
			Parent string `json:"parent"`
		} `json:"record"`
	}
)

func (list callbacks) describe(types schemas) openapi3.Callbacks {
	described := openapi3.Callbacks{}
	for _, c := range list {
		target := &openapi3.PathItem{}
		for _, method := range c.methods {
			target.SetOperation(method, c.operation(method, types))
		}
		described[c.name] = &openapi3.CallbackRef{Value: openapi3.NewCallback(openapi3.WithCallback("{$request.body#/"+c.field+"}", target))}
	}
	return described
}

func (c callback) operation(method string, types schemas) *openapi3.Operation {
	body := openapi3.NewSchema().NewRef()
	for _, sample := range c.bodies {
		body.Value.AnyOf = append(body.Value.AnyOf, types.of(reflect.TypeOf(sample)))
	}
	if len(c.bodies) == 1 {
		body = body.Value.AnyOf[0]
	}
	op := &openapi3.Operation{
		OperationID: strings.ToLower(method) + "_callback_" + c.name, Summary: c.summary,
		RequestBody: &openapi3.RequestBodyRef{Value: openapi3.NewRequestBody().WithRequired(true).WithJSONSchemaRef(body)},
		Responses:   openapi3.NewResponsesWithCapacity(len(c.answers)), Security: &openapi3.SecurityRequirements{},
	}
	for _, name := range []string{"webhook-id", "webhook-timestamp", "webhook-signature"} {
		op.AddParameter(openapi3.NewHeaderParameter(name).WithDescription("As in Standard Webhooks.").
			WithRequired(c.signed || name != "webhook-signature").WithSchema(openapi3.NewStringSchema()))
	}
	for status, meaning := range c.answers {
		op.Responses.Set(status, &openapi3.ResponseRef{Value: openapi3.NewResponse().WithDescription(meaning)})
	}
	return op
}
