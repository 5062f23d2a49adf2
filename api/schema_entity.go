package api

import (
	"reflect"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/labstack/echo/v4"

	"github.com/docket-project/docket/internal/input"
)

// Entities are maps in Go, since they keep whatever the host sends. These types
// only describe the fields that Docket reads, for the OpenAPI document.
type (
	userEntity struct {
		Username    *string `json:"username,omitempty"`
		Email       *string `json:"email,omitempty"`
		Profile     profile `json:"profile,omitzero"`
		Active      *bool   `json:"active,omitempty"`
		BlockedAt   *string `json:"blocked_at,omitempty"`
		Identifiers any     `json:"identifiers,omitempty"`
		Preferences struct {
			Locale          string `json:"locale,omitempty"`
			Timezone        string `json:"timezone,omitempty"`
			EmailVisibility string `json:"email_visibility,omitempty"`
			Notifications   struct {
				Enabled bool `json:"enabled,omitempty"`
			} `json:"notifications,omitzero"`
		} `json:"preferences,omitzero"`
	}
	groupEntity struct {
		Name    string     `json:"name,omitempty"`
		Members []input.ID `json:"members,omitempty"`
	}
	communityEntity struct {
		Slug     string            `json:"slug,omitempty"`
		Metadata titled            `json:"metadata,omitzero"`
		Members  []communityMember `json:"members,omitempty"`
		Access   struct {
			Visibility string `json:"visibility,omitempty"`
		} `json:"access,omitzero"`
	}
	communityMember struct {
		User  input.ID `json:"user,omitempty"`
		Group input.ID `json:"group,omitempty"`
		Role  string   `json:"role"`
	}
	recordEntity struct {
		Metadata    titled     `json:"metadata,omitzero"`
		Owners      []input.ID `json:"owners,omitempty"`
		Communities []input.ID `json:"communities,omitempty"`
		DOI         *string    `json:"doi,omitempty"`
		Parent      any        `json:"parent,omitempty"`
		Access      struct {
			Record string `json:"record,omitempty"`
		} `json:"access,omitzero"`
		Links struct {
			SelfHTML string `json:"self_html,omitempty"`
		} `json:"links,omitzero"`
	}
	submissionEntity struct {
		Metadata  titled     `json:"metadata,omitzero"`
		Preparers []input.ID `json:"preparers,omitempty"`
	}

	// These two are aliases, so they are described in place.
	profile = struct {
		FullName     string `json:"full_name,omitempty"`
		Affiliations string `json:"affiliations,omitempty"`
	}
	titled = struct {
		Title string `json:"title,omitempty"`
	}
)

// expandedEntity is what a request's reader learns of a party, a topic or an author.
type expandedEntity struct {
	ID          string `json:"id"`
	Kind        string `json:"entity_kind"`
	DisplayName string `json:"display_name"`
	IsGhost     bool   `json:"is_ghost,omitempty"`
	Name        string `json:"name,omitempty"`
	Slug        string `json:"slug,omitempty"`
	Version     any    `json:"version,omitempty"`

	Username      *string `json:"username,omitempty"`
	Email         *string `json:"email,omitempty"`
	Profile       profile `json:"profile,omitzero"`
	Active        bool    `json:"active,omitempty"`
	IsCurrentUser bool    `json:"is_current_user,omitempty"`
	BlockedAt     any     `json:"blocked_at,omitempty"`
	VerifiedAt    any     `json:"verified_at,omitempty"`
	ConfirmedAt   any     `json:"confirmed_at,omitempty"`

	Metadata struct {
		titled
		Description string `json:"description,omitempty"`
		Type        any    `json:"type,omitempty"`
	} `json:"metadata,omitzero"`
	Access struct {
		Visibility   string `json:"visibility,omitempty"`
		ReviewPolicy string `json:"review_policy,omitempty"`
		Record       string `json:"record,omitempty"`
	} `json:"access,omitzero"`
	Links struct {
		Avatar      string `json:"avatar,omitempty"`
		Self        string `json:"self,omitempty"`
		RecordsHTML string `json:"records_html,omitempty"`
		Logo        string `json:"logo,omitempty"`
		SelfHTML    string `json:"self_html,omitempty"`
	} `json:"links,omitzero"`
}

// entityKinds describes the body of each kind of entity, which may have more fields.
func (named schemas) entityKinds() (kinds openapi3.SchemaRefs) {
	named.of(reflect.TypeFor[communityMember]()).Value.WithAnyAdditionalProperties()
	for _, entity := range []any{userEntity{}, groupEntity{}, communityEntity{}, recordEntity{}, submissionEntity{}} {
		kind := named.of(reflect.TypeOf(entity))
		kind.Value.WithAnyAdditionalProperties()
		kinds = append(kinds, kind)
	}
	return kinds
}

// typeEntities describes a route of the directory. An answer promises only the id, since it is what the host sent.
func (named schemas) typeEntities(op *openapi3.Operation, status int) {
	answer := op.Responses.Status(status).Value.Content.Get(echo.MIMEApplicationJSON).Schema.Value.WithProperty("id", openapi3.NewStringSchema())
	answer.Description = "The entity as it was stored, with the fields that its PUT describes."
	if op.RequestBody != nil {
		op.RequestBody.Value.Content.Get(echo.MIMEApplicationJSON).Schema.Value.AnyOf = named.entityKinds()
	}
}
