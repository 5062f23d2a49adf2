package directory

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // users' zones must load on any machine

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/invisible"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Kinds lists the kinds of entity that the host may store.
var Kinds = []string{notify.KindUser, notify.KindGroup, notify.KindCommunity, notify.KindRecord, notify.KindSubmission}

// Roles are the roles in a community, strongest first.
var Roles = []string{"owner", "manager", "curator", "reader"}

// memberLists names the field that lists users, for each kind that has a plain one.
var memberLists = map[string]string{notify.KindGroup: "members", notify.KindRecord: "owners", notify.KindSubmission: "preparers"}

// CheckKind refuses a kind that the directory does not hold.
func CheckKind(kind string) error {
	if !slices.Contains(Kinds, kind) {
		return fault.InvalidField("kind", "%.40q is not one of %s.", kind, strings.Join(Kinds, ", "))
	}
	return nil
}

// Check refuses a body that could not be stored, and tidies it in place.
func Check(ref notify.Ref, body notify.Object) error {
	_, err := entityOf(ref, body)
	return err
}

// entityOf checks a body, tidies it in place, and reads out what SQL must find.
func entityOf(ref notify.Ref, body notify.Object) (models.Entity, error) {
	e := models.Entity{Ref: ref}
	if err := CheckKind(ref.Kind); err != nil {
		return e, err
	}
	if err := input.CheckID("id", ref.ID); err != nil {
		return e, err
	}
	if ref == notify.System {
		return e, fault.InvalidField("id", "The user id %q is reserved.", ref.ID)
	}
	if body == nil {
		return e, fault.Invalid("An entity is a JSON object.")
	}
	body["id"] = ref.ID
	var err error
	switch ref.Kind {
	case notify.KindUser:
		err = readUser(&e, body)
	case notify.KindCommunity:
		err = readCommunity(&e, body)
	case notify.KindRecord:
		err = readRecord(&e, body)
	}
	if field := memberLists[ref.Kind]; field != "" && err == nil {
		err = readMembers(&e, body, field, listedUser)
	}
	readAccess(&e, body)
	readPIDs(&e, body)
	for _, name := range e.Aliases {
		if kind, _, _ := strings.Cut(name, ":"); len(name) > maxAlias {
			return e, fault.OverLimit(kind, "It may have at most %d bytes.", maxAlias)
		}
	}
	e.Body = input.Encode(body)
	return e, err
}

// field returns the value at a path if it has the wanted type, which what describes.
func field[T any](body notify.Object, path, what string) (value T, err error) {
	found := notify.Lookup(body, path)
	value, ok := found.(T)
	if found != nil && !ok {
		err = fault.InvalidField(path, "Expected %s.", what)
	}
	return value, err
}

func readUser(e *models.Entity, body notify.Object) error {
	address, err := field[string](body, "email", "a string")
	if err != nil {
		return err
	}
	if address != "" {
		address = invisible.Strip(address)
		body["email"] = address
	}
	if address != "" {
		if err := input.CheckAddress("email", address); err != nil {
			return err
		}
		e.Aliases = []string{EmailAlias(address)}
	}
	if name := strings.TrimSpace(notify.Text(body, "username")); name != "" {
		e.Aliases = append(e.Aliases, UsernameAlias(name))
	}
	readIdentifiers(e, body)
	for _, path := range []string{"preferences", "preferences.notifications"} {
		if _, err := field[notify.Object](body, path, "an object"); err != nil {
			return err
		}
	}
	if _, err := time.LoadLocation(notify.Text(body, "preferences.timezone")); err != nil {
		return fault.InvalidField("preferences.timezone", "Expected a zone such as Europe/Zurich.")
	}
	const enabled = "preferences.notifications.enabled"
	if notify.Lookup(body, enabled) == nil {
		notify.Set(body, enabled, true)
	}
	_, err = field[bool](body, enabled, "true or false")
	return err
}

func readCommunity(e *models.Entity, body notify.Object) error {
	if slug := notify.Text(body, "slug"); slug != "" {
		e.Aliases = []string{"slug:" + slug}
	}
	return readMembers(e, body, "members", communityMember)
}

func readRecord(e *models.Entity, body notify.Object) error {
	doi, err := field[string](body, "doi", "a string")
	if err != nil {
		return err
	}
	if normal := NormalDOI(doi); normal != "" {
		e.Aliases = append(e.Aliases, "doi:"+normal)
	} else if strings.TrimSpace(doi) != "" {
		return fault.InvalidField("doi", "%.80q is not a DOI such as 10.5555/12345.", doi)
	}
	if page := NormalPage(notify.Text(body, "links.self_html")); page != "" {
		e.Aliases = append(e.Aliases, "page:"+page)
	}
	if parent := ParentOf(body); parent != "" {
		e.Aliases = append(e.Aliases, "parent:"+parent)
	}
	return nil
}

// A memberReader reads one item of a member list, and returns it tidied too.
type memberReader func(item any) (member notify.Ref, role string, tidy any, err error)

func readMembers(e *models.Entity, body notify.Object, name string, read memberReader) error {
	items, err := field[[]any](body, name, "an array")
	for i, item := range items {
		member, role, tidy, err := read(item)
		if err == nil && input.CheckID("", member.ID) != nil {
			err = fmt.Errorf("expected an id: a number, or a string of 1 to %d bytes", input.MaxID)
		}
		if err != nil {
			return fault.InvalidField(fmt.Sprintf("%s.%d", name, i), "%v.", err)
		}
		items[i], e.Members = tidy, append(e.Members, models.Member{Owner: e.Ref, Member: member, Role: role})
	}
	return err
}

func listedUser(item any) (notify.Ref, string, any, error) {
	if object, ok := item.(notify.Object); ok {
		respell(object, notify.KindUser)
		item = object[notify.KindUser]
	}
	user := notify.User(notify.IDOf(item))
	return user, "", user.ID, nil
}

// RoleName is what a community role must look like. It has no dots, which
// separate the parts of a grant token.
var RoleName = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,63}$`)

func communityMember(item any) (notify.Ref, string, any, error) {
	object, _ := item.(notify.Object)
	respell(object, notify.KindUser, notify.KindGroup)
	respell(object, "role")
	kind := notify.KindUser
	if object[kind] == nil {
		kind = notify.KindGroup
	}
	if object[kind] == nil || object[notify.KindUser] != nil && object[notify.KindGroup] != nil {
		return notify.Ref{}, "", nil, fmt.Errorf(`expected one user or one group, such as {"user": "1", "role": %q}`, Roles[0])
	}
	member := notify.NewRef(kind, notify.IDOf(object[kind]))
	role := strings.ToLower(strings.TrimSpace(notify.Text(object, "role")))
	if !RoleName.MatchString(role) {
		return member, "", nil, fmt.Errorf("expected a role such as %s", strings.Join(Roles, ", "))
	}
	object[kind], object["role"] = member.ID, role
	return member, role, object, nil
}
