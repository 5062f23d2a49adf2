package upkeep

import (
	"cmp"
	"html"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

// erased stands where a name or address stood in a text.
const erased = "Deleted user"

var erasedComment = request.Tombstone.Content

// person is a user who is being erased.
type person struct {
	user notify.Ref
	// refs are the user and, unless another user shares it, their address.
	refs  []notify.Ref
	names *regexp.Regexp
}

func newPerson(user notify.Ref, body notify.Object, address string) *person {
	p := &person{user: user, refs: []notify.Ref{user}}
	if address != "" {
		p.refs = append(p.refs, notify.NewRef(notify.KindEmail, address))
	}
	var names []string
	for _, name := range []string{address, notify.Text(body, "profile.full_name"), notify.Text(body, "username")} {
		if name = strings.TrimSpace(name); name != "" {
			names = append(names, regexp.QuoteMeta(name), regexp.QuoteMeta(html.EscapeString(name)))
		}
	}
	if slices.SortFunc(names, func(a, b string) int { return cmp.Compare(len(b), len(a)) }); len(names) > 0 {
		p.names = regexp.MustCompile("(?i)" + strings.Join(names, "|"))
	}
	return p
}

func (p *person) is(ref notify.Ref) bool { return slices.Contains(p.refs, ref) }

// A match that these adjoin is part of a longer word, or of someone else's address.
// Scripts that are written without spaces have no such boundaries.
const letter = `[\p{Latin}\p{Greek}\p{Cyrillic}\pN_]`

var (
	joinedBefore = regexp.MustCompile(`(` + letter + `[.+]?|[</])$`)
	joinedAfter  = regexp.MustCompile(`^[.@]?` + letter)
)

// text replaces the name, username and address where they stand as whole words.
func (p *person) text(text string) string {
	if p.names == nil {
		return text
	}
	var out strings.Builder
	done := 0
	for _, at := range p.names.FindAllStringIndex(text, -1) {
		before, match, after := text[max(0, at[0]-8):at[0]], text[at[0]:at[1]], text[at[1]:]
		if strings.Contains(match, " ") || strings.Contains(match, "@") {
			before = strings.TrimRight(before, "</") // no tag or path looks like this
		}
		if !joinedBefore.MatchString(before) && !joinedAfter.MatchString(after) {
			out.WriteString(text[done:at[0]] + erased)
			done = at[1]
		}
	}
	return out.String() + text[done:]
}

// structural are the keys whose values Docket acts on. A username may equal one of those values.
var structural = []string{"id", "entity_kind", "type", "event_type", "status", "action", "performer", "role", "permission", "format", "period", "links", "url"}

// document rewrites stored JSON. mentioned says that it referred to the person,
// by id or by address, and so that a name in it is likely theirs.
func (p *person) document(stored string) (rewritten string, mentioned bool) {
	object, err := input.Object(stored)
	if err != nil || object == nil {
		return stored, false
	}
	before := input.Encode(object)
	if rewritten = input.Encode(p.value(object, &mentioned)); rewritten == before {
		return stored, mentioned
	}
	return rewritten, mentioned
}

func (p *person) value(value any, mentioned *bool) any {
	switch v := value.(type) {
	case string:
		text := p.text(v)
		if address := p.refs[len(p.refs)-1]; text != v && address != p.user && strings.Contains(strings.ToLower(v), address.ID) {
			*mentioned = true
		}
		return text
	case []any:
		for i := range v {
			v[i] = p.value(v[i], mentioned)
		}
	case notify.Object:
		return p.object(v, mentioned)
	}
	return value
}

func (p *person) object(object notify.Object, mentioned *bool) notify.Object {
	ref, _ := notify.RefOf(object)
	switch {
	case p.is(ref) && len(object) == 1:
		*mentioned = true
		return p.user.Object()
	case p.is(ref):
		*mentioned = true
		return directory.Ghost(p.user)
	case ref.Kind == notify.KindUser, len(object) == 1 && slices.Contains(directory.Kinds, ref.Kind):
		return object // a namesake keeps their name
	}
	if author, _ := notify.RefOf(object["created_by"]); ref.Kind == notify.KindRequestEvent && p.is(author) {
		notify.Set(object, "payload.content", erasedComment)
	}
	if actor, _ := notify.RefOf(object["executing_user"]); p.is(actor) && object["comment"] != nil {
		object["comment"] = erasedComment
	}
	for key, value := range object {
		if !slices.Contains(structural, key) {
			object[key] = p.value(value, mentioned)
		}
	}
	return object
}
