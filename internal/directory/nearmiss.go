package directory

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

// knownField is a field that Docket reads. Its path counts in any case and punctuation.
type knownField struct {
	path string
	// also lists other paths that mean the same, and perhaps those that may.
	also, perhaps string
}

const hiding = "visibility restricted is_restricted private is_private access_right access.restricted access.status"

var title = knownField{path: "metadata.title", also: "title"}

var knownFields = map[string][]knownField{
	notify.KindUser: {
		{"email", "mail email_address mail_address profile.email", ""},
		{path: "username"}, {"profile.full_name", "full_name name profile.name", ""}, {path: "profile.affiliations"},
		{"preferences.locale", "locale", "language preferences.language"}, {"preferences.timezone", "timezone", ""},
		{"preferences.notifications.enabled", "notifications.enabled", ""}, {"preferences.email_visibility", "", "email_visibility"},
		{"active", "is_active", ""}, {"blocked_at", "", "blocked is_blocked banned suspended disabled inactive"},
	},
	notify.KindGroup:     {{path: "name"}, {"members", "", "users member_ids"}},
	notify.KindCommunity: {{path: "slug"}, title, {"members", "", "users owners managers curators readers"}, {"access.visibility", "", hiding}},
	notify.KindRecord: {
		title, {"owners", "", "owned_by owner_id owner_ids"}, {"communities", "", "community community_id community_ids"},
		{"access.record", "", hiding}, {path: "access.visibility"}, {"doi", "pids.doi.identifier", "metadata.doi"}, {"links.self_html", "self_html", ""},
		{"parent", "", "parent_id"},
	},
	notify.KindSubmission: {title, {path: "preparers"}, {path: "submitter"}, {path: "submitterEmail"}, {path: "links.self_html"}},
}

// spelling is one way to name a known field.
type spelling struct {
	path string
	// own says that it is the field's path itself, and sure that it means the field.
	own, sure bool
}

// vocabulary holds a kind's spellings, and the objects on the way to them, by their folded paths.
type vocabulary struct {
	spellings map[string]spelling
	parents   map[string]bool
	// paths are the known fields and their parents, for finding slips.
	paths []knownPath
}

type knownPath struct{ folded, spelled string }

var vocabularies = func() map[string]*vocabulary {
	all := map[string]*vocabulary{}
	for kind, fields := range knownFields {
		v := &vocabulary{spellings: map[string]spelling{}, parents: map[string]bool{}}
		add := func(paths string, s spelling) {
			for path := range strings.FieldsSeq(paths) {
				v.spellings[input.Letters(path)] = s
				for i, r := range path + "." {
					if r == '.' && i < len(path) {
						v.parents[input.Letters(path[:i])] = true
					}
					if r == '.' && s.own {
						v.paths = append(v.paths, knownPath{input.Letters(path[:i]), path[:i]})
					}
				}
			}
		}
		for _, f := range fields {
			add(f.path, spelling{f.path, true, true})
			add(f.also, spelling{f.path, false, true})
			add(f.perhaps, spelling{f.path, false, false})
		}
		all[kind] = v
	}
	return all
}()

// nearMiss is a field that is not known, but like one that is.
type nearMiss struct {
	spelling
	given string
	value any
}

func (v *vocabulary) nearMisses(object notify.Object, prefix string) (found []nearMiss) {
	for key, value := range object {
		given := prefix + key
		folded := input.Letters(given)
		if s, known := v.spellings[folded]; known {
			if value != nil && (given != s.path || strings.Contains(key, ".")) {
				found = append(found, nearMiss{s, given, value})
			}
		} else if inner, isObject := value.(notify.Object); isObject && v.parents[folded] && input.Letters(key) != "" {
			found = append(found, v.nearMisses(inner, given+".")...)
		} else if i := slices.IndexFunc(v.paths, func(p knownPath) bool { return folded == p.folded || input.Near(folded, p.folded) }); i >= 0 {
			found = append(found, nearMiss{spelling{path: v.paths[i].spelled}, given, value})
		}
	}
	return found
}

// useNearMisses fills in the fields and roles that a body plainly means, and says what it did and what
// it left. It refuses nothing and removes no field, since a host's templates may read any of them.
func (s *Service) useNearMisses(kind string, body notify.Object) (warnings []string) {
	if vocabularies[kind] == nil || body == nil {
		return nil
	}
	misses := vocabularies[kind].nearMisses(body, "")
	slices.SortFunc(misses, func(a, b nearMiss) int {
		switch {
		case a.own == b.own:
			return strings.Compare(a.given, b.given)
		case a.own:
			return -1
		}
		return 1
	})
	for _, miss := range misses {
		if warning := miss.use(kind, body); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	if access, isText := body["access"].(string); isText && kind != notify.KindUser && !Restricted(body) && !saysNo(access) {
		warnings = append(warnings, `"access" hides nothing. Write {"record": "restricted"} there, or {"visibility": "restricted"} for a community.`)
	}
	if notify.IDOf(body["communities"]) != "" && kind == notify.KindRecord {
		warnings = append(warnings, `"communities" is not read, since it is not a list.`)
	}
	if kind == notify.KindCommunity {
		warnings = append(warnings, s.useNearRoles(body)...)
	}
	const most = 20
	return warnings[:min(len(warnings), most)]
}

// saysNo reports whether a value asks for nothing that the absence of a field would not give.
func saysNo(value any) bool {
	return slices.Contains([]string{"<nil>", "", "[]", "false", "0", "no", "public", "open"}, strings.ToLower(fmt.Sprint(value)))
}

func (m nearMiss) use(kind string, body notify.Object) (warning string) {
	switch stands := notify.Lookup(body, m.path); {
	case stands != nil && m.own && input.Encode(stands) != input.Encode(m.value):
		return fmt.Sprintf("%.60q is not read, since %s is given too.", m.given, m.path)
	case stands != nil, !m.sure && saysNo(m.value):
		return ""
	case !m.sure:
		return fmt.Sprintf("%.60q is not read. If it means %s, write that.", m.given, m.path)
	}
	for i, r := range m.path {
		if parent := notify.Lookup(body, m.path[:i]); r == '.' && parent != nil {
			if _, isObject := parent.(notify.Object); !isObject {
				return fmt.Sprintf("%.60q is not read as %s, since %s is not an object.", m.given, m.path, m.path[:i])
			}
		}
	}
	trial := notify.Object{}
	notify.Set(trial, m.path, m.value)
	trial, _ = input.Object(input.Encode(trial)) // a copy, since checking tidies it
	if err := Check(notify.Ref{Kind: kind, ID: "trial"}, trial); err != nil {
		return fmt.Sprintf("%.60q is not read as %v", m.given, err)
	}
	notify.Set(body, m.path, notify.Lookup(trial, m.path))
	return fmt.Sprintf("%.60q is read as %s.", m.given, m.path)
}

// KnownRoles lists the roles that mean something here.
func (s *Service) KnownRoles() []string {
	known := slices.Clone(Roles)
	for _, role := range s.DeclaredRoles {
		if !slices.Contains(known, role) {
			known = append(known, role)
		}
	}
	return known
}

// Role returns the known role that a text names, in any case and also in the plural; or "".
func (s *Service) Role(text string) string {
	if role := strings.ToLower(strings.TrimSpace(text)); slices.Contains(Roles, role) || slices.Contains(s.DeclaredRoles, role) {
		return role
	}
	folded := input.Letters(text)
	for _, role := range s.KnownRoles() {
		if name := input.Letters(role); folded == name || folded == name+"s" {
			return role
		}
	}
	return ""
}

func (s *Service) useNearRoles(community notify.Object) []string {
	warnings := map[string]bool{}
	members, _ := community["members"].([]any)
	for _, member := range members {
		object, _ := member.(notify.Object)
		respell(object, "role")
		given := strings.ToLower(strings.TrimSpace(notify.Text(object, "role")))
		switch role := s.Role(given); role {
		case given:
		case "":
			warnings[fmt.Sprintf("The role %.64q is stored, but is none of %s.", given, strings.Join(s.KnownRoles(), ", "))] = true
		default:
			object["role"], warnings[fmt.Sprintf("The role %.64q is read as %s.", given, role)] = role, true
		}
	}
	return slices.Sorted(maps.Keys(warnings))
}

// respell renames a key such as "User" or "user_id", in an object that needs one of some keys and has none.
func respell(object notify.Object, keys ...string) {
	if slices.ContainsFunc(keys, func(key string) bool { return object[key] != nil }) {
		return
	}
	for _, given := range slices.Sorted(maps.Keys(object)) {
		for _, key := range keys {
			if folded := input.Letters(given); given != key && object[key] == nil && (folded == key || folded == key+"id") {
				object[key] = object[given]
				delete(object, given)
			}
		}
	}
}
