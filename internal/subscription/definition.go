package subscription

import (
	"cmp"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/filter"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// The families of event. A bundle event's type is CREATE, TOMBSTONE or DELETE;
// any other's is its family, a dot and a name.
const (
	FamilyBundle      = "bundle"
	FamilyRequest     = "request"
	FamilyEndorsement = "endorsement"
)

// Definition is what an owner asks for, in DSS's fields.
type Definition struct {
	CallbackURL string `json:"callback_url,omitempty"`
	// Query is absent to match everything.
	Query        *string                      `json:"jmespath_query,omitempty"`
	Method       string                       `json:"method,omitempty"`
	Encoding     string                       `json:"encoding,omitempty"`
	FormFields   map[string]string            `json:"form_fields,omitzero"`
	PayloadField string                       `json:"payload_form_field,omitempty"`
	KeyID        string                       `json:"hmac_key_id,omitempty"`
	Attachments  map[string]bundle.Attachment `json:"attachments,omitempty"`
	// EventTypes is absent for all bundle events, and no others.
	EventTypes []string `json:"event_types,omitempty"`

	// headerNames are known even if the key to their values is lost.
	headerNames []string
}

// storedDefinition is a definition as its row holds it.
type storedDefinition struct {
	Definition
	HeaderNames []string `json:"header_names,omitempty"`
}

// secrets are sealed. During a rotation's overlap, the previous pair signs too.
type secrets struct {
	Secret        string    `json:"secret"`
	Previous      string    `json:"previous,omitempty"`
	PreviousKeyID string    `json:"previous_key_id,omitempty"`
	PreviousUntil time.Time `json:"previous_until,omitzero"`
	Headers       Headers   `json:"headers,omitempty"`
}

// compiled is a definition that is ready to match and send.
type compiled struct {
	Definition
	query       *filter.Query
	attachments bundle.Attachments
	// attachmentsKey is the same for definitions with the same attachments.
	attachmentsKey string
}

var (
	eventType = regexp.MustCompile(`^(CREATE|TOMBSTONE|DELETE|bundle(\.\*)?|(request|endorsement)(\.(\*|[a-z][\w-]*))?)$`)
	// DSS's verifier splits on commas and knows no escapes.
	keyID = regexp.MustCompile(`^[ !#-+\--\[\]-~]{0,255}$`)
)

// compile fills in the defaults, and refuses what cannot work.
func compile(d Definition) (c compiled, err error) {
	d.CallbackURL = strings.TrimSpace(d.CallbackURL)
	d.Method = cmp.Or(strings.ToUpper(strings.TrimSpace(d.Method)), http.MethodPost)
	d.Encoding, d.PayloadField = cmp.Or(strings.TrimSpace(d.Encoding), bundle.JSON), cmp.Or(d.PayloadField, bundle.DefaultPayloadField)
	if d.FormFields == nil {
		d.FormFields = map[string]string{}
	}
	switch c.Definition = d; {
	case d.CallbackURL == "":
		return c, fault.InvalidField("callback_url", "It is required.")
	case d.Method != http.MethodPost && d.Method != http.MethodPut:
		return c, fault.InvalidField("method", "Expected POST or PUT, not %.40q.", d.Method)
	case !keyID.MatchString(d.KeyID):
		return c, fault.InvalidField("hmac_key_id", "It may hold up to 255 ASCII characters, but no comma, quote or backslash.")
	}
	if i := slices.IndexFunc(d.EventTypes, func(t string) bool { return !eventType.MatchString(t) }); i >= 0 {
		return c, fault.InvalidField("event_types", "%.40q is not CREATE, TOMBSTONE, DELETE, bundle.*, request.*, request.<action>, endorsement.* or endorsement.<change>.", d.EventTypes[i])
	}
	if err := cmp.Or(c.encoding().Validate(), input.CheckLength("callback_url", d.CallbackURL, 2000)); err != nil {
		return c, err
	}
	if d.Query != nil {
		if c.query, err = compileQuery(*d.Query); err != nil {
			return c, err
		}
	}
	c.attachmentsKey = input.Encode(d.Attachments)
	c.attachments, err = bundle.CompileAttachments(d.Attachments)
	return c, err
}

func compileQuery(text string) (*filter.Query, error) {
	query, err := filter.Compile(text)
	if err != nil {
		return nil, filter.Refusal("jmespath_query", "invalid_jmespath", err)
	}
	return query, nil
}

func (d Definition) encoding() bundle.Encoding {
	return bundle.Encoding{MediaType: d.Encoding, FormFields: d.FormFields, PayloadField: d.PayloadField}
}

func familyOf(eventType string) string {
	if family, _, _ := strings.Cut(eventType, "."); family == FamilyRequest || family == FamilyEndorsement {
		return family
	}
	return FamilyBundle
}

// wants reports whether a definition names a type of event.
func (d Definition) wants(eventType string) bool {
	family := familyOf(eventType)
	if len(d.EventTypes) == 0 {
		return family == FamilyBundle
	}
	return slices.ContainsFunc(d.EventTypes, func(t string) bool { return t == eventType || strings.TrimSuffix(t, ".*") == family })
}

// namesOthers reports whether a definition names any event that is not a bundle's.
func (d Definition) namesOthers() bool {
	return slices.ContainsFunc(d.EventTypes, func(t string) bool { return familyOf(t) != FamilyBundle })
}

func definitionOf(row *models.Subscription) (Definition, error) {
	var stored storedDefinition
	err := input.JSON([]byte(row.Definition), &stored)
	stored.headerNames = stored.HeaderNames
	return stored.Definition, err
}

func (s *Service) secretsOf(row *models.Subscription) (keys secrets, err error) {
	plain, err := s.Links.Keys.Open(row.Sealed)
	if err == nil {
		err = input.JSON([]byte(plain), &keys)
	}
	if err != nil {
		return keys, &notify.Failure{Cause: notify.CauseInternal, Detail: "The subscription's secret cannot be read, since its key is lost or missing from DOCKET_SECRET_KEY. " +
			"Restore the key, or set hmac_secret_key and any headers again."}
	}
	return keys, nil
}

func (s *Service) pack(row *models.Subscription, d Definition, keys secrets) {
	row.Definition, row.Sealed, row.NamesOthers = input.Encode(storedDefinition{d, d.headerNames}), s.Links.Keys.Seal(input.Encode(keys)), d.namesOthers()
}
