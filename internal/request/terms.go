package request

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

// A request's terms are the fields of its payload that its type lists in
// receiver_sets, such as how long a guest's link lasts. Deciders set them while it is open.

func (t *Type) compileTerms(node input.Node) (err error) {
	if t.terms, err = compileSchema(notify.Object{"properties": maps.Collect(maps.All(t.ReceiverSets))}); err != nil {
		return node.At("receiver_sets").Errorf("receiver_sets must give each field a JSON Schema, or {}: %v", err)
	}
	for _, key := range []string{"email", "token", "role"} {
		if _, listed := t.ReceiverSets[key]; listed && (key != "role" || t.Joins != "") {
			return node.At("receiver_sets").Errorf("receiver_sets cannot list %s, which decides who gets in", key)
		}
	}
	return nil
}

// term returns a term's stored value or, if that is missing or not valid, its default.
func (t *Type) term(payload notify.Object, key string) any {
	value, fallback := payload[key], t.ReceiverSets[key]["default"]
	if fallback != nil && (value == nil || validate(t.terms, notify.Object{key: value}) != nil) {
		return fallback
	}
	return value
}

// splitTerms takes the terms that it changes out of a given payload. One that
// names a term is read as a patch: the fields that it leaves out stay.
func (t *Type) splitTerms(stored string, given notify.Object) (rest, changed notify.Object) {
	old, _ := input.Object(stored) // it was checked when it was stored
	rest, changed = notify.Object{}, notify.Object{}
	for key, value := range given {
		if _, isTerm := t.ReceiverSets[key]; !isTerm {
			rest[key] = value
		} else if text := input.Encode(value); text != input.Encode(old[key]) && text != input.Encode(t.term(old, key)) {
			changed[key] = value
		}
	}
	if len(rest) == len(given) || old == nil {
		return given, nil
	}
	maps.Copy(old, rest)
	return old, changed
}

func (s *Service) setTerms(ctx context.Context, request seen, terms notify.Object) (err error) {
	if len(terms) == 0 {
		return nil
	}
	if !request.typ.MayDecide(request.Standing) {
		return fault.Forbidden("Permission denied: only those who may accept a request set its %s.", joined(slices.Sorted(maps.Keys(terms)), " and "))
	}
	if err := cmp.Or(s.checkAction(ctx, request, Decline), validate(request.typ.terms, terms)); err != nil {
		return err
	}
	payload, _ := input.Object(request.Payload) // it was checked when it was stored
	maps.Copy(payload, terms)
	request.Payload, err = request.typ.checkPayload(payload)
	return err
}

// termEdits lists each term as two payloads have it.
func (t *Type) termEdits(from, to string) (edits []fieldEdit) {
	valueIn := func(stored, key string) string {
		payload, _ := input.Object(stored) // it was checked when it was stored
		if text, isText := payload[key].(string); isText || payload[key] == nil {
			return text
		}
		return input.Encode(payload[key])
	}
	for _, key := range slices.Sorted(maps.Keys(t.ReceiverSets)) {
		label := cmp.Or(notify.Text(t.Payload, "properties."+key+".title"), Label(key))
		edits = append(edits, fieldEdit{"payload." + key, label, valueIn(from, key), valueIn(to, key)})
	}
	return edits
}
