package notify

import (
	"bytes"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/docket-project/docket/internal/invisible"
)

// The kinds of entity that Docket itself knows.
const (
	KindUser       = "user"
	KindGroup      = "group"
	KindCommunity  = "community"
	KindRecord     = "record"
	KindSubmission = "submission"
	KindEmail      = "email"
	// KindActor is a registered COAR Notify service.
	KindActor        = "actor"
	KindRequest      = "request"
	KindRequestEvent = "request_event"
	// KindChannel is a chat channel that the operator has declared.
	KindChannel      = "channel"
	KindSubscription = "subscription"
)

// Ref points at an entity. It is {"user":"1"} in JSON and user:1 in text. The
// zero Ref points at nothing, and is null in JSON.
type Ref struct{ Kind, ID string }

// System is Docket, or the host, acting for nobody in particular.
var System = Ref{Kind: KindUser, ID: "system"}

// NewRef trims the id. An address loses its case and its invisible characters, so that it compares equal.
func NewRef(kind, id string) Ref {
	id = strings.TrimSpace(id)
	if kind == KindEmail {
		id = strings.TrimPrefix(strings.ToLower(invisible.Strip(id)), "mailto:")
	}
	return Ref{Kind: kind, ID: id}
}

// User points at the user with this id.
func User(id string) Ref { return NewRef(KindUser, id) }

// ParseRef reads kind:id.
func ParseRef(text string) (Ref, error) {
	kind, id, _ := strings.Cut(text, ":")
	ref := NewRef(strings.TrimSpace(kind), id)
	if ref.Kind == "" || ref.ID == "" {
		return Ref{}, fmt.Errorf("%q is not of the form kind:id, such as user:1", text)
	}
	return ref, nil
}

// RefOf reads a reference out of decoded JSON: either {"user":"1"}, or an
// entity that a resolver has expanded.
func RefOf(value any) (Ref, bool) {
	object, _ := value.(Object)
	if kind, id := Text(object, "entity_kind"), Text(object, "id"); kind != "" && id != "" {
		return NewRef(kind, id), true
	}
	if len(object) != 1 {
		return Ref{}, false
	}
	for kind, id := range object {
		if ref := NewRef(kind, IDOf(id)); ref.ID != "" {
			return ref, true
		}
	}
	return Ref{}, false
}

// IDOf spells a decoded JSON string or number as an id. Anything else gives "".
func IDOf(value any) string {
	switch id := value.(type) {
	case string:
		return strings.TrimSpace(id)
	case json.Number:
		// Spreadsheets write the id 7 as 7.0.
		if whole, fraction, found := strings.Cut(id.String(), "."); found && strings.Trim(fraction, "0") == "" {
			return whole
		}
		return id.String()
	case float64:
		return strconv.FormatFloat(id, 'f', -1, 64)
	}
	return ""
}

// IsZero reports whether r points at nothing.
func (r Ref) IsZero() bool { return r == Ref{} }

func (r Ref) String() string {
	if r.IsZero() {
		return ""
	}
	return r.Kind + ":" + r.ID
}

// Object returns r as it stands in a notification's context.
func (r Ref) Object() Object {
	if r.IsZero() {
		return nil
	}
	return Object{r.Kind: r.ID}
}

// MarshalJSON writes {"kind":"id"}, or null.
func (r Ref) MarshalJSON() ([]byte, error) { return json.Marshal(r.Object()) }

// UnmarshalJSON reads {"kind":"id"}, where the id may be a number, or null.
func (r *Ref) UnmarshalJSON(data []byte) error {
	var value any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		return err
	}
	ref, ok := RefOf(value)
	if !ok && value != nil {
		return errors.New(`a reference has one kind and one id, such as {"user": "1"}`)
	}
	*r = ref
	return nil
}

// Value stores r in a text column.
func (r Ref) Value() (driver.Value, error) { return r.String(), nil }

// Scan reads r from a text column.
func (r *Ref) Scan(column any) error {
	text, _ := column.(string)
	if raw, ok := column.([]byte); ok {
		text = string(raw)
	}
	r.Kind, r.ID, _ = strings.Cut(text, ":")
	return nil
}
