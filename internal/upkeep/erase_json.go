package upkeep

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

var (
	// machineKey matches the keys whose values programs act on.
	machineKey = regexp.MustCompile(`^(?:.*[_.@-])?(?:ids?|uuid|kind|type|status|action|event|performer|role|permission|format|period|` +
		`links?|url|uri|href|doi|slug|key|path|file_?name|checksum|version|manifest)$|[a-z](?:Id|ID|Url|URL|Type|Path|Key)$|^fileName$`)
	// nameKey matches the keys under which JSON names a person.
	nameKey = regexp.MustCompile(`(?i)^(?:author|(?:full|display|user|given|family|first|middle|last|sur|contact)?[_-]?name)$`)
	// hostKeys lead to JSON whose shape is the host's.
	hostKeys = []string{"payload", "metadata", "files"}

	wholeURL = regexp.MustCompile(`(?i)^[a-z][a-z0-9+.-]*://\S*$`)
	htmlTag  = regexp.MustCompile(`(?i)</[a-z][a-z0-9]*>|<(?:p|br|img)[\s/>]`)
)

// place is what is known of a value from the objects around it.
type place struct {
	// hosts says that the shape is the host's, and must stay.
	hosts bool
	// theirs says that the object describes the person, so that even a one-word name in it is theirs.
	theirs bool
}

// jsonEraser erases a person from JSON. It changes strings and references, and never a key, a number or a machine value.
type jsonEraser struct {
	person
	// found says that the JSON referred to them, by id or by address.
	found bool
}

// document rewrites a stored object. One that does not change keeps its bytes.
func (e *jsonEraser) document(stored string, at place) string {
	object, err := input.Object(stored)
	if err != nil || object == nil {
		return stored
	}
	before := input.Encode(object)
	e.meet(object)
	if after := input.Encode(e.object(object, at)); after != before {
		return after
	}
	return stored
}

// meet learns the names of the other users in a value.
func (e *jsonEraser) meet(value any) {
	switch v := value.(type) {
	case []any:
		for _, item := range v {
			e.meet(item)
		}
	case notify.Object:
		if ref, _ := notify.RefOf(v); ref.Kind == notify.KindUser && !e.is(ref) {
			e.person = e.beside(notify.Text(v, "profile.full_name"))
		}
		for _, item := range v {
			e.meet(item)
		}
	}
}

func (e *jsonEraser) value(key string, value any, at place) any {
	switch v := value.(type) {
	case string:
		return e.string(key, v, at)
	case []any:
		for i := range v {
			v[i] = e.value(key, v[i], place{hosts: at.hosts})
		}
	case notify.Object:
		return e.object(v, at)
	}
	return value
}

func (e *jsonEraser) string(key, text string, at place) string {
	if wholeURL.MatchString(text) {
		return text
	}
	if strings.HasPrefix(text, "{") && json.Valid([]byte(text)) { // PASS keeps metadata as JSON in a string
		return e.document(text, place{hosts: true})
	}
	e.found = e.found || len(e.addressesIn(text)) > 0
	switch {
	case at.theirs && nameKey.MatchString(key) && e.isPartOfName(text):
		return erased
	case htmlTag.MatchString(text):
		return e.html(text)
	case key == "title" || key == "display_name":
		return e.title(text)
	}
	return e.text(text)
}

// isPartOfName reports whether a value is their name or username, or only words of their name.
func (p person) isPartOfName(value string) bool {
	words := func(text string) []string {
		return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !isWordPart(r) })
	}
	theirs, given := words(strings.Join(p.names, " ")), words(value)
	return p.isCalled(value) || len(given) > 0 && !slices.ContainsFunc(given, func(word string) bool { return !slices.Contains(theirs, word) })
}

func (e *jsonEraser) object(object notify.Object, at place) notify.Object {
	switch ref, _ := notify.RefOf(object); {
	case e.is(ref) && len(object) > 1:
		e.found = true
		return directory.Ghost(e.user)
	case e.is(ref) && ref != e.user && !at.hosts:
		e.found = true
		return e.user.Object()
	case ref.Kind == notify.KindUser, len(object) == 1 && slices.Contains(directory.Kinds, ref.Kind):
		e.found = e.found || ref == e.user
		return object // a bare reference, or another user
	}
	outside := e.person
	defer func() { e.person = outside }()
	madeByThem := e.eraseOwnWords(object)
	address := notify.NewRef(notify.KindEmail, notify.Text(object, "email"))
	isThem := at.theirs || e.is(address) || notify.IDOf(object["user"]) == e.user.ID || notify.IDOf(object["user_id"]) == e.user.ID
	isOther := !isThem && strings.Contains(address.ID, "@")
	for key, value := range object {
		if machineKey.MatchString(key) && !holdsEntity(key, value) || isOther && nameKey.MatchString(key) {
			continue
		}
		inner := place{hosts: at.hosts || slices.Contains(hostKeys, key), theirs: isThem}
		if _, nested := value.(notify.Object); nested {
			inner.theirs = isThem && key == "profile" || madeByThem && key == "payload"
		}
		object[key] = e.value(key, value, inner)
	}
	return object
}

// holdsEntity reports whether a key such as request_event leads to more than a machine value.
func holdsEntity(key string, value any) bool {
	_, isObject := value.(notify.Object)
	return isObject && key != "links" && key != "manifest"
}

// eraseOwnWords handles the copy of a request, comment or action, and reports whether they made it.
func (e *jsonEraser) eraseOwnWords(object notify.Object) (madeByThem bool) {
	refAt := func(key string) notify.Ref {
		ref, _ := notify.RefOf(object[key])
		return ref
	}
	author := refAt("created_by")
	if madeByThem = e.is(author); madeByThem {
		if e.person = e.alone(); author.Kind == notify.KindEmail {
			e.person = e.alsoNamed(notify.Text(object, "payload.full_name"))
		}
		if object["entity_kind"] == notify.KindRequestEvent {
			notify.Set(object, "payload.content", request.Tombstone.Content)
		}
	}
	for _, path := range []string{"comment", "event.comment"} {
		if e.is(refAt("executing_user")) && notify.Text(object, path) != "" {
			notify.Set(object, path, request.Tombstone.Content)
		}
	}
	for _, key := range []string{"title", "display_name"} {
		if e.is(refAt("topic")) && e.isCalled(notify.Text(object, key)) {
			object[key] = erased
		}
	}
	return madeByThem
}
